import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import { messageOf } from "../../bundle/errors.js";
import { recordChange } from "../catalog/changes.js";
import type { Database, Tables } from "../catalog/schema.js";
import { unavailable, type UpstreamConnection } from "./connection.js";
import type { UpstreamContext } from "./context.js";
import { nextListing, NO_LISTING, type UpstreamListing } from "./listing.js";

/** One state of a listing. It stays the same object for as long as it is cached and the upstream confirms it. */
export interface Snapshot {
  readonly listing: UpstreamListing;
  readonly digest: string;
  readonly bytes: number;
}

interface Entry {
  readonly snapshot: Snapshot;
  readonly etag: string | undefined;
  readonly checkedAt: number;
}

type Row = Pick<Tables["upstream_bundles"], "etag" | "checked_at" | "listing">;

const CACHE_BYTES = 128 * 1024 * 1024;
const OVERHEAD_BYTES = 512;
const LONGEST_ABSENCE_MS = 30_000;
/** How long a client waits for news of something that is cached. */
const PATIENCE_MS = 2000;

/** The upstream's metadata: from memory, else from the catalog, and from the upstream once that is too old. */
export class Listings {
  readonly #entries = new LRUCache<string, Entry>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ snapshot }) => OVERHEAD_BYTES + snapshot.bytes,
  });
  readonly #loading = new Map<string, Promise<Snapshot>>();
  readonly #refreshing = new Map<string, Promise<Entry>>();
  /** The stamps of this process's changes that the feed has yet to reach. They are no news here. */
  readonly #ownChanges = new Set<string>();
  /** From a wait in vain until the next answer. Meanwhile nobody waits for what is cached. */
  #isSilent = false;

  constructor(
    private readonly connection: UpstreamConnection,
    private readonly ttlMs: number,
    private readonly context: UpstreamContext,
  ) {
    context.changes.follow("upstream", (name, stamp = "") => {
      if (name === undefined) for (const cache of [this.#entries, this.#ownChanges]) cache.clear();
      else if (!this.#ownChanges.delete(stamp)) this.#entries.delete(name);
    });
  }

  /** A name that the upstream lacks has no versions. Throws `SERVER_UNAVAILABLE` if there is no telling. */
  async current(name: string): Promise<Snapshot> {
    return this.peek(name) ?? shared(this.#loading, name, () => this.#load(name));
  }

  /** What `current` would resolve to, if that is in memory. */
  peek(name: string): Snapshot | undefined {
    const entry = this.#entries.get(name);
    return entry && this.#isFresh(entry) ? entry.snapshot : undefined;
  }

  /** Whatever its age. */
  async cached(name: string): Promise<Snapshot> {
    return this.#entries.get(name)?.snapshot ?? this.current(name);
  }

  async settled(): Promise<void> {
    await Promise.allSettled([...this.#loading.values(), ...this.#refreshing.values()]);
  }

  #isFresh({ snapshot, checkedAt }: Entry): boolean {
    const age = Date.now() - checkedAt;
    return age >= 0 && age < (exists(snapshot) ? this.ttlMs : Math.min(this.ttlMs, LONGEST_ABSENCE_MS));
  }

  async #load(name: string): Promise<Snapshot> {
    const held = this.#entries.get(name) ?? (await this.#restore(name));
    if (held && this.#isFresh(held)) return held.snapshot;
    const refreshed = shared(this.#refreshing, name, () => this.#refresh(name, held));
    // An old 404 is no answer: the name may exist by now.
    if (!held || !exists(held.snapshot)) return (await refreshed).snapshot;
    const newest = refreshed.catch(() => held);
    if (this.#isSilent) return held.snapshot;
    const answer = await Promise.race([newest, sleep(PATIENCE_MS, undefined, { ref: false })]);
    this.#isSilent = !answer;
    return (answer ?? held).snapshot;
  }

  async #refresh(name: string, held: Entry | undefined): Promise<Entry> {
    const fetched = await this.#fetch(name, held).catch((cause: unknown) => {
      this.context.log.warn({ bundle: name, cause: messageOf(cause) }, "The upstream gave no metadata");
      throw unavailable(name, cause);
    });
    this.#isSilent = false;
    const entry = await this.#store(name, fetched, held).catch((cause: unknown) => {
      this.context.log.warn({ bundle: name, cause: messageOf(cause) }, "The upstream's metadata could not be cached");
      return fetched;
    });
    this.#entries.set(name, entry);
    return entry;
  }

  async #fetch(name: string, held: Entry | undefined): Promise<Entry> {
    const answer = await this.connection.metadata(name, held);
    const earlier = held?.snapshot ?? snapshotOf(NO_LISTING);
    if (answer === "unchanged") return { snapshot: earlier, etag: held?.etag, checkedAt: Date.now() };
    const { body, etag, url } = answer;
    const snapshot = snapshotOf(nextListing(earlier.listing, body, { name, url, limits: this.context.limits }));
    return { snapshot: snapshot.digest === earlier.digest ? earlier : snapshot, etag, checkedAt: Date.now() };
  }

  async #restore(name: string): Promise<Entry | undefined> {
    const row = await this.#row(this.context.database, name);
    const entry = row && entryOf(row);
    if (entry) this.#entries.set(name, entry);
    return entry;
  }

  #row(database: Database, name: string): Promise<Row | undefined> {
    return database
      .selectFrom("upstream_bundles")
      .select(["etag", "checked_at", "listing"])
      .where("registry", "=", this.connection.address)
      .where("name", "=", name)
      .executeTakeFirst();
  }

  /** Resolves to what counts: another process's listing if that came first, so that all agree on a version's content. */
  async #store(name: string, entry: Entry, held: Entry | undefined): Promise<Entry> {
    const { snapshot, etag, checkedAt } = entry;
    const { listing } = snapshot;
    // Anyone can ask for names that never existed, so those take no room on disk.
    if (!exists(snapshot) && listing.withdrawn.length === 0) return entry;
    // A confirmation is not worth a write: after a restart it costs one more 304.
    if (snapshot === held?.snapshot && etag === held.etag) return entry;
    const state = {
      etag: etag ?? null,
      checked_at: new Date(checkedAt).toISOString(),
      listing: JSON.stringify(listing),
    };
    const rival = await this.context.database.transaction().execute(async (transaction) => {
      const stored = await this.#row(transaction, name);
      if (stored && overtakes(stored, held)) return stored;
      await transaction
        .insertInto("upstream_bundles")
        .values({ registry: this.connection.address, name, ...state })
        .onConflict((conflict) => conflict.columns(["registry", "name"]).doUpdateSet(state))
        .execute();
      this.#ownChanges.add(await recordChange(transaction, "upstream", name));
      return undefined;
    });
    return rival ? entryOf(rival) : entry;
  }
}

export function exists({ listing }: Snapshot): boolean {
  return listing.versions.length > 0;
}

/** Whether a row was written since `held`, and says something else. */
function overtakes({ checked_at, listing }: Row, held: Entry | undefined): boolean {
  return !held || (Date.parse(checked_at) >= held.checkedAt && digestOf(listing) !== held.snapshot.digest);
}

function entryOf({ etag, checked_at, listing }: Row): Entry {
  const snapshot = snapshotOf(JSON.parse(listing) as UpstreamListing, listing);
  return { snapshot, etag: etag ?? undefined, checkedAt: Date.parse(checked_at) };
}

function snapshotOf(listing: UpstreamListing, json = JSON.stringify(listing)): Snapshot {
  return { listing, digest: digestOf(json), bytes: Buffer.byteLength(json) };
}

function digestOf(json: string): string {
  return createHash("sha256").update(json).digest("base64");
}

/** Joins the work that is under way for `key`, or starts it. */
function shared<Result>(
  running: Map<string, Promise<Result>>,
  key: string,
  work: () => Promise<Result>,
): Promise<Result> {
  const result = running.get(key) ?? work().finally(() => running.delete(key));
  running.set(key, result);
  return result;
}
