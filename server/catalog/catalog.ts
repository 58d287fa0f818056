import { RookeryError } from "../../bundle/errors.js";
import { compareVersions, isPrerelease } from "../../bundle/version.js";
import type { Database } from "./schema.js";

/** What never changes about a version. */
export interface VersionContent {
  readonly version: string;
  readonly integrity: string;
  readonly shasum: string;
  readonly packedBytes: number;
  readonly unpackedBytes: number;
  readonly files: number;
  /** As JSON text, which is smaller than its objects and of a known size. */
  readonly manifest: string;
}

export interface VersionRecord extends VersionContent {
  readonly publishedAt: string;
}

/** All that the catalog holds on a name, as of one revision. */
export interface BundleRecord {
  readonly name: string;
  readonly revision: number;
  readonly createdAt: string;
  readonly modifiedAt: string;
  /** In the order of publishing. */
  readonly versions: ReadonlyMap<string, VersionRecord>;
  /** Always has `latest`. */
  readonly tags: ReadonlyMap<string, string>;
  /** That of the `latest` version. */
  readonly readme: string | undefined;
}

export interface Publication extends VersionContent {
  readonly name: string;
  readonly readme: string | undefined;
  readonly tags: readonly string[];
  readonly publisher: string;
}

/** `repeated` means that the same bytes were there already, as when a client retries. */
export type PublishOutcome = "created" | "repeated";

/** Which bundles, versions and tags there are. The tarballs themselves are in the blob store. */
export class Catalog {
  readonly #listeners: ((name: string) => void)[] = [];

  constructor(private readonly database: Database) {}

  /** Calls `listener` after each write to a bundle, before the writer hears the outcome. */
  onChange(listener: (name: string) => void): void {
    this.#listeners.push(listener);
  }

  read(name: string): Promise<BundleRecord | undefined> {
    const snapshot = this.database.transaction().setAccessMode("read only").setIsolationLevel("repeatable read");
    return snapshot.execute((transaction) => readBundle(transaction, name));
  }

  /** Throws the conflict that `publish` would throw now, so that a doomed tarball need not be stored. */
  async checkConflict(publication: Publication): Promise<void> {
    await isRepeat(this.database, publication);
  }

  /** Adds a version and its tags, durably and all at once. Its tarball must be in the blob store already. */
  async publish(publication: Publication): Promise<PublishOutcome> {
    try {
      return await this.database.transaction().execute((transaction) => writePublication(transaction, publication));
    } finally {
      // Also on failure: a commit that reports an error may have happened.
      for (const listener of this.#listeners) listener(publication.name);
    }
  }
}

async function readBundle(database: Database, name: string): Promise<BundleRecord | undefined> {
  const bundle = await database
    .selectFrom("bundles")
    .select(["name", "revision", "created_at as createdAt", "modified_at as modifiedAt"])
    .where("name", "=", name)
    .executeTakeFirst();
  if (!bundle) return undefined;
  const versions = await database
    .selectFrom("versions")
    .select(["version", "integrity", "shasum", "files", "manifest", "published_at as publishedAt"])
    .select(["packed_bytes as packedBytes", "unpacked_bytes as unpackedBytes"])
    .where("name", "=", name)
    .orderBy("revision")
    .execute();
  const tags = await readTags(database, name);
  // Clients count on `latest`. Until a version is published as that, the first one stands in.
  const latest = tags.get("latest") ?? versions[0]?.version;
  if (latest === undefined) return undefined;
  const { readme } = await database
    .selectFrom("versions")
    .select("readme")
    .where("name", "=", name)
    .where("version", "=", latest)
    .executeTakeFirstOrThrow();
  return {
    ...bundle,
    versions: new Map(versions.map((record) => [record.version, record])),
    tags: new Map([["latest", latest], ...tags]),
    readme: readme ?? undefined,
  };
}

async function readTags(database: Database, name: string): Promise<Map<string, string>> {
  const query = database.selectFrom("tags").select(["tag", "version"]).where("name", "=", name).orderBy("tag");
  return new Map((await query.execute()).map(({ tag, version }) => [tag, version]));
}

async function writePublication(database: Database, publication: Publication): Promise<PublishOutcome> {
  const { name, version } = publication;
  const now = new Date().toISOString();
  const revision = (await lockBundle(database, name, now)) + 1;
  const repeated = await isRepeat(database, publication);
  const current = await readTags(database, name);
  const movedTags = publication.tags.filter((tag) => movesTag(tag, current.get(tag), version));
  if (repeated && movedTags.length === 0) return "repeated";

  if (!repeated) await insertVersion(database, publication, revision, now);
  for (const tag of movedTags) {
    await database
      .insertInto("tags")
      .values({ name, tag, version })
      .onConflict((conflict) => conflict.columns(["name", "tag"]).doUpdateSet({ version }))
      .execute();
  }
  await database.updateTable("bundles").set({ revision, modified_at: now }).where("name", "=", name).execute();
  return repeated ? "repeated" : "created";
}

/** Makes the bundle's row if need be, and returns its revision. The idle update makes other writers of it wait. */
async function lockBundle(database: Database, name: string, now: string): Promise<number> {
  const { revision } = await database
    .insertInto("bundles")
    .values({ name, revision: 0, created_at: now, modified_at: now })
    .onConflict((conflict) => conflict.column("name").doUpdateSet((row) => ({ revision: row.ref("bundles.revision") })))
    .returning("revision")
    .executeTakeFirstOrThrow();
  return revision;
}

/** Whether this very tarball is published already. Throws if another one has its version. */
async function isRepeat(database: Database, { name, version, integrity }: Publication): Promise<boolean> {
  const existing = await database
    .selectFrom("versions")
    .select("integrity")
    .where("name", "=", name)
    .where("version", "=", version)
    .executeTakeFirst();
  if (existing && existing.integrity !== integrity) {
    throw new RookeryError("VERSION_CONFLICT", `${name}@${version} is already published, with other content`, {
      hint: "A version never changes. Publish this as a new one.",
    });
  }
  return existing !== undefined;
}

async function insertVersion(database: Database, added: Publication, revision: number, now: string): Promise<void> {
  await database
    .insertInto("versions")
    .values({
      name: added.name,
      version: added.version,
      revision,
      integrity: added.integrity,
      shasum: added.shasum,
      packed_bytes: added.packedBytes,
      unpacked_bytes: added.unpackedBytes,
      files: added.files,
      manifest: added.manifest,
      // Neither database can hold NUL in text.
      readme: added.readme?.replaceAll("\0", "\ufffd") ?? null,
      published_by: added.publisher,
      published_at: now,
    })
    .execute();
}

/**
 * Clients send `latest` when the user named no tag, so it only moves forward: any release outranks any prerelease,
 * and otherwise the newer wins. It thus ends up the same in whatever order versions arrive. Other tags go where told.
 */
function movesTag(tag: string, from: string | undefined, to: string): boolean {
  if (tag !== "latest" || from === undefined) return from !== to;
  return isPrerelease(from) === isPrerelease(to) ? compareVersions(to, from) > 0 : isPrerelease(from);
}
