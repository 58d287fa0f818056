// Finds the bundles that a search would match but for a slip of one letter in a word of their names. It asks the index
// for every word that is one slip away, so it needs no index of its own.
import { setImmediate } from "node:timers/promises";
import type { Database } from "../schema.js";
import { bestFirst, matchesIn, matchesInAll, type SearchMatch } from "./matches.js";
import { type SearchTerm, searchTextOf } from "./query.js";
import { type MatchSource, shortSource, sourcesFor } from "./ranges.js";
import { type EntryAccess, termOf, wordsOf } from "./terms.js";
import { accessesFor, distinctByName, type IndexReader } from "./view.js";

/** A search with one word replaced. */
export interface Correction {
  readonly text: string;
  /** Best first. */
  readonly matches: readonly SearchMatch[];
}

interface RareWord {
  readonly term: SearchTerm;
  readonly source: MatchSource;
}

export const WORD_CHARACTERS = "abcdefghijklmnopqrstuvwxyz0123456789";
const MAX_WORDS = 16;
const MAX_COMMON_WORDS = 2;
const MAX_MATCHES_OF_EACH = 100;

/** The corrections that match something. The search as typed is among them if a name has one of its words. */
export async function findCorrections(reader: IndexReader, wanted: readonly SearchTerm[]): Promise<Correction[]> {
  if (wanted.length > MAX_WORDS) return [];
  const found = new Map<string, SearchMatch[]>();
  for (const access of accessesFor(reader)) {
    for await (const { text, match } of correctionsIn(reader, access, wanted)) {
      const matches = found.get(text) ?? [];
      matches.push(match);
      found.set(text, matches);
    }
  }
  return Array.from(found, ([text, matches]) => ({ text, matches: matches.sort(bestFirst) }));
}

/** The bundles that have all words but one, and in their names a word that is at most a slip from that one. */
async function* correctionsIn(
  reader: IndexReader,
  access: EntryAccess,
  wanted: readonly SearchTerm[],
): AsyncGenerator<{ text: string; match: SearchMatch }> {
  const rare = wanted.length > 1 ? await rareWords(reader, access, wanted) : [];
  // Each of these words would take an intersection, and none looks like a slip.
  if (rare.length === 0 && wanted.length > MAX_COMMON_WORDS) return;
  for (const [index, typed] of wanted.entries()) {
    if (!typed.isPrefix) continue;
    const others = wanted.toSpliced(index, 1);
    const slips = new Set(slipsOf(typed.word, WORD_CHARACTERS));
    const rareOther = rare.find(({ term }) => term !== typed);
    const matches = rareOther
      ? await matchesIn(reader, others, access, rareOther.source, Infinity)
      : await matchesByNameWord(reader, access, slips, others);
    for (const match of distinctByName(matches)) {
      for (const word of wordsOf(match.name).filter((each) => slips.has(each))) {
        yield { text: searchTextOf(wanted.with(index, { ...typed, word })), match };
      }
    }
    // SQLite answers without a turn of the event loop.
    await setImmediate();
  }
}

/** Two at most, since each word of the search needs only one rare word other than itself. */
async function rareWords(reader: IndexReader, access: EntryAccess, wanted: readonly SearchTerm[]): Promise<RareWord[]> {
  const rare: RareWord[] = [];
  for (const term of wanted) {
    const source = await shortSource(reader.database, sourcesFor(reader, access, [term]));
    if (source && rare.push({ term, source }) === 2) break;
  }
  return rare;
}

/** The matches of `others` that have one of the words in their names, and maybe some that have none. */
async function matchesByNameWord(
  reader: IndexReader,
  access: EntryAccess,
  words: ReadonlySet<string>,
  others: readonly SearchTerm[],
): Promise<SearchMatch[]> {
  const named = await nameRangesOf(reader.database, access, words);
  if (others.length > 0) return matchesInAll(reader, others, access, [named, ...sourcesFor(reader, access, others)]);
  const matches: SearchMatch[] = [];
  for (const range of named) matches.push(...(await matchesIn(reader, [], access, [range], MAX_MATCHES_OF_EACH)));
  return matches;
}

/** Best first. Among equal scores the corrections take turns, so that a common word does not crowd out a rare one. */
export function inTurns(corrections: readonly Correction[]): SearchMatch[] {
  return corrections
    .flatMap(({ matches }) => matches.map((match, turn) => ({ match, turn })))
    .sort((a, b) => b.match.score - a.match.score || a.turn - b.turn || bestFirst(a.match, b.match))
    .map(({ match }) => match);
}

/** A range for each of the words that some name has. */
async function nameRangesOf(database: Database, access: EntryAccess, words: ReadonlySet<string>): Promise<MatchSource> {
  const terms = Array.from(words, (word) => termOf(access, "name_words", word));
  const rows = await database.selectFrom("search_terms").select("term").distinct().where("term", "in", terms).execute();
  return rows.map(({ term }) => ({ term, isPrefix: false }));
}

/** The text itself, and with one character dropped, swapped with the next, changed or added. Some come twice. */
export function slipsOf(text: string, alphabet: string): string[] {
  const characters = Array.from(text);
  return [...characters, ""].flatMap((here, at) => {
    const [before, after] = [characters.slice(0, at).join(""), characters.slice(at + 1).join("")];
    const next = characters[at + 1] ?? "";
    const others = Array.from(alphabet).flatMap((other) => [before + other + after, before + other + here + after]);
    return [before + after, before + next + here + after.slice(next.length), ...others];
  });
}
