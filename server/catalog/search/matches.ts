// Finds the bundles that have every word. It goes through those that have the rarest word until it has enough that the
// caller is shown, so it misses none, and hidden ones use up no limit.
import { setImmediate } from "node:timers/promises";
import type { Expression, SqlBool } from "kysely";
import { withinReadLimit } from "../read-limit.js";
import type { Database } from "../schema.js";
import { scoreOf, type SearchTerm } from "./query.js";
import { heldBy, type IndexPosition, type MatchSource, narrowest, postingsIn, sourcesOf } from "./ranges.js";
import type { EntryAccess } from "./terms.js";
import { accessesFor, type IndexReader, shownEntries, type ShownEntry } from "./view.js";

export interface SearchMatch extends ShownEntry {
  readonly score: number;
}

export const MAX_MATCHES = 1000;
const MAX_BATCH = 500;

/** All of them, or else at least `MAX_MATCHES`. They are in no order, and may repeat. */
export async function findMatches(reader: IndexReader, wanted: readonly SearchTerm[]): Promise<SearchMatch[]> {
  const { database, caller } = reader;
  const reach = withinReadLimit(caller, "search_entries");
  if (caller.limitReads && (await areFew(database, reach))) return matchesWhere(reader, wanted, reach);
  const matches: SearchMatch[] = [];
  // Each access has ranges of its own, so that however large the cache is, it crowds out no local bundle.
  for (const access of accessesFor(reader)) {
    const held = access === "restricted" && !caller.isAdmin ? [heldBy(caller)] : [];
    const sources = [...held, ...sourcesOf(access, wanted)];
    const found = await matchesIn(reader, wanted, access, await narrowest(database, sources), MAX_MATCHES);
    matches.push(...found);
    // With several sources, the order of the one that was read is not that of the scores.
    if (found.length >= MAX_MATCHES && sources.length > 1) matches.push(...(await bestMatches(reader, wanted, access)));
  }
  return matches;
}

/** Those whose names have every word that is not asked of the keywords. */
async function bestMatches(
  reader: IndexReader,
  wanted: readonly SearchTerm[],
  access: EntryAccess,
): Promise<SearchMatch[]> {
  if (!wanted.some(({ isPrefix }) => isPrefix)) return [];
  const inName = wanted.map((term): SearchTerm => (term.isPrefix ? { ...term, fields: ["name_words"] } : term));
  return matchesIn(reader, inName, access, await narrowest(reader.database, sourcesOf(access, inName)), MAX_MATCHES);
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

/** All that the source has, or else at least `limit`. */
export async function matchesIn(
  reader: IndexReader,
  wanted: readonly SearchTerm[],
  access: EntryAccess,
  source: MatchSource,
  limit: number,
): Promise<SearchMatch[]> {
  const matches: SearchMatch[] = [];
  const seen = new Set<string>();
  for await (const batch of scoredBatches(reader.database, source, wanted, Math.min(limit, MAX_BATCH))) {
    const fresh = batch.filter(isMatch).filter(({ name }) => !seen.has(name));
    for (const { name } of fresh) seen.add(name);
    const entries = fresh.map(({ name, score }) => ({ name, access, score }));
    if (matches.push(...(await shownEntries(reader, entries))) >= limit) break;
  }
  return matches;
}

async function* scoredBatches(
  database: Database,
  source: MatchSource,
  wanted: readonly SearchTerm[],
  size: number,
): AsyncGenerator<{ name: string; score: number | null }[]> {
  for (const range of source) {
    let after: IndexPosition | undefined;
    do {
      const batch = await postingsIn(database, range, size, after)
        .select((posting) =>
          posting
            .selectFrom("search_entries as entry")
            .whereRef("entry.name", "=", "search_terms.name")
            .select(scoreOf(wanted).as("score"))
            .as("score"),
        )
        .execute();
      yield batch;
      after = batch[size - 1];
      // SQLite answers without a turn of the event loop.
      if (after) await setImmediate();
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
