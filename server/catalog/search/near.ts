// Guesses which bundles a mistyped name or search meant, of those that the caller may read. It asks the index for every
// name and word that is one slip away, and for a bounded number of names that share the start of a word.
import { editDistance } from "../../../configuration/errors.js";
import type { Caller } from "../../accounts/caller.js";
import type { Database } from "../schema.js";
import { MAX_MATCHES } from "./matches.js";
import { type SearchTerm, searchTermsOf } from "./query.js";
import { heldBy, namesIn } from "./ranges.js";
import { type CatalogHit, readHits, type SearchPage, type SearchQuery } from "./search.js";
import { type Correction, findCorrections, inTurns, slipsOf, WORD_CHARACTERS } from "./slips.js";
import { termOf, wordsOf } from "./terms.js";
import {
  accessesFor,
  distinctByName,
  type IndexReader,
  type IndexView,
  shownEntries,
  type ShownEntry,
} from "./view.js";

export interface SearchSuggestions {
  /** Nearest first. */
  readonly hits: readonly CatalogHit[];
  /** Corrected searches, which find more than `hits` has room for. */
  readonly searches: readonly string[];
}

interface NearName extends ShownEntry {
  readonly distance: number;
}

const NO_SUGGESTIONS: SearchSuggestions = { hits: [], searches: [] };
const MAX_SUGGESTIONS = 40;
/** Beside results, this many are offered, or more if that only fills the page. */
const MAX_BESIDE_RESULTS = 10;
const PAGE_SIZE = 20;
/** Names that are more than a slip away only fill a list up to this length. */
const MAX_WITH_GUESSES = 5;
const MAX_SEARCHES = 3;
/** A search is taken to be spelled right if this many results have all its words whole, READMEs aside. */
const MIN_WITNESSES = 3;
const MAX_TYPED_LENGTH = 64;
const MAX_WORDS = 3;
const MAX_BY_WORD = 100;
const STEM_LENGTH = 3;
const MAX_EDITS = 3;
const NAME_CHARACTERS = `${WORD_CHARACTERS}-._@/`;

/** For a name or a search that found nothing. If a bundle has that very name, it is the only one. */
export async function nearBundles(
  database: Database,
  text: string,
  caller: Caller,
  view: IndexView = {},
): Promise<SearchSuggestions> {
  const reader = { database, caller, view };
  const typed = text.slice(0, MAX_TYPED_LENGTH).toLowerCase();
  if (wordsOf(typed).length === 0) return NO_SUGGESTIONS;
  const names = await nearestOf(reader, typed, [...slipsOfName(typed), ...(await sharingAWord(reader, typed))]);
  const named = names.filter(({ name }) => name === text);
  if (named.length > 0) return suggest(database, named, []);
  const corrections = await findCorrections(reader, searchTermsOf(text));
  const slips = distinctByName([...names.filter(({ distance }) => distance < 2), ...inTurns(corrections)]);
  const length = Math.min(Math.max(slips.length, MAX_WITH_GUESSES), MAX_SUGGESTIONS);
  return suggest(database, distinctByName([...slips, ...names]).slice(0, length), corrections);
}

/** What to offer beside a page of results: nothing past the first page, nor if the text is a bundle's name. */
export async function suggestionsFor(
  database: Database,
  { text, from, caller, view = {} }: SearchQuery,
  { total, hits }: SearchPage,
): Promise<SearchSuggestions> {
  const typed = text.trim().toLowerCase();
  if (from > 0) return NO_SUGGESTIONS;
  if (total === 0) return nearBundles(database, typed, caller, view);
  if (typed.length < 2 || hits[0]?.name.toLowerCase() === typed) return NO_SUGGESTIONS;

  const reader = { database, caller, view };
  const wanted = searchTermsOf(text);
  const names = /\s/.test(typed) ? [] : await nearestOf(reader, typed, slipsOfName(typed.slice(0, MAX_TYPED_LENGTH)));
  const corrections = areSpelledRight(wanted, hits) ? [] : await findCorrections(reader, wanted);
  const shown = new Set(hits.map(({ name }) => name));
  const others = distinctByName([...names, ...inTurns(corrections)]).filter(({ name }) => !shown.has(name));
  return suggest(database, others.slice(0, Math.max(MAX_BESIDE_RESULTS, PAGE_SIZE - total)), corrections);
}

function areSpelledRight(wanted: readonly SearchTerm[], hits: readonly CatalogHit[]): boolean {
  function hasWords(text: string): boolean {
    const own = wordsOf(text);
    return wanted.every(({ word }) => own.includes(word));
  }
  const witnesses = hits.filter((hit) => hasWords([hit.name, hit.description, ...hit.keywords].join(" ")));
  return witnesses.length >= MIN_WITNESSES || hits.some(({ name }) => hasWords(name));
}

async function suggest(
  database: Database,
  entries: readonly ShownEntry[],
  corrections: readonly Correction[],
): Promise<SearchSuggestions> {
  const offered = new Set(entries.map(({ name }) => name));
  const searches = corrections
    .filter(
      ({ matches }) => matches.some(({ name }) => offered.has(name)) && matches.some(({ name }) => !offered.has(name)),
    )
    .sort((a, b) => b.matches.length - a.matches.length)
    .map(({ text }) => text);
  return { hits: await readHits(database, entries), searches: searches.slice(0, MAX_SEARCHES) };
}

function slipsOfName(typed: string): string[] {
  return slipsOf(typed.replace(/[^!-~]/g, ""), NAME_CHARACTERS);
}

async function sharingAWord(reader: IndexReader, typed: string): Promise<string[]> {
  const { database, caller } = reader;
  const words = wordsOf(typed)
    .sort((a, b) => b.length - a.length)
    .slice(0, MAX_WORDS);
  const starts = new Set(words.flatMap((word) => [word, Array.from(word).slice(0, STEM_LENGTH).join("")]));
  const names = caller.isAdmin ? [] : await namesIn(database, heldBy(caller), MAX_MATCHES);
  for (const access of accessesFor(reader).filter((each) => caller.isAdmin || each !== "restricted")) {
    for (const start of starts) {
      names.push(
        ...(await namesIn(database, [{ term: termOf(access, "name_words", start), isPrefix: true }], MAX_BY_WORD)),
      );
    }
  }
  return names;
}

/** Those of the names that exist and are near, nearest first. */
async function nearestOf(reader: IndexReader, typed: string, names: readonly string[]): Promise<NearName[]> {
  const entries = reader.database.selectFrom("search_entries").select(["name", "access"]);
  const rows = await entries
    .where("name", "in", [...new Set(names)])
    .orderBy("name")
    .execute();
  const nearest = rows
    .map((row) => ({ ...row, distance: distanceOf(typed, row.name.toLowerCase()) }))
    .filter(({ distance }) => distance < Infinity)
    .sort((a, b) => a.distance - b.distance || a.name.length - b.name.length);
  return shownEntries(reader, nearest);
}

/** Lower is nearer: typos, then the same name under another scope, then names of which one contains the other. */
function distanceOf(typed: string, name: string): number {
  const [bareTyped, bareName] = [withoutScope(typed), withoutScope(name)];
  const edits = Math.min(editsBetween(typed, name), editsBetween(bareTyped, bareName) + 0.5);
  if (edits < Infinity) return edits;
  const holds = (whole: string, part: string): boolean => part.length >= STEM_LENGTH && whole.includes(part);
  return holds(name, bareTyped) || holds(typed, bareName) ? MAX_EDITS + 1 : Infinity;
}

/** The edit distance, or Infinity if it is too large to be a typo in a name of this length. */
function editsBetween(typed: string, name: string): number {
  const allowed = Math.min(MAX_EDITS, Math.ceil(typed.length / 4));
  const edits = Math.abs(typed.length - name.length) > allowed ? Infinity : editDistance(typed, name);
  return edits <= allowed ? edits : Infinity;
}

function withoutScope(name: string): string {
  return name.slice(name.indexOf("/") + 1);
}
