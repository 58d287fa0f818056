// Finds the bundles that a search would match but for a slip of one letter in a word of their names. It asks the index
// for every word that is one slip away, so it needs no index of its own.
import type { Database } from "../schema.js";
import { bestFirst, matchesIn, type SearchMatch } from "./matches.js";
import { type SearchTerm, searchTextOf } from "./query.js";
import { type EntryAccess, termOf } from "./terms.js";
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
    for (const access of accessesFor(reader)) {
      for (const word of await nameWordsNear(reader.database, access, typed.word)) {
        const source = [{ term: termOf(access, "name_words", word), isPrefix: false }];
        const corrected = wanted.with(index, { ...typed, word });
        const matches = await matchesIn(reader, corrected, access, source, MAX_MATCHES_OF_EACH);
        const text = searchTextOf(corrected);
        if (matches.length > 0) found.set(text, [...(found.get(text) ?? []), ...matches]);
      }
    }
  }
  return Array.from(found, ([text, matches]) => ({ text, matches: matches.sort(bestFirst) }));
}

/** Of equal scores, each correction has its turn, so that a common word does not crowd out a rare one. */
export function inTurns(corrections: readonly Correction[]): SearchMatch[] {
  return corrections
    .flatMap(({ matches }) => matches.map((match, turn) => ({ match, turn })))
    .sort((a, b) => b.match.score - a.match.score || a.turn - b.turn || bestFirst(a.match, b.match))
    .map(({ match }) => match);
}

async function nameWordsNear(database: Database, access: EntryAccess, word: string): Promise<string[]> {
  const marks = termOf(access, "name_words", "");
  const terms = slipsOf(word, WORD_CHARACTERS).map((slip) => marks + slip);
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
