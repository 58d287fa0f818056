// What the text of a search asks for, and how well an entry of the index answers it.
import { type RawBuilder, sql } from "kysely";
import { TEXT_FIELDS, type TextField, wordsOf } from "./terms.js";

/** One word of a search, which a bundle must have in one of the fields. */
export interface SearchTerm {
  readonly word: string;
  readonly fields: readonly TextField[];
  /** False for the words of `keywords:`. */
  readonly isPrefix: boolean;
}

/** The score of a search word, by the best field that has it. An exact match scores one more than a prefix. */
const WEIGHTS: Record<TextField, number> = { name_words: 20, keyword_words: 8, description_words: 4, readme_words: 1 };

export function searchTermsOf(text: string): SearchTerm[] {
  return [...new Set(text.split(/\s+/))].flatMap((part): SearchTerm[] => {
    const [, keywords] = /^keywords:(.+)/.exec(part) ?? [];
    return keywords === undefined
      ? wordsOf(part).map((word) => ({ word, fields: TEXT_FIELDS, isPrefix: true }))
      : wordsOf(keywords).map((word) => ({ word, fields: ["keyword_words"], isPrefix: false }));
  });
}

export function searchTextOf(wanted: readonly SearchTerm[]): string {
  return wanted.map(({ word, isPrefix }) => (isPrefix ? word : `keywords:${word}`)).join(" ");
}

/** Of a row of `search_entries`. Null if it lacks a word. */
export function scoreOf(wanted: readonly SearchTerm[]): RawBuilder<number | null> {
  if (wanted.length === 0) return sql`0`;
  const hasAll = sql.join(wanted.map(hasTerm), sql` and `);
  return sql`case when ${hasAll} then ${sql.join(wanted.map(scoreOfTerm), sql` + `)} end`;
}

function hasTerm(term: SearchTerm): RawBuilder<boolean> {
  const inFields = term.fields.map((field) => hasWord(field, term));
  return sql`(${sql.join(inFields, sql` or `)})`;
}

function scoreOfTerm(term: SearchTerm): RawBuilder<number> {
  const cases = term.fields.map(
    (field) => sql`when ${hasWord(field, term)}
      then ${sql.lit(WEIGHTS[field])} + case when ${hasWord(field, { ...term, isPrefix: false })} then 1 else 0 end`,
  );
  return sql`case ${sql.join(cases, sql` `)} end`;
}

function hasWord(field: TextField, { word, isPrefix }: SearchTerm): RawBuilder<boolean> {
  return sql`${sql.ref(field)} like ${isPrefix ? `% ${word}%` : `% ${word} %`}`;
}
