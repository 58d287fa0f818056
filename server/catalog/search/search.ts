import { sql } from "kysely";
import { isPackageName } from "../../../bundle/identifier.js";
import type { Caller } from "../../accounts/caller.js";
import { takenSpellingOf } from "../conflicts.js";
import { readRights } from "../reading.js";
import type { BundleOwner } from "../records.js";
import type { Database } from "../schema.js";
import { summaryOf } from "./indexing.js";
import { bestFirst, byName, findMatches, matchesWhere, MAX_MATCHES } from "./matches.js";
import { searchTermsOf } from "./query.js";
import { cachedMarks, distinctByName, type IndexView, type ListMarks, localMarks, type ShownEntry } from "./view.js";

export interface SearchQuery {
  /** Anything that a user typed. Blank text matches every bundle. */
  readonly text: string;
  readonly from: number;
  readonly size: number;
  /** Bundles that the caller may not read are neither shown nor counted. */
  readonly caller: Caller;
  readonly view?: IndexView;
}

export interface CatalogHit extends ListMarks {
  readonly name: string;
  readonly version: string;
  readonly description: string;
  readonly keywords: readonly string[];
  readonly publishedAt: string;
  readonly publishedBy: string;
  readonly owners: readonly BundleOwner[];
}

export interface SearchPage {
  /** At most 1,000. */
  readonly total: number;
  readonly hits: readonly CatalogHit[];
}

/** Finds the bundles that have every search word, whole or as a prefix. A bundle with exactly that name comes first. */
export async function searchBundles(
  database: Database,
  { text, from, size, caller, view = {} }: SearchQuery,
): Promise<SearchPage> {
  const typed = text.trim();
  const wanted = searchTermsOf(typed);
  if (typed !== "" && wanted.length === 0) return { total: 0, hits: [] };

  const reader = { database, caller, view };
  const name = isPackageName(typed) ? ((await takenSpellingOf(database, typed)) ?? typed) : undefined;
  const named = name === undefined ? [] : await matchesWhere(reader, wanted, sql`name = ${name}`);
  const ranked = (await findMatches(reader, wanted)).sort(wanted.length > 0 ? bestFirst : byName);
  const matches = distinctByName([...named, ...ranked]).slice(0, MAX_MATCHES);
  return { total: matches.length, hits: await readHits(database, matches.slice(from, from + size)) };
}

export async function readHits(database: Database, entries: readonly ShownEntry[]): Promise<CatalogHit[]> {
  if (entries.length === 0) return [];
  const names = entries.map(({ name }) => name);
  const rows = await database
    .selectFrom("search_entries as entry")
    .leftJoin("bundles", "bundles.name", "entry.name")
    .leftJoin("versions", (join) => join.onRef("versions.name", "=", "entry.name").onRef("version", "=", "latest"))
    .select(["entry.name", "entry.access", "version", "description", "keywords", "released_at", "published_by"])
    .select("deprecated")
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
      ...(isCached && offer ? cachedMarks(offer) : localMarks(row, offer)),
    };
  });
}
