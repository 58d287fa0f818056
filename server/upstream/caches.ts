import { sql } from "kysely";
import { quote, RookeryError } from "../../bundle/errors.js";
import { AuditLog, type AuditEvent } from "../accounts/audit-log.js";
import { type ChangeFeed, recordChange } from "../catalog/changes.js";
import type { Database } from "../catalog/schema.js";
import { KEYS_PATH } from "./connection.js";
import type { Upstreams } from "./upstreams.js";

export interface CacheSummary {
  readonly registry: string;
  /** An `absent` upstream's cache is served as it is, and an `unused` one not at all. */
  readonly state: "configured" | "absent" | "unused";
  readonly names: number;
  readonly tarballs: number;
}

const TABLES = ["upstream_bundles", "upstream_tarballs"] as const;

/** What is cached of each registry. Only an administrator can tell whether two addresses are one registry. */
export class UpstreamCaches {
  constructor(
    private readonly database: Database,
    private readonly changes: ChangeFeed,
    private readonly upstreams: Upstreams,
  ) {}

  async list(): Promise<CacheSummary[]> {
    const [names, tarballs] = [await this.#count("upstream_bundles"), await this.#count("upstream_tarballs")];
    const served = this.upstreams.all.flatMap(({ settings }) => (settings.absent ? [] : settings.url));
    return [...new Set([...served, ...names.keys(), ...tarballs.keys()])].map((registry) => ({
      registry,
      state: this.#stateOf(registry),
      names: names.get(registry) ?? 0,
      tarballs: tarballs.get(registry) ?? 0,
    }));
  }

  /** Gives an unused cache to an upstream. Where that has cached a name itself, its own listing stays. */
  async move(actor: string, fromAddress: string, toAddress: string): Promise<CacheSummary> {
    const [from, { registry: to, state }] = [await this.#find(fromAddress), await this.#find(toAddress)];
    if (from.state === "configured") throw inUse(from.registry);
    if (state === "unused" || to === from.registry) {
      throw new RookeryError(
        "CONFLICT",
        `A cache can move only to another upstream of this server, which ${to} is not`,
      );
    }
    const event = { user: actor, action: "cache.move", subject: from.registry, detail: { to } };
    await this.#forget(from.registry, event, async (transaction) => {
      const namesAtTarget = transaction.selectFrom("upstream_bundles").select("name").where("registry", "=", to);
      // The listings become stale, and the addresses in them follow the registry.
      const listing = ["tarball", "attestations"].reduce(
        (text, field) => sql<string>`replace(${text}, ${`"${field}":"${from.registry}`}, ${`"${field}":"${to}`})`,
        sql<string>`listing`,
      );
      await transaction
        .updateTable("upstream_bundles")
        .set({ registry: to, listing, etag: null, checked_at: new Date(0).toISOString() })
        .where("registry", "=", from.registry)
        .where("name", "not in", namesAtTarget)
        .execute();
      const tarballs = transaction
        .selectFrom("upstream_tarballs")
        .select([sql<string>`cast(${to} as text)`.as("registry"), "name", "listed", "sha512"])
        .where("registry", "=", from.registry);
      await transaction
        .insertInto("upstream_tarballs")
        .columns(["registry", "name", "listed", "sha512"])
        .expression(tarballs)
        .onConflict((conflict) => conflict.doNothing())
        .execute();
    });
    return this.#find(to);
  }

  /** Forgets a cache, and resolves to what it held. The next gc removes its tarballs. */
  async drop(actor: string, address: string): Promise<CacheSummary> {
    const cache = await this.#find(address);
    if (cache.state === "configured") throw inUse(cache.registry);
    await this.#forget(cache.registry, { user: actor, action: "cache.drop", subject: cache.registry });
    return cache;
  }

  async #forget(registry: string, event: AuditEvent, first?: (transaction: Database) => Promise<void>): Promise<void> {
    await this.database.transaction().execute(async (transaction) => {
      await first?.(transaction);
      for (const table of TABLES) await transaction.deleteFrom(table).where("registry", "=", registry).execute();
      await new AuditLog(transaction).record(event);
      await recordChange(transaction, "upstream");
    });
    this.changes.expire();
  }

  async #find(address: string): Promise<CacheSummary> {
    const wanted = (URL.canParse(address) ? new URL(address).href : address).replace(/\/?$/, "/");
    const found = (await this.list()).find(({ registry }) => registry === wanted);
    if (found) return found;
    throw new RookeryError("NOT_FOUND", `This server has no upstream or cache at ${quote(address)}`, {
      hint: "`rookery admin cache list` shows the addresses.",
    });
  }

  #stateOf(registry: string): CacheSummary["state"] {
    const upstream = this.upstreams.all.find(({ settings }) => settings.url === registry);
    if (!upstream) return "unused";
    return upstream.settings.absent ? "absent" : "configured";
  }

  async #count(table: (typeof TABLES)[number]): Promise<Map<string, number>> {
    const rows = await this.database
      .selectFrom(table)
      .select(["registry", sql<number>`cast(count(nullif(name, ${KEYS_PATH})) as integer)`.as("count")])
      .groupBy("registry")
      .orderBy("registry")
      .execute();
    return new Map(rows.map(({ registry, count }) => [registry, count]));
  }
}

function inUse(registry: string): RookeryError {
  return new RookeryError("CONFLICT", `${registry} is an upstream of this server, so its cache is in use`, {
    hint: "Start the server without that upstream first.",
  });
}
