// The queries that read bundles from the catalog.
import type { SelectQueryBuilder } from "kysely";
import type {
  BundleHead,
  BundleOwner,
  BundleRecord,
  BundleRights,
  Permission,
  TrustedJob,
  VersionRecord,
} from "./records.js";
import type { Database, Tables } from "./schema.js";

/** Selects bundles: those that a user owns or that are in the scope of the user's name, or those granted to a group. */
export type UserOrGroup = { readonly user: string } | { readonly group: string };

type NameQuery = SelectQueryBuilder<Tables, never, { name: string }>;
type VersionQuery = SelectQueryBuilder<Tables, "versions", object>;

const MAX_VERSIONS_READ_WHOLE = 100;

export async function readBundle(database: Database, name: string): Promise<BundleRecord | undefined> {
  const head = await readHead(database, name);
  if (!head) return undefined;
  const { latest, ...bundle } = head;
  const versions = await readVersions(publishedVersions(database, name));
  const tags = await readTags(database, name);
  return {
    ...bundle,
    origin: "local",
    versions,
    tags: latest === undefined ? tags : new Map([["latest", latest], ...tags]),
    readme: latest === undefined ? undefined : await readReadme(database, name, latest),
  };
}

/** The bundle with only the version and tag that `wanted` names. Undefined if it is small enough to be read whole. */
export async function readExcerpt(database: Database, name: string, wanted: string): Promise<BundleRecord | undefined> {
  const surplus = publishedVersions(database, name).select("version").limit(1).offset(MAX_VERSIONS_READ_WHOLE);
  const head = (await surplus.executeTakeFirst()) && (await readHead(database, name));
  if (!head) return undefined;
  const { latest, ...bundle } = head;
  const tagged = wanted === "latest" ? latest : await readTag(database, name, wanted);
  const one = publishedVersions(database, name)
    .clearOrderBy()
    .where("version", "=", tagged ?? wanted);
  const tags = new Map(tagged === undefined ? [] : [[wanted, tagged]]);
  return { ...bundle, origin: "local", versions: await readVersions(one), tags, readme: undefined };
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

/** The tags that have been set. An unset `latest` is left out. */
export async function readTags(database: Database, name: string): Promise<Map<string, string>> {
  const query = database.selectFrom("tags").select(["tag", "version"]).where("name", "=", name).orderBy("tag");
  return new Map((await query.execute()).map(({ tag, version }) => [tag, version]));
}

export async function readTag(database: Database, name: string, tag: string): Promise<string | undefined> {
  const query = database.selectFrom("tags").select("version").where("name", "=", name);
  return (await query.where("tag", "=", tag).executeTakeFirst())?.version;
}

export async function readRights(database: Database, names: readonly string[]): Promise<BundleRights[]> {
  if (names.length === 0) return [];
  const bundles = await database.selectFrom("bundles").select(["name", "access"]).where("name", "in", names).execute();
  return rightsOf(database, bundles, names);
}

/** Only bundles that have a version, sorted by name. */
export function readRightsHeld(database: Database, holder: UserOrGroup): Promise<BundleRights[]> {
  return readPublishedRights(database, namesHeld(database, holder));
}

/** Of the bundles that are `name` with qualifiers. Only those that have a version, sorted by name. */
export function readQualifiedRights(database: Database, name: string): Promise<BundleRights[]> {
  const [first, beyond] = qualifiedRange(name);
  const names = database.selectFrom("bundles").select("name").where("name", ">=", first).where("name", "<", beyond);
  return readPublishedRights(database, names);
}

/** The range of an index that holds `name` with any qualifiers. The character after "-" is ".". */
export function qualifiedRange(name: string): [first: string, beyond: string] {
  return [`${name}-`, `${name}.`];
}

async function readPublishedRights(database: Database, names: NameQuery): Promise<BundleRights[]> {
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
export function publishedVersions(database: Database, name: string): VersionQuery {
  const versions = database.selectFrom("versions").where("name", "=", name).where("unpublished_at", "is", null);
  return versions.orderBy("revision").orderBy("version");
}

/** The row of one version, published or not. */
export function versionRow(database: Database, name: string, version: string): VersionQuery {
  return database.selectFrom("versions").where("name", "=", name).where("version", "=", version);
}

function namesHeld(database: Database, holder: UserOrGroup): NameQuery {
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
      {
        name,
        restricted: access === "restricted",
        owners: new Array<BundleOwner>(),
        grants: new Map<string, Permission>(),
      },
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

async function readVersions(versions: VersionQuery): Promise<Map<string, VersionRecord>> {
  const rows = await versions
    .select(["version", "integrity", "shasum", "files", "manifest", "deprecated"])
    .select(["published_at as publishedAt", "published_by as publishedBy"])
    .select(["packed_bytes as packedBytes", "unpacked_bytes as unpackedBytes"])
    .select(["trusted_publisher as job", "provenance_type as predicateType"])
    .execute();
  return new Map(
    rows.map(({ job, predicateType, ...row }) => [
      row.version,
      {
        ...row,
        deprecated: row.deprecated ?? undefined,
        ...(job !== null && { trustedPublisher: JSON.parse(job) as TrustedJob }),
        ...(predicateType !== null && { attestations: { provenance: { predicateType } } }),
      },
    ]),
  );
}

async function readReadme(database: Database, name: string, version: string): Promise<string | undefined> {
  return (await versionRow(database, name, version).select("readme").executeTakeFirstOrThrow()).readme ?? undefined;
}
