import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import { messageOf } from "../../bundle/errors.js";
import { PromiseCache } from "../../concurrency/promise-cache.js";
import { waitAtMost } from "../../concurrency/wait-at-most.js";
import type { UpstreamAccess } from "../access.js";
import { recordChange } from "../catalog/changes.js";
import { qualifiedRange } from "../catalog/reading.js";
import type { Database, Tables } from "../catalog/schema.js";
import { standInFor, unavailable, type UpstreamConnection } from "./connection.js";
import type { UpstreamContext } from "./context.js";
import { isWithin, MAX_REVALIDATION_WAIT_MS } from "./freshness.js";
import type { UpstreamKeys } from "./keys.js";
import { keyidsIn, LISTING_EDITION, nextListing, NO_LISTING, type UpstreamListing } from "./listing.js";
import type { CacheResult } from "./meter.js";

/** `down` is an outage. An `absent` upstream is one that the server was started without. */
export type UpstreamReach = "up" | "down" | "absent";

/** One state of a listing. It stays the same object for as long as it is cached and the upstream confirms it. */
export interface Snapshot {
  readonly listing: UpstreamListing;
  readonly access: UpstreamAccess;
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
const MAX_ABSENCE_TTL_MS = 30_000;
/** One failed request may be a hiccup, so the upstream is down only if another fails after this long. */
const SECOND_TRY_MS = 500;
const MAX_FEIGNED_NAMES = 16_384;
/** A proxy that compresses may add a suffix. */
const ROOKERY_ETAG = /"[\w-]{43}(?:-\w+)?"/;

/** The upstream's metadata, cached in memory and in the catalog, and revalidated once it is older than the TTL. */
export class Listings {
  readonly #entries = new LRUCache<string, Entry>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ snapshot }) => OVERHEAD_BYTES + snapshot.bytes,
  });
  readonly #loading = new PromiseCache<Snapshot>("none");
  /** Apart from `#loading`, because a refresh goes on after its clients have been given the stale listing. */
  readonly #refreshing = new PromiseCache<Entry>("none");
  /** When the upstream last answered for a name's stand-in. */
  readonly #feignedAt = new LRUCache<string, number>({ max: MAX_FEIGNED_NAMES });
  readonly #feigning = new PromiseCache<Entry>("none");
  /** The loads and refreshes that `settled` waits for. */
  readonly #running = new Set<Promise<unknown>>();
  /** The stamps of this process's own changes that the feed has yet to report. They must not evict an entry. */
  readonly #ownChanges = new Set<string>();
  /** Set from a wait that timed out until the upstream's next reply. Meanwhile stale listings are served at once. */
  #isUnresponsive = false;
  /** Any failure makes it `suspect`, and any listing that arrives makes it `up`. Unless it is, no listing is fresh. */
  #health: "up" | "suspect" | "down" = "up";
  /** The entries whose last revalidation failed. */
  readonly #unconfirmed = new WeakSet<Entry>();

  constructor(
    private readonly connection: UpstreamConnection,
    private readonly keys: UpstreamKeys,
    private readonly ttlMs: number,
    private readonly context: UpstreamContext,
    /** Whether a listing is worth serving stale. */
    private readonly hasOffer: (snapshot: Snapshot) => boolean,
  ) {
    context.changes.follow("upstream", (name, stamp = "") => {
      if (name === undefined) for (const cache of [this.#entries, this.#ownChanges]) cache.clear();
      else if (!this.#ownChanges.delete(stamp)) this.#entries.delete(name);
    });
  }

  /**
   * A name that the upstream lacks has no versions. Throws `SERVER_UNAVAILABLE` if neither upstream nor cache knows.
   */
  async current(name: string): Promise<Snapshot> {
    return this.peek(name) ?? this.#loading.get(name, () => this.#track(this.#load(name)));
  }

  /** What `current` would resolve to, if that is in memory. */
  peek(name: string): Snapshot | undefined {
    const entry = this.#entries.get(name);
    return entry && this.#isFresh(entry) ? this.#counted("hit", entry) : undefined;
  }

  /** Whether tarballs of the name can be fetched, as far as the last `current` found. A slow upstream is up. */
  reachOf(name: string): UpstreamReach {
    if (this.connection.isAbsent) return "absent";
    if (this.#health !== "down") return "up";
    return this.isUnconfirmed(name) ? "down" : "up";
  }

  /** Whether `current` gave the listing because the upstream did not answer. */
  isUnconfirmed(name: string): boolean {
    const entry = this.#entries.peek(name);
    return entry !== undefined && (this.#unconfirmed.has(entry) || (this.#isUnresponsive && !this.#isFresh(entry)));
  }

  /** Has the next listing revalidated, however young, to learn whether the upstream is down. */
  suspectOutage(): void {
    if (this.#health === "up") this.#health = "suspect";
  }

  /** The listing in the cache, however old. It makes no request. */
  async stored(name: string): Promise<Snapshot | undefined> {
    return (this.#entries.get(name) ?? (await this.#restore(name)))?.snapshot;
  }

  /** Like `current`, but accepts a stale listing from memory. */
  async cached(name: string): Promise<Snapshot> {
    return this.#entries.get(name)?.snapshot ?? this.current(name);
  }

  /** Like `current`, but as for a name that the upstream lacks: it expires as soon, and is never served stale. */
  async confirmed(name: string): Promise<Snapshot> {
    const cached = this.#entries.get(name) ?? (await this.#restore(name));
    if (cached && isWithin(cached.checkedAt, this.#absenceTtlMs)) return cached.snapshot;
    return (await this.#refreshOnce(name, cached)).snapshot;
  }

  /** Waits and fails as `current` would if the upstream lacked the name, but asks the upstream for a stand-in. */
  async feignAbsence(name: string): Promise<void> {
    if (this.connection.isAbsent || isWithin(this.#feignedAt.get(name) ?? 0, this.#absenceTtlMs)) return;
    const { checkedAt } = await this.#feigning.get(name, () =>
      this.#fetch(standInFor(name), undefined).catch((cause: unknown) => this.#fail(name, cause)),
    );
    this.#feignedAt.set(name, checkedAt);
  }

  /** The listings in the catalog of `name` with qualifiers, however old. It makes no request. */
  async storedQualified(name: string): Promise<Map<string, Snapshot>> {
    const [first, beyond] = qualifiedRange(name);
    const rows = await this.context.database
      .selectFrom("upstream_bundles")
      .select("name")
      .where("registry", "=", this.connection.address)
      .where("name", ">=", first)
      .where("name", "<", beyond)
      .execute();
    const stored = new Map<string, Snapshot>();
    for (const row of rows) {
      const snapshot = await this.stored(row.name);
      if (snapshot) stored.set(row.name, snapshot);
    }
    return stored;
  }

  async settled(): Promise<void> {
    await Promise.allSettled(this.#running);
  }

  #track<Result>(work: Promise<Result>): Promise<Result> {
    this.#running.add(work);
    return work.finally(() => this.#running.delete(work));
  }

  get #absenceTtlMs(): number {
    return Math.min(this.ttlMs, MAX_ABSENCE_TTL_MS);
  }

  #isFresh(entry: Entry): boolean {
    if (this.connection.isAbsent) return true;
    if (!exists(entry.snapshot)) return isWithin(entry.checkedAt, this.#absenceTtlMs);
    return this.#health === "up" && !this.#unconfirmed.has(entry) && isWithin(entry.checkedAt, this.ttlMs);
  }

  async #load(name: string): Promise<Snapshot> {
    const cached = this.#entries.get(name) ?? (await this.#restore(name));
    if (cached && this.#isFresh(cached)) return this.#counted("hit", cached);
    const refreshed = this.#refreshOnce(name, cached);
    // A stale 404 is never served: the name may exist by now.
    if (!cached || !this.hasOffer(cached.snapshot)) {
      this.connection.meter.metadata.miss.value++;
      return (await refreshed).snapshot;
    }
    const newest = refreshed.catch(() => cached);
    if (this.#isUnresponsive) return this.#counted("stale", cached);
    const answer = await waitAtMost(MAX_REVALIDATION_WAIT_MS, newest);
    this.#isUnresponsive = !answer;
    return answer && answer !== cached ? this.#counted("miss", answer) : this.#counted("stale", cached);
  }

  #counted(result: CacheResult, { snapshot }: Entry): Snapshot {
    this.connection.meter.metadata[result].value++;
    return snapshot;
  }

  #refreshOnce(name: string, cached: Entry | undefined): Promise<Entry> {
    return this.#refreshing.get(name, () => this.#track(this.#refresh(name, cached)));
  }

  async #refresh(name: string, cached: Entry | undefined): Promise<Entry> {
    if (this.connection.isAbsent) return cached ?? { snapshot: snapshotOf(NO_LISTING), etag: undefined, checkedAt: 0 };
    const fetching =
      cached && this.hasOffer(cached.snapshot) ? this.#revalidate(name, cached) : this.#fetch(name, cached);
    const fetched = await fetching.catch((cause: unknown) => this.#fail(name, cause));
    this.#health = "up";
    this.#isUnresponsive = false;
    if (fetched.snapshot !== cached?.snapshot) await this.keys.learn(keyidsIn(fetched.snapshot.listing));
    const entry = await this.#store(name, fetched, cached).catch((cause: unknown) => {
      this.context.log.warn({ bundle: name, cause: messageOf(cause) }, "The upstream's metadata could not be cached");
      return fetched;
    });
    this.#entries.set(name, entry);
    return entry;
  }

  async #revalidate(name: string, cached: Entry): Promise<Entry> {
    const beganAt = Date.now();
    try {
      return await this.#fetch(name, cached).catch(async (cause: unknown) => {
        // Nobody waits any longer for a request that failed slowly.
        if (this.#health === "down" || !isWithin(beganAt, MAX_REVALIDATION_WAIT_MS)) throw cause;
        await sleep(SECOND_TRY_MS);
        return this.#fetch(name, cached);
      });
    } catch (cause) {
      this.#health = "down";
      this.#unconfirmed.add(cached);
      throw cause;
    }
  }

  /** The client is not told the cause, which would show whether a stand-in was asked for. */
  #fail(name: string, cause: unknown): never {
    this.suspectOutage();
    this.context.log.warn({ bundle: name, cause: messageOf(cause) }, "The upstream gave no metadata");
    throw unavailable(name, cause, "The server's log says why.");
  }

  async #fetch(name: string, cached: Entry | undefined): Promise<Entry> {
    const answer = await this.connection.metadata(name, cached);
    const earlier = cached?.snapshot ?? snapshotOf(NO_LISTING);
    const { content, access = earlier.listing.access ?? "public" } = answer;
    if (content === "unchanged") {
      const snapshot = access === earlier.listing.access ? earlier : snapshotOf({ ...earlier.listing, access });
      return { snapshot, etag: cached?.etag, checkedAt: Date.now() };
    }
    const { body, etag, url } = content;
    const listing = nextListing(earlier.listing, body, { name, url, limits: this.context.limits });
    const snapshot = snapshotOf({ ...listing, access });
    return { snapshot: snapshot.digest === earlier.digest ? earlier : snapshot, etag, checkedAt: Date.now() };
  }

  async #restore(name: string): Promise<Entry | undefined> {
    const row = await this.#row(this.context.database, name);
    const entry = row && entryOf(row, this.connection.hasToken);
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

  /**
   * Writes the entry to the catalog. If another process has written first, resolves to that process's entry instead, so
   * that all processes agree on a version's content.
   */
  async #store(name: string, entry: Entry, cached: Entry | undefined): Promise<Entry> {
    const { snapshot, etag, checkedAt } = entry;
    const { listing } = snapshot;
    // Anyone can ask for names that never existed, so those take no room on disk.
    if (!exists(snapshot) && listing.withdrawn.length === 0) return entry;
    // A 304 is not worth a write. Skipping it only costs one more 304 after a restart.
    if (snapshot === cached?.snapshot && etag === cached.etag) return entry;
    const state = {
      etag: etag ?? null,
      checked_at: new Date(checkedAt).toISOString(),
      listing: JSON.stringify(listing),
    };
    const newer = await this.context.database.transaction().execute(async (transaction) => {
      const stored = await this.#row(transaction, name);
      if (stored && supersedes(stored, cached)) return stored;
      await transaction
        .insertInto("upstream_bundles")
        .values({ registry: this.connection.address, name, ...state })
        .onConflict((conflict) => conflict.columns(["registry", "name"]).doUpdateSet(state))
        .execute();
      this.#ownChanges.add(await recordChange(transaction, "upstream", name));
      return undefined;
    });
    return newer ? entryOf(newer, this.connection.hasToken) : entry;
  }
}

export function exists({ listing }: Snapshot): boolean {
  return listing.versions.length > 0;
}

/** Whether a row was written after `cached` was checked, and holds a different listing. */
function supersedes({ checked_at, listing }: Row, cached: Entry | undefined): boolean {
  return !cached || (Date.parse(checked_at) >= cached.checkedAt && digestOf(listing) !== cached.snapshot.digest);
}

function entryOf({ etag, checked_at, listing }: Row, hasToken: boolean): Entry {
  const snapshot = snapshotOf(JSON.parse(listing) as UpstreamListing, listing);
  // An earlier release did not note the access. What a Rookery may have restricted is so until it has answered again.
  if (snapshot.listing.access === undefined && hasToken && (etag === null || ROOKERY_ETAG.test(etag))) {
    return { snapshot: { ...snapshot, access: "restricted" }, etag: undefined, checkedAt: 0 };
  }
  // A 304 would keep an older edition for good, so its ETag is not used.
  const isComplete = snapshot.listing.edition === LISTING_EDITION;
  return { snapshot, etag: isComplete ? (etag ?? undefined) : undefined, checkedAt: Date.parse(checked_at) };
}

function snapshotOf(listing: UpstreamListing, json = JSON.stringify(listing)): Snapshot {
  return { listing, access: listing.access ?? "public", digest: digestOf(json), bytes: Buffer.byteLength(json) };
}

function digestOf(json: string): string {
  return createHash("sha256").update(json).digest("base64");
}
