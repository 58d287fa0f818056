import { isDeepStrictEqual } from "node:util";
import { sql } from "kysely";
import type { JsonObject } from "../../../bundle/json.js";
import { readHead, versionRow } from "../reading.js";
import type { BundleHead, BundleRights } from "../records.js";
import type { Database, Tables } from "../schema.js";
import { joinWords, type Posting, postingsOf, readerWords, readmeWordsOf, type SearchEntry, wordsOf } from "./terms.js";

const MAX_DESCRIPTION_LENGTH = 1024;
const MAX_KEYWORD_LENGTH = 128;
const MAX_KEYWORDS = 64;

/** Indexes the bundle's `latest` version, or removes the bundle if it has none. Only rows that differ are written. */
export async function indexBundle(database: Database, bundle: BundleHead): Promise<void> {
  await replaceEntry(database, bundle.name, await currentEntry(database, bundle));
}

/** Before schema 5, only 256 different words of a README were indexed, from its first 64 KiB. */
export async function reindexLongReadmes(database: Database): Promise<void> {
  const spaces = sql<number>`length(readme_words) - length(replace(readme_words, ' ', ''))`;
  const cut = await database
    .selectFrom("search_entries as entry")
    .innerJoin("bundles", "bundles.name", "entry.name")
    .innerJoin("versions", (join) => join.onRef("versions.name", "=", "entry.name").onRef("version", "=", "latest"))
    .select("entry.name")
    .where(sql<boolean>`${spaces} > 256 or octet_length(readme) > 65536`)
    .execute();
  for (const { name } of cut) {
    const head = await readHead(database, name);
    if (head) await indexBundle(database, head);
  }
}

export async function replaceEntry(database: Database, name: string, entry: SearchEntry | undefined): Promise<void> {
  const old = await database.selectFrom("search_entries").selectAll().where("name", "=", name).executeTakeFirst();
  if (isDeepStrictEqual(entry, old)) return;
  if (old) await database.deleteFrom("search_entries").where("name", "=", name).execute();
  if (entry) await database.insertInto("search_entries").values(entry).execute();

  const before = old ? postingsOf(old) : [];
  const after = entry ? postingsOf(entry) : [];
  const dropped = without(before, after).map(({ term }) => term);
  const added = without(after, before);
  if (dropped.length > 0) {
    await database.deleteFrom("search_terms").where("term", "in", dropped).where("name", "=", name).execute();
  }
  if (added.length > 0) await database.insertInto("search_terms").values(added).execute();
}

async function currentEntry(database: Database, bundle: BundleHead): Promise<SearchEntry | undefined> {
  const { name, latest } = bundle;
  if (latest === undefined) return undefined;
  const version = await versionRow(database, name, latest)
    .select(["manifest", "readme", "published_at"])
    .executeTakeFirstOrThrow();
  return entryOf(bundle, version);
}

export function entryOf(
  { name, restricted, owners, grants }: BundleRights,
  version: Pick<Tables["versions"], "manifest" | "readme" | "published_at">,
): SearchEntry {
  const { description, keywords } = summaryOf(version.manifest);
  const users = owners.map((owner) => owner.name);
  return {
    name,
    access: restricted ? "restricted" : "public",
    released_at: version.published_at,
    description,
    keywords: JSON.stringify(keywords),
    reader_words: joinWords(restricted ? readerWords(users, grants.keys()) : []),
    name_words: joinWords(wordsOf(name)),
    keyword_words: joinWords(wordsOf(keywords.join(" "))),
    description_words: joinWords(wordsOf(description)),
    readme_words: joinWords(readmeWordsOf(version.readme ?? "")),
  };
}

/** What a list of bundles shows of a manifest. */
export function summaryOf(json: string): { description: string; keywords: string[] } {
  const manifest = JSON.parse(json) as JsonObject;
  return { description: lineOf(manifest.description, MAX_DESCRIPTION_LENGTH), keywords: keywordsOf(manifest) };
}

function without(postings: readonly Posting[], others: readonly Posting[]): Posting[] {
  const overlaps = new Map(others.map(({ term, overlap }) => [term, overlap]));
  return postings.filter(({ term, overlap }) => overlaps.get(term) !== overlap);
}

/** Old manifests have their keywords as one string, separated by commas. */
export function keywordsOf({ keywords }: JsonObject): string[] {
  const listed: unknown[] = typeof keywords === "string" ? keywords.split(",") : [keywords].flat();
  return listed
    .slice(0, MAX_KEYWORDS)
    .map((keyword) => lineOf(keyword, MAX_KEYWORD_LENGTH))
    .filter((keyword) => keyword !== "");
}

function lineOf(value: unknown, maxLength: number): string {
  if (typeof value !== "string") return "";
  const start = value.slice(0, maxLength);
  return start.replace(/\p{Cc}+/gu, " ").trim();
}
