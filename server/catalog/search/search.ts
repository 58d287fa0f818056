import { type RawBuilder, sql } from "kysely";
import { isPackageName } from "../../../bundle/identifier.js";
import type { Caller } from "../../accounts/caller.js";
import { takenSpellingOf } from "../conflicts.js";
import { readRights } from "../reading.js";
import type { BundleOwner } from "../records.js";
import type { Database } from "../schema.js";
import { findCandidates, MAX_MATCHES, type SearchTerm } from "./candidates.js";
import { summaryOf } from "./indexing.js";
import { TEXT_FIELDS, type TextField, wordsOf } from "./terms.js";
import { type IndexView, type ListedEntry, shownEntries, type ShownEntry } from "./view.js";

export interface SearchQuery {
  /** Anything that a user typed. Blank text matches every bundle. */
  readonly text: string;
  readonly from: number;
  readonly size: number;
  /** Bundles that the caller may not read are neither shown nor counted. */
  readonly caller: Caller;
  readonly view?: IndexView;
}

export interface CatalogHit {
  readonly name: string;
  readonly version: string;
  readonly description: string;
  readonly keywords: readonly string[];
  readonly publishedAt: string;
  readonly publishedBy: string;
  readonly owners: readonly BundleOwner[];
  /** Set if the bundle is an upstream's. */
  readonly cached?: boolean;
}

export interface SearchPage {
  /** At most 1,000. */
  readonly total: number;
  readonly hits: readonly CatalogHit[];
}

/** The score of a search word, by the best field that has it. An exact match scores one more than a prefix. */
const WEIGHTS: Record<TextField, number> = { name_words: 20, keyword_words: 8, description_words: 4, readme_words: 1 };

/** Finds the bundles that have every search word, whole or as a prefix. A bundle with exactly that name comes first. */
export async function searchBundles(
  database: Database,
  { text, from, size, caller, view = {} }: SearchQuery,
): Promise<SearchPage> {
  const typed = text.trim();
  const wanted = parse(typed);
  if (typed !== "" && wanted.length === 0) return { total: 0, hits: [] };

  const named = isPackageName(typed) ? ((await takenSpellingOf(database, typed)) ?? typed) : undefined;
  const candidates = await findCandidates(database, wanted, caller, view);
  if (named !== undefined) candidates.push(named);
  const ranked = await shownEntries(database, await rank(database, candidates, wanted), caller, view);
  const matches = ranked.sort((a, b) => Number(b.name === named) - Number(a.name === named)).slice(0, MAX_MATCHES);
  return { total: matches.length, hits: await readHits(database, matches.slice(from, from + size)) };
}

function parse(text: string): SearchTerm[] {
  return [...new Set(text.split(/\s+/))].flatMap((part): SearchTerm[] => {
    const [, keywords] = /^keywords:(.+)/.exec(part) ?? [];
    return keywords === undefined
      ? wordsOf(part).map((word) => ({ word, fields: TEXT_FIELDS, isPrefix: true }))
      : wordsOf(keywords).map((word) => ({ word, fields: ["keyword_words"], isPrefix: false }));
  });
}

/** The candidates that have every word, best first. Of equals, the local ones come before the cached. */
async function rank(database: Database, candidates: string[], wanted: SearchTerm[]): Promise<ListedEntry[]> {
  if (candidates.length === 0) return [];
  const scores = wanted.map(scoreOf);
  return database
    .selectFrom("search_entries")
    .select(["name", "access"])
    .where("name", "in", [...new Set(candidates)])
    .where((where) => where.and(scores.map((score) => where(score, ">", sql.lit(0)))))
    .$if(scores.length > 0, (select) => select.orderBy(sql.join(scores, sql` + `), "desc"))
    .orderBy(sql`case access when 'cached' then 1 else 0 end`)
    .$if(scores.length > 0, (select) => select.orderBy(sql`length(name)`))
    .orderBy("name")
    .execute();
}

function scoreOf({ word, fields, isPrefix }: SearchTerm): RawBuilder<number> {
  const [whole, start] = [`% ${word} %`, `% ${word}%`];
  const cases = fields.map((field) => {
    const words = sql.ref(field);
    return sql`when ${words} like ${isPrefix ? start : whole}
      then ${sql.lit(WEIGHTS[field])} + case when ${words} like ${whole} then 1 else 0 end`;
  });
  return sql<number>`case ${sql.join(cases, sql` `)} else 0 end`;
}

export async function readHits(database: Database, entries: readonly ShownEntry[]): Promise<CatalogHit[]> {
  if (entries.length === 0) return [];
  const names = entries.map(({ name }) => name);
  const rows = await database
    .selectFrom("search_entries as entry")
    .leftJoin("bundles", "bundles.name", "entry.name")
    .leftJoin("versions", (join) => join.onRef("versions.name", "=", "entry.name").onRef("version", "=", "latest"))
    .select(["entry.name", "entry.access", "version", "description", "keywords", "released_at", "published_by"])
    .where("entry.name", "in", names)
    .execute();
  const owners = new Map((await readRights(database, names)).map((bundle) => [bundle.name, bundle.owners]));
  return entries.flatMap(({ name, isCached, offer }) => {
    const row = rows.find((each) => each.name === name);
    const version = offer?.version ?? row?.version;
    // The name may have been published here since it was found in the cache.
    if (!row || !version || (row.access === "cached") !== isCached) return [];
    return {
      name,
      version,
      ...(offer?.manifest
        ? summaryOf(offer.manifest)
        : { description: row.description, keywords: JSON.parse(row.keywords) as string[] }),
      publishedAt: offer?.publishedAt ?? row.released_at,
      publishedBy: (offer ?? { publishedBy: row.published_by }).publishedBy ?? "",
      owners: owners.get(name) ?? [],
      ...(isCached && { cached: true }),
    };
  });
}
