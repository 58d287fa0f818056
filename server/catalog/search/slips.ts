// Finds the bundles that a search would match but for a slip of one letter in a word of their names. It asks the index
// for every word that is one slip away, so it needs no index of its own.
import { setImmediate } from "node:timers/promises";
import type { Database } from "../schema.js";
import { bestFirst, matchesIn, type SearchMatch } from "./matches.js";
import { type SearchTerm, searchTextOf } from "./query.js";
import { shortSource, sourcesOf } from "./ranges.js";
import { type EntryAccess, termOf, wordsOf } from "./terms.js";
import { accessesFor, type IndexReader } from "./view.js";

/** A search with one word replaced. */
export interface Correction {
  readonly text: string;
  /** Best first. */
  readonly matches: readonly SearchMatch[];
}

export const WORD_CHARACTERS = "abcdefghijklmnopqrstuvwxyz0123456789";
const MAX_WORDS = 16;
const MAX_MATCHES_OF_EACH = 100;

/** Only those that match something. The search as it was typed is among them if a name has one of its words. */
export async function findCorrections(reader: IndexReader, wanted: readonly SearchTerm[]): Promise<Correction[]> {
  if (wanted.length > MAX_WORDS) return [];
  const found = new Map<string, SearchMatch[]>();
  for (const [index, typed] of wanted.entries()) {
    if (!typed.isPrefix) continue;
    const others = wanted.toSpliced(index, 1);
    const slips = new Set(slipsOf(typed.word, WORD_CHARACTERS));
    for (const access of accessesFor(reader)) {
      for await (const { word, matches } of matchesByNameWord(reader, access, slips, others)) {
        const text = searchTextOf(wanted.with(index, { ...typed, word }));
        if (matches.length > 0) found.set(text, [...(found.get(text) ?? []), ...matches]);
      }
    }
    // SQLite answers without a turn of the event loop.
    await setImmediate();
  }
  return Array.from(found, ([text, matches]) => ({ text, matches: matches.sort(bestFirst) }));
}

/** The matches of `others` that have one of the words in their names. */
async function* matchesByNameWord(
  reader: IndexReader,
  access: EntryAccess,
  words: ReadonlySet<string>,
  others: readonly SearchTerm[],
): AsyncGenerator<{ word: string; matches: SearchMatch[] }> {
  const rare = others.length > 0 && (await shortSource(reader.database, sourcesOf(access, others)));
  if (rare) {
    for (const match of await matchesIn(reader, others, access, rare, Infinity)) {
      for (const word of wordsOf(match.name)) if (words.has(word)) yield { word, matches: [match] };
    }
    return;
  }
  for (const word of await nameWordsAmong(reader.database, access, words)) {
    const source = [{ term: termOf(access, "name_words", word), isPrefix: false }];
    yield { word, matches: await matchesIn(reader, others, access, source, MAX_MATCHES_OF_EACH) };
  }
}

/** Of equal scores, each correction has its turn, so that a common word does not crowd out a rare one. */
export function inTurns(corrections: readonly Correction[]): SearchMatch[] {
  return corrections
    .flatMap(({ matches }) => matches.map((match, turn) => ({ match, turn })))
    .sort((a, b) => b.match.score - a.match.score || a.turn - b.turn || bestFirst(a.match, b.match))
    .map(({ match }) => match);
}

async function nameWordsAmong(database: Database, access: EntryAccess, words: ReadonlySet<string>): Promise<string[]> {
  const marks = termOf(access, "name_words", "");
  const terms = Array.from(words, (word) => marks + word);
  const rows = await database.selectFrom("search_terms").select("term").distinct().where("term", "in", terms).execute();
  return rows.map(({ term }) => term.slice(marks.length));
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
