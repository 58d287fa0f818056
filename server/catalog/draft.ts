import { isDeepStrictEqual } from "node:util";
import { RookeryError } from "../../bundle/errors.js";
import { compareVersions, isPrerelease, newestRelease } from "../../bundle/version.js";
import { recordChange } from "./changes.js";
import { checkLetterCase, stateOf } from "./conflicts.js";
import { readBundle, readTags } from "./reading.js";
import type { BundleRecord, Permission, Publication } from "./records.js";
import type { Database, Tables } from "./schema.js";
import { indexBundle } from "./search.js";

/** `repeated` means that the same bytes were there already, as when a client retries. */
export type PublishOutcome = "created" | "repeated";

/** One bundle within a transaction, which no other writer can touch. Who may change it is for the caller to judge. */
export class BundleDraft {
  readonly #now = new Date().toISOString();
  readonly #revision: number;

  private constructor(
    readonly transaction: Database,
    readonly name: string,
    /** The bundle as the transaction found it. Undefined if the name is free. */
    readonly before: BundleRecord | undefined,
  ) {
    this.#revision = (before?.revision ?? 0) + 1;
  }

  static async open(transaction: Database, name: string): Promise<BundleDraft> {
    // The idle update makes other writers of the bundle wait.
    await transaction.updateTable("bundles").set({ name }).where("name", "=", name).execute();
    return new BundleDraft(transaction, name, await readBundle(transaction, name));
  }

  /** Takes a free name. */
  async create(owner: string): Promise<void> {
    const { transaction, name } = this;
    await checkLetterCase(transaction, name);
    const created = await transaction
      .insertInto("bundles")
      .values({ name, revision: 0, access: "public", created_at: this.#now, modified_at: this.#now })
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
    if (state === "new") await this.#insertVersion(publication);
    if (state === "unpublished") await this.#updateVersion(version, { unpublished_at: null });
    const current = await readTags(this.transaction, this.name);
    for (const tag of tags) if (movesTag(tag, current.get(tag), version)) await this.setTag(tag, version);
    return state === "published" ? "repeated" : "created";
  }

  /** Hides versions and drops their tags, except that `latest` moves to the newest release that is left. */
  async unpublish(versions: readonly string[]): Promise<void> {
    const gone = new Set(versions);
    for (const version of gone) await this.#updateVersion(version, { unpublished_at: this.#now });
    const successor = newestRelease([...(this.before?.versions.keys() ?? [])].filter((kept) => !gone.has(kept)));
    for (const [tag, version] of this.before?.tags ?? []) {
      if (!gone.has(version)) continue;
      await (tag === "latest" && successor !== undefined ? this.setTag(tag, successor) : this.removeTag(tag));
    }
  }

  /** An empty message lifts the deprecation. */
  async deprecate(version: string, message: string): Promise<void> {
    await this.#updateVersion(version, { deprecated: storable(message) });
  }

  async setTag(tag: string, version: string): Promise<void> {
    await this.transaction
      .insertInto("tags")
      .values({ name: this.name, tag, version })
      .onConflict((conflict) => conflict.columns(["name", "tag"]).doUpdateSet({ version }))
      .execute();
  }

  async removeTag(tag: string): Promise<void> {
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

  /** Gives the bundle its next revision and its entry in the search index, unless it is as it was. */
  async finish(): Promise<void> {
    const { transaction, name, before } = this;
    const after = await readBundle(transaction, name);
    if (!after || isDeepStrictEqual(after, before)) return;
    const stamp = { revision: this.#revision, modified_at: this.#now };
    await transaction.updateTable("bundles").set(stamp).where("name", "=", name).execute();
    await recordChange(transaction, "bundle", name);
    if (after.tags.get("latest") !== before?.tags.get("latest")) await indexBundle(transaction, after);
  }

  async #insertVersion(added: Publication): Promise<void> {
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
        published_at: this.#now,
      })
      .execute();
  }

  async #updateVersion(version: string, change: Partial<Tables["versions"]>): Promise<void> {
    const update = this.transaction.updateTable("versions").set(change);
    await update.where("name", "=", this.name).where("version", "=", version).execute();
  }
}

/**
 * Clients send `latest` when the user named no tag, so it only moves forward: any release outranks any prerelease,
 * and otherwise the newer wins. It thus ends up the same in whatever order versions arrive. Other tags go where told.
 */
function movesTag(tag: string, from: string | undefined, to: string): boolean {
  if (tag !== "latest" || from === undefined) return from !== to;
  return isPrerelease(from) === isPrerelease(to) ? compareVersions(to, from) > 0 : isPrerelease(from);
}

/** Neither database can hold NUL in text. */
function storable(text: string | undefined): string | null {
  return text ? text.replaceAll("\0", "\ufffd") : null;
}
