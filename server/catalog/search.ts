import { type RawBuilder, sql } from "kysely";
import type { JsonObject } from "../../bundle/json.js";
import { readRights } from "./reading.js";
import type { BundleRecord, BundleRights, Owner } from "./records.js";
import type { Database } from "./schema.js";

export interface SearchQuery {
  /** Anything that a user typed. Blank text matches every bundle. */
  readonly text: string;
  readonly from: number;
  readonly size: number;
  /** Asked of restricted bundles. Those it refuses are neither shown nor counted. */
  readonly mayRead: (bundle: BundleRights) => boolean;
}

export interface SearchHit {
  readonly name: string;
  readonly version: string;
  readonly description: string;
  readonly keywords: readonly string[];
  readonly publishedAt: string;
  readonly publishedBy: string;
  readonly owners: readonly Owner[];
}

export interface SearchPage {
  readonly total: number;
  readonly hits: readonly SearchHit[];
}

const WORD = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu;
const LONGEST_DESCRIPTION = 1024;
const LONGEST_KEYWORD = 128;
const MOST_KEYWORDS = 64;
const INDEXED_README_LENGTH = 64 * 1024;

/** Lower is better. The weights are those of the name, the keywords, the description and the README. */
const RELEVANCE = sql<number>`bm25(search_words, 20, 8, 4, 1)`;

/** Makes the index show the bundle's `latest` version, or nothing if it has none. */
export async function indexBundle(database: Database, { name, versions, tags, readme }: BundleRecord): Promise<void> {
  const old = await database.deleteFrom("search_entries").where("name", "=", name).returning("id").executeTakeFirst();
  if (old) await database.deleteFrom("search_words").where("rowid", "=", asRowId(old.id)).execute();
  const latest = versions.get(tags.get("latest") ?? "");
  if (!latest) return;

  const manifest = JSON.parse(latest.manifest) as JsonObject;
  const description = lineOf(manifest.description, LONGEST_DESCRIPTION);
  const keywords = keywordsOf(manifest);
  const { id } = await database
    .insertInto("search_entries")
    .values({ name, version: latest.version, description, keywords: JSON.stringify(keywords) })
    .returning("id")
    .executeTakeFirstOrThrow();
  const words = { name, description, keywords: keywords.join(" "), readme: lineOf(readme, INDEXED_README_LENGTH) };
  await database
    .insertInto("search_words")
    .values({ rowid: asRowId(id), ...words })
    .execute();
}

/** Finds the bundles that have every word, or a word that starts with it. One with that very name comes first. */
export async function searchBundles(database: Database, query: SearchQuery): Promise<SearchPage> {
  const text = query.text.trim();
  const expression = matchExpression(text);
  if (text !== "" && expression === "") return { total: 0, hits: [] };

  const hidden = (await readRights(database, "restricted")).filter((bundle) => !query.mayRead(bundle));
  const hiddenNames = sql<string>`(select value from json_each(${JSON.stringify(hidden.map(({ name }) => name))}))`;
  const matches = database
    .selectFrom("search_words")
    .innerJoin("search_entries as entry", "entry.id", "search_words.rowid")
    .where("entry.name", "not in", hiddenNames)
    .$if(text !== "", (select) => select.where(sql<boolean>`search_words match ${expression}`));

  const { total } = await matches.select(({ fn }) => fn.countAll<number>().as("total")).executeTakeFirstOrThrow();
  const rows = await matches
    .innerJoin("versions", (join) =>
      join.onRef("versions.name", "=", "entry.name").onRef("versions.version", "=", "entry.version"),
    )
    .select(["entry.name", "entry.version", "entry.description", "entry.keywords"])
    .select(["published_at as publishedAt", "published_by as publishedBy"])
    .$if(text !== "", (select) =>
      select.orderBy(sql`lower(entry.name) = ${text.toLowerCase()}`, "desc").orderBy(RELEVANCE),
    )
    .orderBy("entry.name")
    .limit(query.size)
    .offset(query.from)
    .execute();
  const names = rows.map(({ name }) => name);
  const rights = names.length > 0 ? await readRights(database, names) : [];
  const owners = new Map(rights.map((bundle) => [bundle.name, bundle.owners]));
  const hits = rows.map((row) => ({
    ...row,
    keywords: JSON.parse(row.keywords) as string[],
    owners: owners.get(row.name) ?? [],
  }));
  return { total, hits };
}

/** Only letters and digits get through, each word in quotes, so no text can be read as FTS5's syntax. */
function matchExpression(text: string): string {
  const terms = text.split(/\s+/).flatMap((term) => {
    const [, keywords] = /^keywords:(.+)/.exec(term) ?? [];
    const words = (keywords ?? term).match(WORD) ?? [];
    return words.map((word) => (keywords === undefined ? `"${word}"*` : `keywords:"${word}"`));
  });
  return [...new Set(terms)].join(" AND ");
}

/** Old manifests have them as one string. */
function keywordsOf({ keywords }: JsonObject): string[] {
  const listed: unknown[] = typeof keywords === "string" ? keywords.split(",") : [keywords].flat();
  return listed
    .slice(0, MOST_KEYWORDS)
    .map((keyword) => lineOf(keyword, LONGEST_KEYWORD))
    .filter((keyword) => keyword !== "");
}

function lineOf(value: unknown, longest: number): string {
  return typeof value === "string"
    ? value
        .slice(0, longest)
        .replace(/\p{Cc}+/gu, " ")
        .trim()
    : "";
}

/** libsql binds every number as a float, which FTS5 does not take for a row's id. */
function asRowId(id: number): RawBuilder<number> {
  return sql<number>`cast(${id} as integer)`;
}
