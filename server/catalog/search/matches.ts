// Finds the bundles that have every word. It scores those that have one of the words until enough visible ones match,
// so hidden bundles use up no limit. Where few of them match, it intersects the words' ranges first.
import { setImmediate } from "node:timers/promises";
import type { Expression, SqlBool } from "kysely";
import { Semaphore } from "../../../concurrency/semaphore.js";
import { withinReadLimit } from "../read-limit.js";
import type { Database } from "../schema.js";
import { scoreOf, type SearchTerm } from "./query.js";
import { type IndexPosition, type MatchSource, postingsIn, sharedNames, shortSource, sourcesFor } from "./ranges.js";
import type { EntryAccess } from "./terms.js";
import { accessesFor, type IndexReader, shownEntries, type ShownEntry } from "./view.js";

export interface SearchMatch extends ShownEntry {
  readonly score: number;
}

type ScoredBatches = AsyncIterable<readonly { name: string; score: number | null }[]>;

export const MAX_MATCHES = 1000;
const MAX_BATCH = 500;
/** Where a match takes more entries than this, intersecting is quicker than reading on. */
const ENTRIES_PER_MATCH = 12;

/** An intersection holds whole ranges in memory, and anybody may ask for one. */
const intersections = new Semaphore(2);

/** All of them, or else at least `MAX_MATCHES`. They are in no order, and may repeat. */
export async function findMatches(reader: IndexReader, wanted: readonly SearchTerm[]): Promise<SearchMatch[]> {
  const { database, caller } = reader;
  const reach = withinReadLimit(caller, "search_entries");
  if (caller.limitReads && (await areFew(database, reach))) return matchesWhere(reader, wanted, reach);
  const matches: SearchMatch[] = [];
  // Each access has ranges of its own, so that however large the cache is, it crowds out no local bundle.
  for (const access of accessesFor(reader)) {
    const sources = sourcesFor(reader, access, wanted);
    const found = await matchesInAll(reader, wanted, access, sources);
    matches.push(...found);
    // With several sources, the order of the one that was read is not that of the scores.
    if (found.length >= MAX_MATCHES && sources.length > 1) matches.push(...(await bestMatches(reader, wanted, access)));
  }
  return matches;
}

/** Those with the highest scores: their names have every word, except those of `keywords:`. */
async function bestMatches(
  reader: IndexReader,
  wanted: readonly SearchTerm[],
  access: EntryAccess,
): Promise<SearchMatch[]> {
  if (!wanted.some(({ isPrefix }) => isPrefix)) return [];
  const inName = wanted.map((term): SearchTerm => (term.isPrefix ? { ...term, fields: ["name_words"] } : term));
  return matchesInAll(reader, inName, access, sourcesFor(reader, access, inName));
}

async function areFew(database: Database, condition: Expression<SqlBool>): Promise<boolean> {
  const entries = database.selectFrom("search_entries").select("name").where(condition);
  return (await entries.limit(1).offset(MAX_MATCHES).executeTakeFirst()) === undefined;
}

/** Among the few entries that meet a condition. */
export async function matchesWhere(
  reader: IndexReader,
  wanted: readonly SearchTerm[],
  condition: Expression<SqlBool>,
): Promise<SearchMatch[]> {
  const entries = reader.database.selectFrom("search_entries").select(["name", "access", scoreOf(wanted).as("score")]);
  return shownEntries(reader, (await entries.where(condition).execute()).filter(isMatch));
}

/** The matches that are in every source, or at least `MAX_MATCHES` of them. Some others may come too. */
export async function matchesInAll(
  reader: IndexReader,
  wanted: readonly SearchTerm[],
  access: EntryAccess,
  sources: readonly MatchSource[],
): Promise<SearchMatch[]> {
  const { database } = reader;
  const [first = []] = sources;
  const only = sources.length > 1 ? await shortSource(database, sources) : first;
  if (only) return matchesIn(reader, wanted, access, only, MAX_MATCHES);
  const batches = scoredSource(database, first, wanted, MAX_BATCH);
  const { matches, isSparse } = await collect(reader, access, batches, MAX_MATCHES, ENTRIES_PER_MATCH);
  if (!isSparse) return matches;
  return intersections.run(async () => {
    const shared = scoredNames(database, await sharedNames(database, sources), wanted);
    return (await collect(reader, access, shared, MAX_MATCHES)).matches;
  });
}

/** All that the source has, or else at least `limit`. */
export async function matchesIn(
  reader: IndexReader,
  wanted: readonly SearchTerm[],
  access: EntryAccess,
  source: MatchSource,
  limit: number,
): Promise<SearchMatch[]> {
  const batches = scoredSource(reader.database, source, wanted, Math.min(limit, MAX_BATCH));
  return (await collect(reader, access, batches, limit)).matches;
}

/** It gives up, with `isSparse`, once a match takes more than `entriesPerMatch` on average. */
async function collect(
  reader: IndexReader,
  access: EntryAccess,
  batches: ScoredBatches,
  limit: number,
  entriesPerMatch = Infinity,
): Promise<{ matches: SearchMatch[]; isSparse: boolean }> {
  const matches: SearchMatch[] = [];
  const seen = new Set<string>();
  for await (const batch of batches) {
    const fresh = batch.filter(({ name }) => !seen.has(name) && seen.add(name));
    const entries = fresh.filter(isMatch).map(({ name, score }) => ({ name, access, score }));
    matches.push(...(await shownEntries(reader, entries)));
    if (matches.length >= limit) break;
    if (seen.size >= MAX_BATCH && seen.size / entriesPerMatch > matches.length) return { matches, isSparse: true };
  }
  return { matches, isSparse: false };
}

async function* scoredNames(
  database: Database,
  names: readonly string[],
  wanted: readonly SearchTerm[],
): ScoredBatches {
  const entries = database.selectFrom("search_entries").select(["name", scoreOf(wanted).as("score")]);
  for (let start = 0; start < names.length; start += MAX_BATCH) {
    yield await entries.where("name", "in", names.slice(start, start + MAX_BATCH)).execute();
    // SQLite answers without a turn of the event loop.
    if (start + MAX_BATCH <= names.length) await setImmediate();
  }
}

async function* scoredSource(
  database: Database,
  source: MatchSource,
  wanted: readonly SearchTerm[],
  size: number,
): ScoredBatches {
  for (const range of source) {
    let after: IndexPosition | undefined;
    do {
      const postings = await postingsIn(database, range, size, after).execute();
      const names = postings.map(({ name }) => name);
      yield* scoredNames(database, names, wanted);
      after = postings[size - 1];
    } while (after);
  }
}

function isMatch<Row extends { score: number | null }>(row: Row): row is Row & { score: number } {
  return row.score !== null;
}

/** Of equals, the local ones come before the cached, and short names before long. */
export function bestFirst(a: SearchMatch, b: SearchMatch): number {
  return b.score - a.score || Number(a.isCached) - Number(b.isCached) || a.name.length - b.name.length || byName(a, b);
}

/** The local ones come before the cached. */
export function byName(a: SearchMatch, b: SearchMatch): number {
  return Number(a.isCached) - Number(b.isCached) || (a.name < b.name ? -1 : 1);
}
