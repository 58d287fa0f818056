import { isDeepStrictEqual } from "node:util";
import { RookeryError } from "../../bundle/errors.js";
import { compareVersions, isPrerelease, newestRelease } from "../../bundle/versions/version.js";
import { recordChange } from "./changes.js";
import { checkLetterCase, stateOf } from "./conflicts.js";
import { indexDependencies } from "./dependents.js";
import { publishedVersions, readHead, readTag, readTags } from "./reading.js";
import type { BundleHead, Permission, Publication, VersionContent } from "./records.js";
import type { Database, Tables } from "./schema.js";
import { indexBundle } from "./search/indexing.js";

/** `repeated` means that the same bytes were there already, as when a client retries. */
export type PublishOutcome = "created" | "repeated";

/** Both databases limit the values that one statement can take. */
const VERSIONS_PER_QUERY = 500;
/** What the next holder of a name must not inherit. Each comes before those that it refers to. */
const TABLES_OF_A_BUNDLE = ["downloads", "grants", "owners", "tags", "versions", "bundles"] as const;

/** Edits one bundle within a write transaction. It checks no permissions: its caller must. */
export class BundleDraft {
  #now = new Date().toISOString();
  readonly #revision: number;
  #versionsOrTagsChanged = false;

  private constructor(
    readonly transaction: Database,
    readonly name: string,
    /** The bundle as the transaction found it. Undefined if the name is free. */
    readonly before: BundleHead | undefined,
  ) {
    this.#revision = (before?.revision ?? 0) + 1;
  }

  static async open(transaction: Database, name: string): Promise<BundleDraft> {
    return new BundleDraft(transaction, name, await readHead(transaction, name));
  }

  /** The version that a tag has been set to. The fallback of an unset `latest` to the first version does not count. */
  tagged(tag: string): Promise<string | undefined> {
    return readTag(this.transaction, this.name, tag);
  }

  /**
   * The deprecation message of each of these versions that is published. It is empty if the version is not deprecated.
   */
  async deprecationsOf(versions: readonly string[]): Promise<Map<string, string>> {
    const messages = new Map<string, string>();
    for (let start = 0; start < versions.length; start += VERSIONS_PER_QUERY) {
      const rows = await this.transaction
        .selectFrom("versions")
        .select(["version", "deprecated", "unpublished_at"])
        .where("name", "=", this.name)
        .where("version", "in", versions.slice(start, start + VERSIONS_PER_QUERY))
        .execute();
      for (const row of rows) if (row.unpublished_at === null) messages.set(row.version, row.deprecated ?? "");
    }
    return messages;
  }

  async has(version: string): Promise<boolean> {
    return (await this.deprecationsOf([version])).size > 0;
  }

  /** Every published version. Slow for a bundle with thousands. */
  versions(): Promise<Pick<VersionContent, "version" | "integrity">[]> {
    return publishedVersions(this.transaction, this.name).select(["version", "integrity"]).execute();
  }

  /** Dates this change to when it was made on another server, but never before the bundle's last one. */
  backdate(time: string): void {
    this.#now = this.before && this.before.modifiedAt > time ? this.before.modifiedAt : time;
  }

  /** Creates the bundle. Throws if the name is taken. */
  async create(owner: string, createdAt = this.#now): Promise<void> {
    const { transaction, name } = this;
    await checkLetterCase(transaction, name);
    const created = await transaction
      .insertInto("bundles")
      .values({ name, revision: 0, access: "public", created_at: createdAt, modified_at: this.#now })
      .onConflict((conflict) => conflict.doNothing())
      .returning("name")
      .executeTakeFirst();
    if (!created) throw new RookeryError("CONFLICT", `The name ${name} has just been taken`);
    await this.setOwners([owner]);
  }

  /** Adds a version, or brings back an unpublished one. Its tarball must be in the blob store already. */
  async publish(publication: Publication, tags: readonly string[]): Promise<PublishOutcome> {
    const { version } = publication;
    const state = await stateOf(this.transaction, this.name, publication);
    const restored = { unpublished_at: null, ...provenanceColumns(publication.provenance) };
    // A version from before the name was released has no row to bring back.
    const isBack = state === "unpublished" && (await this.#updateVersion(version, restored));
    if (state !== "published" && !isBack) await this.#insertVersion(publication);
    for (const tag of tags) if (movesTag(tag, await this.tagged(tag), version)) await this.setTag(tag, version);
    return state === "published" ? "repeated" : "created";
  }

  /** Hides versions and drops their tags, except that `latest` moves to the newest release that is left. */
  async unpublish(versions: readonly string[]): Promise<void> {
    const gone = new Set(versions);
    for (const version of gone)
      await this.#updateVersion(version, { unpublished_at: this.#now, ...provenanceColumns() });
    const successor = newestRelease((await this.versions()).map(({ version }) => version));
    for (const [tag, version] of await readTags(this.transaction, this.name)) {
      if (!gone.has(version)) continue;
      await (tag === "latest" && successor !== undefined ? this.setTag(tag, successor) : this.removeTag(tag));
    }
  }

  /** Removes a bundle that has no version left, so that its name is free. Gives the numbers that stay taken. */
  async release(): Promise<string[]> {
    const { transaction, name } = this;
    const left = await publishedVersions(transaction, name).select("version").limit(1).executeTakeFirst();
    if (left) {
      throw new RookeryError(
        "CONFLICT",
        `${name}@${left.version} is still published here. Unpublish every version first`,
      );
    }
    const used = await transaction
      .selectFrom("versions")
      .select(["version", "integrity"])
      .where("name", "=", name)
      .execute();
    for (let start = 0; start < used.length; start += VERSIONS_PER_QUERY) {
      const rows = used.slice(start, start + VERSIONS_PER_QUERY).map((row) => ({ ...row, name: name.toLowerCase() }));
      await transaction
        .insertInto("released_versions")
        .values(rows)
        .onConflict((conflict) => conflict.doNothing())
        .execute();
    }
    for (const table of TABLES_OF_A_BUNDLE) await transaction.deleteFrom(table).where("name", "=", name).execute();
    await recordChange(transaction, "bundle", name);
    return used.map(({ version }) => version).sort(compareVersions);
  }

  /** An empty message lifts the deprecation. */
  async deprecate(version: string, message: string): Promise<void> {
    const deprecated = storable(message);
    if ((await this.deprecationsOf([version])).get(version) === (deprecated ?? "")) return;
    await this.#updateVersion(version, { deprecated });
  }

  async setTag(tag: string, version: string): Promise<void> {
    if ((await this.tagged(tag)) === version) return;
    this.#versionsOrTagsChanged = true;
    await this.transaction
      .insertInto("tags")
      .values({ name: this.name, tag, version })
      .onConflict((conflict) => conflict.columns(["name", "tag"]).doUpdateSet({ version }))
      .execute();
  }

  async removeTag(tag: string): Promise<void> {
    if ((await this.tagged(tag)) === undefined) return;
    this.#versionsOrTagsChanged = true;
    await this.transaction.deleteFrom("tags").where("name", "=", this.name).where("tag", "=", tag).execute();
  }

  async setOwners(users: readonly string[]): Promise<void> {
    const { transaction, name } = this;
    const rows = [...new Set(users)].map((user) => ({ name, user_name: user }));
    await transaction.deleteFrom("owners").where("name", "=", name).execute();
    await transaction.insertInto("owners").values(rows).execute();
  }

  async setAccess(access: "public" | "restricted"): Promise<void> {
    await this.transaction.updateTable("bundles").set({ access }).where("name", "=", this.name).execute();
  }

  /** Without a permission, takes the group's grant away. */
  async setGrant(group: string, permission: Permission | undefined): Promise<void> {
    const { transaction, name } = this;
    await transaction.deleteFrom("grants").where("name", "=", name).where("group_name", "=", group).execute();
    if (permission) await transaction.insertInto("grants").values({ name, group_name: group, permission }).execute();
  }

  /** If anything changed, raises the bundle's revision, records the change and updates the indexes. */
  async finish(): Promise<void> {
    const { transaction, name, before } = this;
    const head = await readHead(transaction, name);
    if (!head) return;
    const latest = (await this.tagged("latest")) ?? (await this.#firstVersion());
    const after = { ...head, latest };
    const hasSameHead = isDeepStrictEqual(after, before);
    if (hasSameHead && !this.#versionsOrTagsChanged) return;
    const stamp = { revision: this.#revision, modified_at: this.#now, latest: latest ?? null };
    await transaction.updateTable("bundles").set(stamp).where("name", "=", name).execute();
    await recordChange(transaction, "bundle", name);
    if (!hasSameHead) await indexBundle(transaction, after);
    if (latest !== before?.latest) await indexDependencies(transaction, after);
  }

  async #firstVersion(): Promise<string | undefined> {
    const first = await publishedVersions(this.transaction, this.name).select("version").limit(1).executeTakeFirst();
    return first?.version;
  }

  async #insertVersion(added: Publication): Promise<void> {
    this.#versionsOrTagsChanged = true;
    await this.transaction
      .insertInto("versions")
      .values({
        name: this.name,
        version: added.version,
        revision: this.#revision,
        integrity: added.integrity,
        shasum: added.shasum,
        packed_bytes: added.packedBytes,
        unpacked_bytes: added.unpackedBytes,
        files: added.files,
        manifest: added.manifest,
        readme: storable(added.readme),
        deprecated: storable(added.deprecated),
        published_by: added.publisher,
        trusted_publisher: added.trustedPublisher ? JSON.stringify(added.trustedPublisher) : null,
        ...provenanceColumns(added.provenance),
        published_at: added.publishedAt ?? this.#now,
      })
      .execute();
  }

  /** False if the version has no row. */
  async #updateVersion(version: string, change: Partial<Tables["versions"]>): Promise<boolean> {
    this.#versionsOrTagsChanged = true;
    const update = this.transaction.updateTable("versions").set(change);
    const result = await update.where("name", "=", this.name).where("version", "=", version).executeTakeFirst();
    return result.numUpdatedRows > 0;
  }
}

/**
 * Whether a publish moves the tag. Clients send `latest` when the user named no tag, so `latest` only moves forward:
 * any release outranks any prerelease, and otherwise the newer wins. The order of publishing then does not matter.
 * Other tags always move.
 */
function movesTag(tag: string, from: string | undefined, to: string): boolean {
  if (tag !== "latest" || from === undefined) return from !== to;
  return isPrerelease(from) === isPrerelease(to) ? compareVersions(to, from) > 0 : isPrerelease(from);
}

function provenanceColumns(
  provenance?: Publication["provenance"],
): Pick<Tables["versions"], "provenance" | "provenance_type"> {
  return { provenance: provenance?.text ?? null, provenance_type: provenance?.predicateType ?? null };
}

/** Neither database can hold NUL in text. */
function storable(text: string | undefined): string | null {
  return text ? text.replaceAll("\0", "\ufffd") : null;
}
