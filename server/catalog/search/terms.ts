// A term of the index is a word after two marks, one for the bundle's access and one for the field that has the word.
// So the bundles with a given prefix in a given field are one range of the index, and exact matches come first in it.
import type { Tables } from "../schema.js";

export type SearchEntry = Tables["search_entries"];
export type EntryAccess = SearchEntry["access"];
export type Posting = Tables["search_terms"];

/** Best first. */
export const TEXT_FIELDS = ["name_words", "keyword_words", "description_words", "readme_words"] as const;
export type TextField = (typeof TEXT_FIELDS)[number];

/** Every bundle has the empty word in the field `all`. */
const FIELD_MARKS = {
  all: "*",
  reader_words: "@",
  name_words: "n",
  keyword_words: "k",
  description_words: "d",
  readme_words: "r",
};
const ACCESS_MARKS = { public: "+", restricted: "-", cached: "~" };

const WORD = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu;
const ACCENT = /[\u0300-\u036f]/g;
const BEYOND_ASCII = /\P{ASCII}/u;
const MAX_WORD_LENGTH = 64;
/** These bound a bundle's rows in the index. */
const MAX_WORDS = 256;
const MAX_README_WORDS = 4096;
const MAX_README_LENGTH = 256 * 1024;

export function termOf(access: EntryAccess, field: keyof typeof FIELD_MARKS, word: string): string {
  return ACCESS_MARKS[access] + FIELD_MARKS[field] + word;
}

export function readerWords(users: Iterable<string>, groups: Iterable<string>): string[] {
  return [...Array.from(users, (user) => `user:${user}`), ...Array.from(groups, (group) => `group:${group}`)];
}

export function joinWords(words: readonly string[]): string {
  return ` ${words.toSorted().join(" ")} `;
}

/**
 * An entry's rows in the index. `overlap` is the length of the prefix that a term shares with the bundle's previous
 * term. Among a bundle's terms that start with some prefix, only the first has an overlap shorter than that prefix, so
 * a query can ask for each bundle once.
 */
export function postingsOf(entry: SearchEntry): Posting[] {
  const { name, access } = entry;
  const terms = [...TEXT_FIELDS, "reader_words" as const].flatMap((field) =>
    (entry[field].match(/[^ ]+/g) ?? []).map((word) => termOf(access, field, word)),
  );
  terms.push(termOf(access, "all", ""));
  return terms.map((term, index) => ({ term, name, overlap: overlapOf(terms[index - 1] ?? "", term) }));
}

function overlapOf(previous: string, term: string): number {
  let length = 0;
  while (length < term.length && previous[length] === term[length]) length++;
  return length;
}

/** The first distinct words of a text, without case or accents. They hold nothing that LIKE reads as a pattern. */
export function wordsOf(text: string, limit = MAX_WORDS): string[] {
  const words = new Set<string>();
  for (const [word] of text.matchAll(WORD)) {
    if (words.add(fold(word)).size === limit) break;
  }
  return [...words];
}

export function readmeWordsOf(readme: string): string[] {
  return wordsOf(readme.slice(0, MAX_README_LENGTH), MAX_README_WORDS);
}

function fold(word: string): string {
  const lower = word.toLowerCase();
  if (!BEYOND_ASCII.test(lower)) return lower.slice(0, MAX_WORD_LENGTH);
  // Greek has a special final sigma, which would keep a prefix from matching the longer word.
  const plain = lower.normalize("NFD").replace(ACCENT, "").normalize("NFC").replaceAll("ς", "σ");
  return Array.from(plain).slice(0, MAX_WORD_LENGTH).join("");
}
