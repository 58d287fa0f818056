// Guesses which bundles a mistyped name meant. It asks the index for every name that is one typo away, and for a
// bounded number that share the start of a word, so its time does not depend on the size of the catalog.
import { editDistance } from "../../../configuration/errors.js";
import type { Caller } from "../../accounts/caller.js";
import type { Database } from "../schema.js";
import { findHeld, readRange } from "./candidates.js";
import { type CatalogHit, readHits } from "./search.js";
import { type EntryAccess, termOf, wordsOf } from "./terms.js";
import { type IndexView, shownEntries } from "./view.js";

const MAX_NEAR = 5;
const MAX_TYPED_LENGTH = 64;
const MAX_WORDS = 3;
const MAX_BY_WORD = 100;
const STEM_LENGTH = 3;
const MAX_EDITS = 3;
const NAME_CHARACTERS = Array.from("abcdefghijklmnopqrstuvwxyz0123456789-._@/");

/** Nearest first, and only those that the caller may read. */
export async function nearBundles(
  database: Database,
  text: string,
  caller: Caller,
  view: IndexView = {},
): Promise<CatalogHit[]> {
  const typed = text.slice(0, MAX_TYPED_LENGTH).toLowerCase();
  if (wordsOf(typed).length === 0) return [];
  const candidates = [
    ...typosOf(typed.replace(/[^!-~]/g, "")),
    ...(await sharingAWord(database, typed, "public")),
    ...(view.offerOf ? await sharingAWord(database, typed, "cached") : []),
    ...(await (caller.isAdmin ? sharingAWord(database, typed, "restricted") : findHeld(database, caller))),
  ];
  const rows = await database
    .selectFrom("search_entries")
    .select(["name", "access"])
    .where("name", "in", [...new Set(candidates)])
    .orderBy("name")
    .execute();
  const nearest = rows
    .map((row) => ({ ...row, distance: distanceOf(typed, row.name.toLowerCase()) }))
    .filter(({ distance }) => distance < Infinity)
    .sort((a, b) => a.distance - b.distance || a.name.length - b.name.length);
  return readHits(database, (await shownEntries(database, nearest, caller, view)).slice(0, MAX_NEAR));
}

/** The text with one character dropped, swapped with the next, changed or added. */
function* typosOf(text: string): Generator<string> {
  for (let at = 0; at <= text.length; at++) {
    const [before, here, after] = [text.slice(0, at), text.charAt(at), text.slice(at + 1)];
    yield before + after;
    yield before + after.charAt(0) + here + after.slice(1);
    for (const character of NAME_CHARACTERS) yield* [before + character + after, before + character + here + after];
  }
}

async function sharingAWord(database: Database, typed: string, access: EntryAccess): Promise<string[]> {
  const words = wordsOf(typed)
    .sort((a, b) => b.length - a.length)
    .slice(0, MAX_WORDS);
  const starts = new Set(words.flatMap((word) => [word, Array.from(word).slice(0, STEM_LENGTH).join("")]));
  const names: string[] = [];
  for (const start of starts) {
    const rows = await readRange(database, { term: termOf(access, "name_words", start), isPrefix: true }, MAX_BY_WORD);
    names.push(...rows.map(({ name }) => name));
  }
  return names;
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
