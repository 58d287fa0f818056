import type { SelectQueryBuilder } from "kysely";
import type { BundleHead, BundleRecord, BundleRights, Owner, Permission, VersionRecord } from "./records.js";
import type { Database, Tables } from "./schema.js";

/** A `user` stands for the bundles that the user owns, and for those in the scope of that name. */
export type Holder = { readonly user: string } | { readonly group: string };

export async function readBundle(database: Database, name: string): Promise<BundleRecord | undefined> {
  const head = await readHead(database, name);
  if (!head) return undefined;
  const { latest, ...bundle } = head;
  const versions = await readVersions(database, name);
  const tags = await readTags(database, name);
  return {
    ...bundle,
    origin: "local",
    versions: new Map(versions.map((record) => [record.version, record])),
    tags: latest === undefined ? tags : new Map([["latest", latest], ...tags]),
    readme: latest === undefined ? undefined : await readReadme(database, name, latest),
  };
}

export async function readHead(database: Database, name: string): Promise<BundleHead | undefined> {
  const bundle = await database
    .selectFrom("bundles")
    .select(["name", "access", "revision", "latest", "created_at as createdAt", "modified_at as modifiedAt"])
    .where("name", "=", name)
    .executeTakeFirst();
  if (!bundle) return undefined;
  const { revision, latest, createdAt, modifiedAt } = bundle;
  const [rights] = await rightsOf(database, [bundle], [name]);
  return rights && { ...rights, revision, latest: latest ?? undefined, createdAt, modifiedAt };
}

/** The tags that have been set, so without a stand-in for `latest`. */
export async function readTags(database: Database, name: string): Promise<Map<string, string>> {
  const query = database.selectFrom("tags").select(["tag", "version"]).where("name", "=", name).orderBy("tag");
  return new Map((await query.execute()).map(({ tag, version }) => [tag, version]));
}

export async function readRights(database: Database, names: readonly string[]): Promise<BundleRights[]> {
  if (names.length === 0) return [];
  const bundles = await database.selectFrom("bundles").select(["name", "access"]).where("name", "in", names).execute();
  return rightsOf(database, bundles, names);
}

/** Only bundles that have a version, sorted by name. */
export async function readRightsHeld(database: Database, holder: Holder): Promise<BundleRights[]> {
  const names = namesHeld(database, holder);
  const bundles = await database
    .selectFrom("bundles")
    .select(["name", "access"])
    .where("name", "in", names)
    .where("latest", "is not", null)
    .orderBy("name")
    .execute();
  return rightsOf(database, bundles, names);
}

/** In the order of publishing. */
export function publishedVersions(database: Database, name: string): SelectQueryBuilder<Tables, "versions", object> {
  const versions = database.selectFrom("versions").where("name", "=", name).where("unpublished_at", "is", null);
  return versions.orderBy("revision").orderBy("version");
}

type NameQuery = SelectQueryBuilder<Tables, never, { name: string }>;

function namesHeld(database: Database, holder: Holder): NameQuery {
  if ("group" in holder) return database.selectFrom("grants").select("name").where("group_name", "=", holder.group);
  // The character after "/" is "0".
  const [first, beyond] = [`@${holder.user}/`, `@${holder.user}0`];
  const scoped = database.selectFrom("bundles").select("name").where("name", ">=", first).where("name", "<", beyond);
  return database.selectFrom("owners").select("name").where("user_name", "=", holder.user).unionAll(scoped);
}

async function rightsOf(
  database: Database,
  bundles: readonly Pick<Tables["bundles"], "name" | "access">[],
  names: readonly string[] | NameQuery,
): Promise<BundleRights[]> {
  const rights = new Map(
    bundles.map(({ name, access }) => [
      name,
      { name, restricted: access === "restricted", owners: new Array<Owner>(), grants: new Map<string, Permission>() },
    ]),
  );
  const owners = await database
    .selectFrom("owners")
    .innerJoin("users", "users.name", "owners.user_name")
    .select(["owners.name", "user_name as user", "email"])
    .where("owners.name", "in", names)
    .orderBy("user_name")
    .execute();
  for (const { name, user, email } of owners) rights.get(name)?.owners.push({ name: user, email });
  const grants = await database.selectFrom("grants").selectAll().where("name", "in", names).execute();
  for (const { name, group_name: group, permission } of grants) rights.get(name)?.grants.set(group, permission);
  return [...rights.values()];
}

async function readVersions(database: Database, name: string): Promise<VersionRecord[]> {
  const rows = await publishedVersions(database, name)
    .select(["version", "integrity", "shasum", "files", "manifest", "deprecated"])
    .select(["published_at as publishedAt", "published_by as publishedBy"])
    .select(["packed_bytes as packedBytes", "unpacked_bytes as unpackedBytes"])
    .execute();
  return rows.map((row) => ({ ...row, deprecated: row.deprecated ?? undefined }));
}

async function readReadme(database: Database, name: string, version: string): Promise<string | undefined> {
  const query = database.selectFrom("versions").select("readme").where("name", "=", name);
  return (await query.where("version", "=", version).executeTakeFirstOrThrow()).readme ?? undefined;
}
