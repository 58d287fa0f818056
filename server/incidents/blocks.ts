import { createHash } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import { quote, RookeryError } from "../../bundle/errors.js";
import { type AuditEvent, AuditLog } from "../accounts/audit-log.js";
import { type ChangeFeed, LEASE_MS, recordChange } from "../catalog/changes.js";
import type { BlockedVersions, BundleRecord } from "../catalog/records.js";
import type { Database } from "../catalog/schema.js";
import { PatternIndex, VersionPattern } from "../upstream/block-list.js";
import { repairTags } from "../upstream/policy.js";
import { readSpec } from "./spec.js";

export interface BlockInfo {
  readonly spec: string;
  readonly reason: string;
  readonly user: string;
  readonly created: string;
}

interface Block {
  readonly pattern: VersionPattern;
  /** The end of a sentence about a name or a version. */
  readonly refusal: string;
}

/** What administrators have blocked, be it published here or an upstream's. Each process has all of it in memory. */
export class Blocks {
  #index = new PatternIndex<Block>();
  /** A record has one view until a block changes, since the response cache compares records by identity. */
  #views = new WeakMap<BundleRecord, BundleRecord>();

  constructor(
    private readonly database: Database,
    private readonly changes: ChangeFeed,
  ) {
    changes.followInBatches("blocks", (specs) => this.#reload(specs));
  }

  /** The newest come first. */
  list(): Promise<BlockInfo[]> {
    return this.database
      .selectFrom("blocks")
      .select(["spec", "reason", "made_by as user", "made_at as created"])
      .orderBy("made_at", "desc")
      .orderBy("spec")
      .execute();
  }

  /** A spec that is blocked already gets the new reason. */
  async add(user: string, written: string, reason: string): Promise<BlockInfo> {
    const spec = readSpec(written).text;
    const row = { spec, reason, made_by: user, made_at: new Date().toISOString() };
    await this.#write({ user, action: "block.add", subject: spec, detail: { reason } }, (transaction) =>
      transaction
        .insertInto("blocks")
        .values(row)
        .onConflict((conflict) => conflict.column("spec").doUpdateSet(row))
        .execute(),
    );
    return { spec, reason, user, created: row.made_at };
  }

  async remove(user: string, written: string): Promise<void> {
    const { text: spec, prefix } = readSpec(written);
    await this.#write({ user, action: "block.remove", subject: spec }, async (transaction) => {
      const { numDeletedRows } = await transaction.deleteFrom("blocks").where("spec", "=", spec).executeTakeFirst();
      if (numDeletedRows > 0) return;
      const near = this.#index.on(prefix).map(({ pattern }) => quote(pattern.text));
      const others = near.length > 0 ? `. Write it as it was added: ${near.slice(0, 5).join(", ")}` : "";
      throw new RookeryError("NOT_FOUND", `There is no block ${quote(spec)}${others}`);
    });
  }

  concerns(name: string): boolean {
    return this.#index.on(name).length > 0;
  }

  /**
   * Throws `FORBIDDEN`, with the reason, if the whole name or this version is blocked, whether or not it exists. A name
   * that `isHidden` from the caller meets only the wildcards, as any other block would show that it is in use.
   */
  check(name: string, version?: string, { isHidden = false } = {}): void {
    const blocks = this.#index.on(name).filter(({ pattern }) => pattern.hasWildcard || !isHidden);
    const block = firstCovering(blocks, version);
    if (!block) return;
    throw new RookeryError("FORBIDDEN", `${block.pattern.range ? `${name}@${version}` : name} ${block.refusal}`);
  }

  /** Undefined if none of them is blocked. */
  among(name: string, versions: Iterable<string>): BlockedVersions | undefined {
    const blocks = this.#index.on(name);
    if (blocks.length === 0) return undefined;
    const reasons = new Map<string, string>();
    for (const version of [...versions].sort()) {
      const block = firstCovering(blocks, version);
      if (block) reasons.set(version, block.refusal);
    }
    if (reasons.size === 0) return undefined;
    const hash = createHash("sha256").update(JSON.stringify([...reasons]));
    return { reasons, digest: hash.digest("hex").slice(0, 16) };
  }

  /** The bundle without its blocked versions, which may leave none. */
  view(bundle: BundleRecord): BundleRecord {
    let view = this.#views.get(bundle);
    if (view) return view;
    // A block is the better reason for a version that is withheld anyway.
    const versions = [...bundle.versions.keys(), ...(bundle.withheld?.keys() ?? [])];
    this.#views.set(bundle, (view = without(bundle, this.among(bundle.name, versions))));
    return view;
  }

  /** Resolves only once every process's lease has ended, so that none serves by the old blocks afterwards. */
  async #write(event: AuditEvent, change: (transaction: Database) => Promise<unknown>): Promise<void> {
    try {
      await this.database.transaction().execute(async (transaction) => {
        await change(transaction);
        await new AuditLog(transaction).record(event);
        await recordChange(transaction, "blocks", event.subject);
      });
    } finally {
      // Also on failure: a commit that reports an error may have happened.
      this.changes.expire();
    }
    await setTimeout(LEASE_MS);
  }

  async #reload(changed: string[] | undefined): Promise<void> {
    const views = this.#views;
    const all = this.database.selectFrom("blocks").select(["spec", "reason"]);
    const rows = await (changed === undefined ? all : all.where("spec", "in", changed)).execute();
    // A poll that timed out goes on, and its late rows must not undo what a later poll has read.
    if (views !== this.#views) return this.#reload(changed);
    if (changed === undefined) this.#index = new PatternIndex();
    else for (const spec of changed) this.#index.delete(new VersionPattern(spec));
    for (const { spec, reason } of rows) {
      this.#index.add({ pattern: new VersionPattern(spec), refusal: `is blocked on this server: "${reason}"` });
    }
    this.#views = new WeakMap();
  }
}

/** By text, so that every process gives the same reason, in whatever order it learned of the blocks. */
function firstCovering(blocks: readonly Block[], version: string | undefined): Block | undefined {
  const covering = blocks.filter(({ pattern }) => pattern.coversVersion(version));
  return covering.sort((a, b) => (a.pattern.text < b.pattern.text ? -1 : 1))[0];
}

function without(bundle: BundleRecord, blocked: BlockedVersions | undefined): BundleRecord {
  if (!blocked) return bundle;
  const versions = new Map([...bundle.versions].filter(([version]) => !blocked.reasons.has(version)));
  const tags = repairTags(Object.fromEntries(bundle.tags), [...versions.keys()]);
  return {
    ...bundle,
    versions,
    tags,
    readme: tags.get("latest") === bundle.tags.get("latest") ? bundle.readme : undefined,
    withheld: new Map([...(bundle.withheld ?? []), ...blocked.reasons]),
    blocked,
  };
}
