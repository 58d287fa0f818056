// Ranges of the index: which to read for a search, and how to read a bounded part of one.
import { type RawBuilder, type SelectQueryBuilder, sql } from "kysely";
import type { Caller } from "../../accounts/caller.js";
import type { Database, Tables } from "../schema.js";
import type { SearchTerm } from "./query.js";
import { type EntryAccess, type Posting, readerWords, termOf } from "./terms.js";

export interface IndexRange {
  readonly term: string;
  readonly isPrefix: boolean;
}

/** Ranges, best field first, that together hold every match. */
export type MatchSource = readonly IndexRange[];

export type IndexPosition = Pick<Posting, "term" | "name">;

const MAX_WORDS_COMPARED = 16;
const SHORT_RANGE = 500;
/** Sources are measured against each of these in turn, so a rare word is found without counting a common one. */
const RANGE_SIZES = [SHORT_RANGE, 4000, 16_000];
const LAST_CHARACTER = "\u{10ffff}";

/** Longer words come first, as they tend to be rarer. */
export function sourcesOf(access: EntryAccess, wanted: readonly SearchTerm[]): MatchSource[] {
  if (wanted.length === 0) return [[{ term: termOf(access, "all", ""), isPrefix: false }]];
  return wanted
    .toSorted((a, b) => b.word.length - a.word.length)
    .slice(0, MAX_WORDS_COMPARED)
    .map(({ word, fields, isPrefix }) => fields.map((field) => ({ term: termOf(access, field, word), isPrefix })));
}

/** The restricted bundles that the caller owns, or that are granted to one of the caller's groups. */
export function heldBy({ user, groups }: Caller): MatchSource {
  const words = user === undefined ? [] : readerWords([user], groups);
  return words.map((word) => ({ term: termOf("restricted", "reader_words", word), isPrefix: false }));
}

/** About the shortest. The choice changes how long a search takes, and not what matches. */
export async function narrowest(database: Database, sources: readonly MatchSource[]): Promise<MatchSource> {
  for (const size of sources.length > 1 ? RANGE_SIZES : []) {
    const source = await shortSource(database, sources, size);
    if (source) return source;
  }
  return sources[0] ?? [];
}

/** The first that has no range longer than `size`. */
export async function shortSource(
  database: Database,
  sources: readonly MatchSource[],
  size = SHORT_RANGE,
): Promise<MatchSource | undefined> {
  for (const source of sources) if (await isWithin(database, source, size)) return source;
  return undefined;
}

async function isWithin(database: Database, source: MatchSource, size: number): Promise<boolean> {
  // The last field is the README, which most often has too many.
  for (const range of source.toReversed()) {
    if (await postingsIn(database, range, 1).offset(unplanned(size)).executeTakeFirst()) return false;
  }
  return true;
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
