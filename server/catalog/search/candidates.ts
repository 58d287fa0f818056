// Picks the bundles that a search looks at. It reads a bounded part of the index, however many bundles there are.
import { sql } from "kysely";
import type { Caller } from "../../accounts/caller.js";
import { withinReadLimit } from "../read-limit.js";
import type { Database } from "../schema.js";
import { type EntryAccess, readerWords, termOf, type TextField } from "./terms.js";
import type { IndexView } from "./view.js";

/** One word of a search, which a bundle must have in one of the fields. */
export interface SearchTerm {
  readonly word: string;
  readonly fields: readonly TextField[];
  readonly isPrefix: boolean;
}

interface Range {
  readonly term: string;
  readonly isPrefix: boolean;
}

/** Ranges of the index, best field first, that together hold every match. */
type IndexRanges = readonly Range[];

export const MAX_MATCHES = 1000;
const MAX_SOURCES = 16;
const LAST_CHARACTER = "\u{10ffff}";

/** May include bundles that lack a word, or that the caller may not read. */
export async function findCandidates(
  database: Database,
  wanted: readonly SearchTerm[],
  caller: Caller,
  view: IndexView,
): Promise<string[]> {
  const within = caller.limitReads ? await findWithinReadLimit(database, caller) : [];
  if (caller.limitReads && within.length < MAX_MATCHES) return within;
  const open = [...within, ...(await narrowest(database, sourcesOf("public", wanted)))];
  // The cache has ranges of its own, so that however large it is, it crowds out no local bundle.
  if (view.offerOf) open.push(...(await narrowest(database, sourcesOf("cached", wanted))));
  if (caller.user === undefined) return open;
  const sources = sourcesOf("restricted", wanted);
  return [...open, ...(await narrowest(database, caller.isAdmin ? sources : [heldBy(caller), ...sources]))];
}

async function findWithinReadLimit(database: Database, caller: Caller): Promise<string[]> {
  const within = database.selectFrom("search_entries").select("name").where(withinReadLimit(caller, "search_entries"));
  return (await within.orderBy("name").limit(MAX_MATCHES).execute()).map(({ name }) => name);
}

/** The restricted bundles that the caller owns, or that are granted to one of the caller's groups. */
export function findHeld(database: Database, caller: Caller): Promise<string[]> {
  return readSource(database, heldBy(caller));
}

function heldBy({ user, groups }: Caller): IndexRanges {
  const words = user === undefined ? [] : readerWords([user], groups);
  return words.map((word) => ({ term: termOf("restricted", "reader_words", word), isPrefix: false }));
}

/** Longer words come first, as they tend to be rarer. */
function sourcesOf(access: EntryAccess, wanted: readonly SearchTerm[]): IndexRanges[] {
  if (wanted.length === 0) return [[{ term: termOf(access, "all", ""), isPrefix: false }]];
  return wanted
    .toSorted((a, b) => b.word.length - a.word.length)
    .slice(0, MAX_SOURCES)
    .map(({ word, fields, isPrefix }) => fields.map((field) => ({ term: termOf(access, field, word), isPrefix })));
}

/**
 * Every source holds all matches, so the first that has fewer than `MAX_MATCHES` names is a complete answer. If all
 * have more, the result is the first names of each, and may miss matches.
 */
async function narrowest(database: Database, sources: readonly IndexRanges[]): Promise<string[]> {
  const share = Math.ceil((2 * MAX_MATCHES) / sources.length);
  const best: string[] = [];
  for (const source of sources) {
    const names = await readSource(database, source);
    if (names.length < MAX_MATCHES) return names;
    best.push(...names.slice(0, share));
  }
  return best;
}

async function readSource(database: Database, source: IndexRanges): Promise<string[]> {
  const names = new Set<string>();
  for (const range of source) {
    for (const { name } of await readRange(database, range)) {
      if (names.add(name).size === MAX_MATCHES) return [...names];
    }
  }
  return [...names];
}

export function readRange(
  database: Database,
  { term, isPrefix }: Range,
  limit = MAX_MATCHES,
): Promise<{ name: string }[]> {
  const postings = database.selectFrom("search_terms").select("name").orderBy("term").orderBy("name");
  const range = isPrefix
    ? postings
        .where("term", ">=", term)
        .where("term", "<", term + LAST_CHARACTER)
        .where("overlap", "<", term.length)
    : postings.where("term", "=", term);
  // The subquery hides the limit from PostgreSQL's planner, which might otherwise read and sort the whole range.
  return range.limit(sql<number>`(select ${sql.lit(limit)})`).execute();
}
