import { setTimeout as sleep } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import { z } from "zod";
import { messageOf } from "../../bundle/errors.js";
import { PromiseCache } from "../../concurrency/promise-cache.js";
import { waitAtMost } from "../../concurrency/wait-at-most.js";
import { KEYS_PATH, type UpstreamConnection } from "./connection.js";
import type { UpstreamContext } from "./context.js";
import { isWithin, MAX_REVALIDATION_WAIT_MS } from "./freshness.js";

const Key = z.object({
  keyid: z.string(),
  keytype: z.string().optional(),
  scheme: z.string().optional(),
  key: z.string(),
  expires: z.string().nullable().default(null),
});
const KeyList = z.object({ keys: z.array(z.unknown()) });

export type UpstreamKey = z.infer<typeof Key>;

const MAX_SOUGHT_IDS = 1024;

/**
 * The upstream's public keys. The catalog keeps them among the upstream's listings, under their path, which is no
 * bundle's name. So all processes share them, and they outlast an outage.
 */
export class UpstreamKeys {
  readonly #refreshing = new PromiseCache<void>("none");
  /** The key ids for which this process has fetched the list. */
  readonly #sought = new LRUCache<string, true>({ max: MAX_SOUGHT_IDS });
  #lastRefresh: Promise<void> | undefined;
  /** Set from a long wait until the upstream's next list. Meanwhile nobody waits, who may need only others' keys. */
  #isUnresponsive = false;

  constructor(
    private readonly connection: UpstreamConnection,
    private readonly ttlMs: number,
    private readonly context: UpstreamContext,
  ) {}

  /** The keys that were last seen. An outage is no failure here, since this server's own keys must still be listed. */
  async list(): Promise<readonly UpstreamKey[]> {
    const stored = await this.#stored();
    if (stored?.isFresh || this.connection.isAbsent) return stored?.keys ?? [];
    if (this.#isUnresponsive) {
      void this.#refresh();
      return stored?.keys ?? [];
    }
    const waited = await Promise.race([this.#refresh(), sleep(MAX_REVALIDATION_WAIT_MS, "in vain", { ref: false })]);
    this.#isUnresponsive = waited !== undefined;
    // A client that misses a key refuses what it signed, so the first list is worth the whole wait.
    if (this.#isUnresponsive && !stored) await this.#lastRefresh;
    return (await this.#stored())?.keys ?? [];
  }

  /** Fetches the list when a signature names a new key, so that the key is there before a client needs it. */
  async learn(keyids: ReadonlySet<string>): Promise<void> {
    const unsought = [...keyids].filter((keyid) => !this.#sought.has(keyid));
    for (const keyid of unsought) this.#sought.set(keyid, true);
    if (unsought.length > 0) await this.#refreshBriefly();
  }

  async settled(): Promise<void> {
    await this.#lastRefresh;
  }

  #refreshBriefly(): Promise<void> {
    return waitAtMost(MAX_REVALIDATION_WAIT_MS, this.#refresh());
  }

  /** Never rejects. */
  #refresh(): Promise<void> {
    const warn = (cause: unknown): void =>
      this.context.log.warn({ cause: messageOf(cause) }, "The upstream's signing keys could not be refreshed");
    return (this.#lastRefresh = this.#refreshing.get(KEYS_PATH, () => this.#fetch().catch(warn)));
  }

  async #fetch(): Promise<void> {
    const listed = KeyList.parse((await this.connection.keys()) ?? { keys: [] });
    this.#isUnresponsive = false;
    const keys = listed.keys.flatMap((entry) => Key.safeParse(entry).data ?? []);
    const state = { etag: null, checked_at: new Date().toISOString(), listing: JSON.stringify(keys) };
    await this.context.database.transaction().execute((transaction) =>
      transaction
        .insertInto("upstream_bundles")
        .values({ registry: this.connection.address, name: KEYS_PATH, ...state })
        .onConflict((conflict) => conflict.columns(["registry", "name"]).doUpdateSet(state))
        .execute(),
    );
  }

  async #stored(): Promise<{ keys: UpstreamKey[]; isFresh: boolean } | undefined> {
    const row = await this.context.database
      .selectFrom("upstream_bundles")
      .select(["checked_at", "listing"])
      .where("registry", "=", this.connection.address)
      .where("name", "=", KEYS_PATH)
      .executeTakeFirst();
    if (!row) return undefined;
    const keys = JSON.parse(row.listing) as UpstreamKey[];
    return { keys, isFresh: isWithin(Date.parse(row.checked_at), this.ttlMs) };
  }
}
