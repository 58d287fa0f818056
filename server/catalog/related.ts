// A bundle's dependents and other qualifiers. Bundles that the caller may not read are neither shown nor counted.
import { type Expression, expressionBuilder, type SqlBool } from "kysely";
import { BundleIdentifier } from "../../bundle/identifier.js";
import { type Caller, tokenCovers } from "../accounts/caller.js";
import { withinReadLimit } from "./read-limit.js";
import type { Database, Tables } from "./schema.js";
import {
  cachedMarks,
  type IndexReader,
  type IndexView,
  type ListMarks,
  localMarks,
  readOffers,
} from "./search/view.js";

export interface Dependent extends ListMarks {
  readonly name: string;
  /** The spec with which the dependent's `latest` version asks for the bundle. */
  readonly spec: string;
}

/** A list holds at most one more than this. The extra entry shows that the list was cut. */
export const MAX_RELATED = 1000;

/** Sorted by name, starting after the name `after`. */
export async function readDependents(
  database: Database,
  name: string,
  caller: Caller,
  after = "",
  view: IndexView = {},
): Promise<Dependent[]> {
  const local = await readLocalDependents({ database, caller, view }, name, after);
  const cached = view.offerOf ? await readCachedDependents(database, name, after, view) : [];
  return [...local, ...cached].sort((a, b) => (a.name < b.name ? -1 : 1)).slice(0, MAX_RELATED + 1);
}

async function readLocalDependents(
  { database, caller, view }: IndexReader,
  name: string,
  after: string,
): Promise<Dependent[]> {
  const rows = await database
    .selectFrom("dependents")
    .innerJoin("bundles", "bundles.name", "dependent")
    .leftJoin("versions", (join) => join.onRef("versions.name", "=", "dependent").onRef("version", "=", "latest"))
    .select(["dependent as name", "spec", "access", "deprecated"])
    .where("dependents.name", "=", name)
    .where("dependent", ">", after)
    .where("dependent", "!=", name)
    .where(readableBy(caller))
    .orderBy("dependent")
    .limit(MAX_RELATED + 1)
    .execute();
  const shown: Dependent[] = [];
  for (const row of withinToken(caller, rows)) {
    const remaining = view.afterBlocks?.(row.name);
    const offer = remaining && (await remaining);
    if (!remaining || offer) shown.push({ name: row.name, spec: row.spec, ...localMarks(row, offer) });
  }
  return shown;
}

/** It reads on until the list is full, so that hidden bundles do not use up the limit. */
async function readCachedDependents(
  database: Database,
  name: string,
  after: string,
  view: IndexView,
): Promise<Dependent[]> {
  const shown: Dependent[] = [];
  for (let last: string | undefined = after; last !== undefined && shown.length <= MAX_RELATED;) {
    const rows: Omit<Dependent, keyof ListMarks>[] = await database
      .selectFrom("dependents")
      .innerJoin("indexed_listings", "indexed_listings.name", "dependent")
      .select(["dependent as name", "spec"])
      .where("dependents.name", "=", name)
      .where("dependent", ">", last)
      .where("dependent", "!=", name)
      .orderBy("dependent")
      .limit(MAX_RELATED + 1)
      .execute();
    const offers = await readOffers(
      database,
      rows.map((row) => row.name),
      view,
    );
    for (const row of rows) {
      const offer = offers.get(row.name);
      if (offer) shown.push({ ...row, ...cachedMarks(offer) });
    }
    last = rows[MAX_RELATED]?.name;
  }
  return shown;
}

/** The other bundles whose identifiers have the same name: for `acme.lint-cli`, `acme.lint` and `acme.lint-x64`. */
export async function readOtherQualifiers(database: Database, packageName: string, caller: Caller): Promise<string[]> {
  const { name } = BundleIdentifier.of(packageName);
  const rows = await database
    .selectFrom("bundles")
    .select(["name", "access"])
    // The character after "-" is ".".
    .where("name", ">=", name)
    .where("name", "<", `${name}.`)
    .where((where) => where("name", "=", name).or("name", ">=", `${name}-`))
    .where("name", "!=", packageName)
    .where("latest", "is not", null)
    .where(readableBy(caller))
    .orderBy("name")
    .limit(MAX_RELATED + 1)
    .execute();
  return withinToken(caller, rows).map((row) => row.name);
}

/**
 * With `withinToken`, this is `mayRead` in SQL. Filtering in the query keeps hidden bundles from using up the limit.
 */
function readableBy(caller: Caller): Expression<SqlBool> {
  const { user, groups, isAdmin } = caller;
  const where = expressionBuilder<Tables, "bundles">();
  if (isAdmin) return where.and([]);
  const owners = where.selectFrom("owners").select("user_name").whereRef("owners.name", "=", "bundles.name");
  const grants = where.selectFrom("grants").select("group_name").whereRef("grants.name", "=", "bundles.name");
  const mayKnow = where.or([
    where("access", "=", "public"),
    ...(user === undefined ? [] : [where.exists(owners.where("user_name", "=", user))]),
    ...(groups.size === 0 ? [] : [where.exists(grants.where("group_name", "in", [...groups]))]),
  ]);
  return where.and([mayKnow, withinReadLimit(caller, "bundles")]);
}

function withinToken<Row extends Pick<Tables["bundles"], "name" | "access">>(caller: Caller, rows: Row[]): Row[] {
  return rows.filter(({ name, access }) => access === "public" || tokenCovers(caller, name));
}
