import type { BundleRecord, BundleRights, Owner, Permission, VersionRecord } from "./records.js";
import type { Database } from "./schema.js";

export async function readBundle(database: Database, name: string): Promise<BundleRecord | undefined> {
  const bundle = await database
    .selectFrom("bundles")
    .select(["revision", "created_at as createdAt", "modified_at as modifiedAt"])
    .where("name", "=", name)
    .executeTakeFirst();
  if (!bundle) return undefined;
  const [rights] = await readRights(database, [name]);
  if (!rights) return undefined;
  const versions = await readVersions(database, name);
  const tags = await readTags(database, name);
  // Clients count on `latest`. Until a version is published as that, the first one stands in.
  const latest = tags.get("latest") ?? versions[0]?.version;
  return {
    ...bundle,
    ...rights,
    origin: "local",
    versions: new Map(versions.map((record) => [record.version, record])),
    tags: latest === undefined ? tags : new Map([["latest", latest], ...tags]),
    readme: latest === undefined ? undefined : await readReadme(database, name, latest),
  };
}

/** The tags that have been set, so without a stand-in for `latest`. */
export async function readTags(database: Database, name: string): Promise<Map<string, string>> {
  const query = database.selectFrom("tags").select(["tag", "version"]).where("name", "=", name).orderBy("tag");
  return new Map((await query.execute()).map(({ tag, version }) => [tag, version]));
}

/** The rights to the named bundles, to the restricted ones, or to all that have a version. Sorted by name. */
export async function readRights(
  database: Database,
  which: readonly string[] | "restricted" | "published",
): Promise<BundleRights[]> {
  const published = database.selectFrom("versions").select("name").where("unpublished_at", "is", null);
  const chosen = database.selectFrom("bundles").where((where) => {
    if (which === "restricted") return where("access", "=", "restricted");
    return where("name", "in", which === "published" ? published : which);
  });
  const bundles = await chosen.select(["name", "access"]).orderBy("name").execute();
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
    .where("owners.name", "in", chosen.select("name"))
    .orderBy("user_name")
    .execute();
  for (const { name, user, email } of owners) rights.get(name)?.owners.push({ name: user, email });
  const grants = await database.selectFrom("grants").selectAll().where("name", "in", chosen.select("name")).execute();
  for (const { name, group_name: group, permission } of grants) rights.get(name)?.grants.set(group, permission);
  return [...rights.values()];
}

async function readVersions(database: Database, name: string): Promise<VersionRecord[]> {
  const rows = await database
    .selectFrom("versions")
    .select(["version", "integrity", "shasum", "files", "manifest", "deprecated"])
    .select(["published_at as publishedAt", "published_by as publishedBy"])
    .select(["packed_bytes as packedBytes", "unpacked_bytes as unpackedBytes"])
    .where("name", "=", name)
    .where("unpublished_at", "is", null)
    .orderBy("revision")
    .execute();
  return rows.map((row) => ({ ...row, deprecated: row.deprecated ?? undefined }));
}

async function readReadme(database: Database, name: string, version: string): Promise<string | undefined> {
  const query = database.selectFrom("versions").select("readme").where("name", "=", name);
  return (await query.where("version", "=", version).executeTakeFirstOrThrow()).readme ?? undefined;
}
