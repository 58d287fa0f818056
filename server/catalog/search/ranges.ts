// Ranges of the index: which to read for a search, and how to read a bounded part of one.
import { setImmediate } from "node:timers/promises";
import { type RawBuilder, type SelectQueryBuilder, sql } from "kysely";
import type { Caller } from "../../accounts/caller.js";
import type { Database, Tables } from "../schema.js";
import type { SearchTerm } from "./query.js";
import { type EntryAccess, type Posting, readerWords, termOf } from "./terms.js";
import type { IndexReader } from "./view.js";

export interface IndexRange {
  readonly term: string;
  readonly isPrefix: boolean;
}

/** Ranges, best field first, that together hold every match. */
export type MatchSource = readonly IndexRange[];

export type IndexPosition = Pick<Posting, "term" | "name">;

const MAX_WORDS_COMPARED = 16;
const SHORT_RANGE = 500;
/** About this many names can be read from the index in the time that it takes to score one entry. */
const NAMES_PER_ENTRY = 16;
const LAST_CHARACTER = "\u{10ffff}";

/** Each source alone holds every match that the caller may be shown, so any one of them can be read. */
export function sourcesFor({ caller }: IndexReader, access: EntryAccess, wanted: readonly SearchTerm[]): MatchSource[] {
  const held = access === "restricted" && !caller.isAdmin ? [heldBy(caller)] : [];
  return [...held, ...sourcesOfWords(access, wanted)];
}

/** Longer words come first, as they tend to be rarer. */
function sourcesOfWords(access: EntryAccess, wanted: readonly SearchTerm[]): MatchSource[] {
  if (wanted.length === 0) return [[{ term: termOf(access, "all", ""), isPrefix: false }]];
  return wanted
    .filter((term) => !wanted.some((other) => implies(other, term)))
    .toSorted((a, b) => b.word.length - a.word.length)
    .slice(0, MAX_WORDS_COMPARED)
    .map(({ word, fields, isPrefix }) => fields.map((field) => ({ term: termOf(access, field, word), isPrefix })));
}

function implies(longer: SearchTerm, { word, isPrefix }: SearchTerm): boolean {
  return isPrefix && longer.isPrefix && longer.word !== word && longer.word.startsWith(word);
}

/** The restricted bundles that the caller owns, or that are granted to one of the caller's groups. */
export function heldBy({ user, groups }: Caller): MatchSource {
  const words = user === undefined ? [] : readerWords([user], groups);
  return words.map((word) => ({ term: termOf("restricted", "reader_words", word), isPrefix: false }));
}

/** The first source that has no range of more than `SHORT_RANGE` names. */
export async function shortSource(
  database: Database,
  sources: readonly MatchSource[],
): Promise<MatchSource | undefined> {
  for (const source of sources) if (await isShort(database, source)) return source;
  return undefined;
}

async function isShort(database: Database, source: MatchSource): Promise<boolean> {
  // The last field is the README, which most often has too many.
  for (const range of source.toReversed()) {
    if (await postingsIn(database, range, 1).offset(unplanned(SHORT_RANGE)).executeTakeFirst()) return false;
  }
  return true;
}

/** The names that all sources have, and some more: a long source is not read to weed out a few names. */
export async function sharedNames(database: Database, sources: readonly MatchSource[]): Promise<string[]> {
  const sized = [];
  for (const source of sources) sized.push({ source, size: await sizeOf(database, source) });
  let shared: Set<string> | undefined;
  for (const { source, size } of sized.sort((a, b) => a.size - b.size)) {
    if (shared && size > shared.size * NAMES_PER_ENTRY) break;
    const names = await allNamesIn(database, source);
    shared = new Set(names.filter((name) => shared?.has(name) ?? true));
  }
  return [...(shared ?? [])];
}

async function sizeOf(database: Database, source: MatchSource): Promise<number> {
  let size = 0;
  for (const range of source) {
    const counted = wholeRange(database, range).select(sql<number>`count(*)`.as("count"));
    size += (await counted.executeTakeFirstOrThrow()).count;
    // SQLite answers without a turn of the event loop.
    await setImmediate();
  }
  return size;
}

async function allNamesIn(database: Database, source: MatchSource): Promise<string[]> {
  let all: string[] = [];
  for (const range of source) {
    // One long text is several times quicker to read than a row for each name.
    const { names } = await wholeRange(database, range)
      .select(sql<string | null>`string_agg(name, ' ')`.as("names"))
      .$if(range.isPrefix, (postings) => postings.where("overlap", "<", range.term.length))
      .executeTakeFirstOrThrow();
    all = all.concat(names?.split(" ") ?? []);
    await setImmediate();
  }
  return all;
}

function wholeRange(
  database: Database,
  { term, isPrefix }: IndexRange,
): SelectQueryBuilder<Tables, "search_terms", object> {
  const postings = database.selectFrom("search_terms");
  return isPrefix
    ? postings.where("term", ">=", term).where("term", "<", term + LAST_CHARACTER)
    : postings.where("term", "=", term);
}

/** At most `limit` names. */
export async function namesIn(database: Database, source: MatchSource, limit: number): Promise<string[]> {
  const names = new Set<string>();
  for (const range of source) {
    for (const { name } of await postingsIn(database, range, limit).execute()) {
      if (names.add(name).size === limit) return [...names];
    }
  }
  return [...names];
}

/** In the order of the index, and each bundle once. */
export function postingsIn(
  database: Database,
  { term, isPrefix }: IndexRange,
  limit: number,
  after: IndexPosition = { term, name: "" },
): SelectQueryBuilder<Tables, "search_terms", IndexPosition> {
  const postings = database.selectFrom("search_terms").select(["term", "name"]).orderBy("term").orderBy("name");
  const range = isPrefix
    ? postings
        .where(sql<boolean>`(term, name) > (${after.term}, ${after.name})`)
        .where("term", "<", term + LAST_CHARACTER)
        .where("overlap", "<", term.length)
    : postings.where("term", "=", term).where("name", ">", after.name);
  return range.limit(unplanned(limit));
}

/** The subquery hides a number from PostgreSQL's planner, which might otherwise read and sort the whole range. */
function unplanned(count: number): RawBuilder<number> {
  return sql`(select ${sql.lit(count)})`;
}
