import { quote, RookeryError } from "../../bundle/errors.js";
import { normalizeVersion } from "../../bundle/versions/version.js";
import type { Caller } from "../accounts/caller.js";
import { exists } from "../accounts/names.js";
import type { BundleDraft } from "../catalog/draft.js";
import type { BundleHead, Permission } from "../catalog/records.js";
import { readRevision } from "../metadata/revision.js";
import type { Services } from "../services.js";
import { checkTag } from "./claim.js";
import { type Right, Writer } from "./writer.js";

type EditorServices = Pick<Services, "accounts" | "blocks" | "catalog">;

const MAX_DEPRECATION_LENGTH = 4096;

/** One caller's changes to a published bundle. A `revision` is the `_rev` of the document that the client had read. */
export class Editor {
  private constructor(
    private readonly services: EditorServices,
    private readonly writer: Writer,
  ) {}

  /** Refuses a caller who may not write the bundle, so that the request's body need not be read. */
  static async open(services: EditorServices, caller: Caller, name: string): Promise<Editor> {
    const writer = await Writer.of(services.accounts, caller, name);
    const rights = await services.catalog.rightsTo(name);
    writer.check(rights && writer.knowsOf(rights) ? rights : notPublished(name), "write");
    return new Editor(services, writer);
  }

  setTag(tag: string, written: string): Promise<void> {
    return this.#edit("write", async (draft, bundle) => {
      const version = await versionIn(draft, written);
      await draft.setTag(checkTag(tag), version);
      await this.writer.record(draft, "tag.set", `${bundle.name}@${version}`, { tag });
    });
  }

  removeTag(tag: string): Promise<void> {
    return this.#edit("write", async (draft, { name }) => {
      if (tag === "latest") throw new RookeryError("INVALID_REQUEST", "The tag latest can be moved, but not removed");
      if ((await draft.tagged(tag)) === undefined) {
        throw new RookeryError("BUNDLE_NOT_FOUND", `${name} has no tag ${quote(tag)}`);
      }
      await draft.removeTag(tag);
      await this.writer.record(draft, "tag.remove", name, { tag });
    });
  }

  /** Takes messages by version. An empty one lifts a deprecation. */
  deprecate(messages: ReadonlyMap<string, string>, revision: string | undefined): Promise<void> {
    return this.#edit("write", async (draft, bundle) => {
      const current = await draft.deprecationsOf([...messages.keys()]);
      const changes = [...messages].filter(([version, text]) => text !== (current.get(version) ?? ""));
      // Only changed messages are checked: one that came from a manifest or an import may be longer.
      if (changes.some(([, text]) => text.length > MAX_DEPRECATION_LENGTH)) {
        throw new RookeryError(
          "INVALID_REQUEST",
          `A deprecation may have at most ${MAX_DEPRECATION_LENGTH} characters`,
        );
      }
      // A retried request changes nothing, and must succeed although the revision has risen.
      if (changes.length > 0 && revision !== undefined) checkRevision(bundle, revision);
      for (const [written, message] of changes) {
        const version = await versionIn(draft, written);
        await draft.deprecate(version, message);
        const id = `${bundle.name}@${version}`;
        await (message
          ? this.writer.record(draft, "deprecate", id, { message })
          : this.writer.record(draft, "undeprecate", id));
      }
    });
  }

  /**
   * Unpublishes the versions that `isDropped` picks, of those that the client saw, unless it has named them.
   * It succeeds if there are none, as in a retry.
   */
  unpublish(isDropped: (version: string) => boolean, revision: string, { isNamed = false } = {}): Promise<void> {
    return this.#edit("write", async (draft, bundle) => {
      const all = await draft.versions();
      const { blockedDigest } = readRevision(revision);
      const versions = all.map(({ version }) => version);
      const unseen = blockedDigest === undefined ? undefined : this.services.blocks.among(bundle.name, versions);
      const dropped = all.filter(({ version }) => (isNamed || !unseen?.reasons.has(version)) && isDropped(version));
      if (dropped.length === 0) return;
      checkRevision(bundle, revision);
      if (unseen?.digest !== blockedDigest) throw changedSince(bundle.name, revision);
      await this.writer.unpublish(draft, dropped);
    });
  }

  /** A client with no revision has not seen the owners either, so it can only add to them. */
  setOwners(users: readonly string[], revision: string | undefined): Promise<void> {
    return this.#edit("manage", async (draft, bundle) => {
      if (revision !== undefined) checkRevision(bundle, revision);
      const known = new Set<string>();
      for (const user of users) if (await exists(draft.transaction, "user", user)) known.add(user);
      const current = bundle.owners.map(({ name }) => name);
      const unknown = users.find((user) => !known.has(user) && !current.includes(user));
      if (unknown !== undefined) throw new RookeryError("INVALID_REQUEST", `There is no user ${quote(unknown)}`);
      const owners = [...new Set(revision === undefined ? [...current, ...users] : users)];
      if (!owners.some((owner) => known.has(owner))) {
        throw new RookeryError("INVALID_REQUEST", `${bundle.name} must keep at least one owner`);
      }
      await draft.setOwners(owners);
      await this.writer.record(draft, "owners.set", bundle.name, { owners });
    });
  }

  setAccess(access: "public" | "restricted"): Promise<void> {
    return this.#edit("manage", (draft) => this.writer.setAccess(draft, access));
  }

  grant(group: string, permission: Permission): Promise<void> {
    return this.#edit("manage", async (draft, { name }) => {
      if (!(await exists(draft.transaction, "group", group))) {
        throw new RookeryError("INVALID_REQUEST", `There is no group ${quote(group)}`);
      }
      await draft.setGrant(group, permission);
      await this.writer.record(draft, "access.grant", name, { group, permission });
    });
  }

  revoke(group: string): Promise<void> {
    return this.#edit("manage", async (draft, { name, grants }) => {
      if (!grants.has(group)) return;
      await draft.setGrant(group, undefined);
      await this.writer.record(draft, "access.revoke", name, { group });
    });
  }

  #edit(right: Right, edit: (draft: BundleDraft, bundle: BundleHead) => Promise<void>): Promise<void> {
    return this.services.catalog.write(this.writer.name, (draft) => {
      const bundle = draft.before ?? notPublished(draft.name);
      this.writer.check(bundle, right);
      return edit(draft, bundle);
    });
  }
}

/** Not a 404, which npm's unpublish takes for success. */
function notPublished(name: string): never {
  throw new RookeryError("FORBIDDEN", `${name} cannot be changed: it is not published on this server`);
}

function checkRevision({ name, revision }: BundleHead, seen: string): void {
  if (readRevision(seen).revision !== String(revision)) throw changedSince(name, seen);
}

function changedSince(name: string, seen: string): RookeryError {
  return new RookeryError("CONFLICT", `${name} has changed since it was read as revision ${quote(seen)}`, {
    hint: "Run the command again.",
  });
}

async function versionIn(draft: BundleDraft, written: string): Promise<string> {
  const version = normalizeVersion(written);
  if (version !== undefined && (await draft.has(version))) return version;
  throw new RookeryError("BUNDLE_NOT_FOUND", `${draft.name} has no version ${quote(written)}`);
}
