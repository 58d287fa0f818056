// Cache invalidation between the processes that share a catalog: every write adds a row to `changes`, which every
// process polls.
import { randomUUID } from "node:crypto";
import { withTimeout } from "../timeout.js";
import { checkSchema, SCHEMA_NUMBER, schemaNumber } from "./migrations.js";
import type { Database, Tables } from "./schema.js";

type ChangeRow = Tables["changes"];
export type Topic = ChangeRow["topic"];

/**
 * Drops what is cached of `name`, or of the whole topic if there is no name. `stamp` is what `recordChange` returned.
 */
type ChangeListener = (name?: string, stamp?: string) => Promise<void> | void;

/** Is given the names that have changed, or none if any may have. */
type BatchListener = (names?: string[]) => Promise<void>;

interface Poll {
  readonly beganAt: number;
  readonly done: Promise<void>;
}

/** How many rows `changes` keeps. A process that falls further behind clears all its caches. */
export const KEPT_CHANGES = 2000;
/** How long the caches are trusted after a poll, and so the longest that another process's write goes unseen. */
export const LEASE_MS = 200;
const POLL_TIMEOUT_MS = 2500;

/** Call this in the write's own transaction. Writers hold one lock, so the numbers follow the order of commits. */
export async function recordChange(transaction: Database, topic: Topic, name?: string): Promise<string> {
  const number = ((await lastChange(transaction))?.number ?? 0) + 1;
  const change = { number, stamp: randomUUID(), topic, name: name ?? null };
  await transaction.insertInto("changes").values(change).execute();
  const outdated = number - KEPT_CHANGES;
  if (outdated > 0) await transaction.deleteFrom("changes").where("number", "<=", outdated).execute();
  return change.stamp;
}

/**
 * Polls the changes for one process. There is no timer: requests trigger polls, and concurrent requests share one. The
 * lease counts from when a poll began, since a slow poll may miss what was written while it ran.
 */
export class ChangeFeed {
  readonly #listeners: { topic: Topic; listener: ChangeListener }[] = [];
  readonly #batchListeners: { topic: Topic; listener: BatchListener }[] = [];
  #last: ChangeRow | undefined;
  /** When the last successful poll began, on the monotonic clock. */
  #polledAt = -Infinity;
  #wroteAt = -Infinity;
  #running: Poll | undefined;
  #queued: Promise<void> | undefined;

  constructor(private readonly database: Database) {}

  /** Whether the caches may be used without `ensureFresh`. */
  get isFresh(): boolean {
    return this.#polledAt > this.#leaseStart();
  }

  /** Identifies the last change that was seen, so it differs after a poll has found new ones. */
  get position(): string | undefined {
    return this.#last?.stamp;
  }

  /** Subscribes to a topic. A poll awaits its listeners. */
  follow(topic: Topic, listener: ChangeListener): void {
    this.#listeners.push({ topic, listener });
  }

  /** Calls at most once in a poll. For a listener that queries: a query for each change could outlast every poll. */
  followInBatches(topic: Topic, listener: BatchListener): void {
    this.#batchListeners.push({ topic, listener });
  }

  /** Ends the lease, so that this process's own write shows in its next request. */
  expire(): void {
    this.#wroteAt = performance.now();
  }

  /** Resolves once the caches are no older than the lease. Throws `SERVER_UNAVAILABLE`. */
  async ensureFresh(): Promise<void> {
    if (this.isFresh) return;
    await (this.#running && this.#running.beganAt > this.#leaseStart() ? this.#running.done : this.catchUp());
  }

  /** Resolves once the caches know of every write that was committed before this call. Throws `SERVER_UNAVAILABLE`. */
  catchUp(): Promise<void> {
    if (this.#queued) return this.#queued;
    if (!this.#running) return this.#begin();
    const next = (): Promise<void> => {
      this.#queued = undefined;
      return this.#begin();
    };
    return (this.#queued = this.#running.done.then(next, next));
  }

  /**
   * Reads a value for a cache, and then polls. A cache must not hold a write that the feed has not seen: if the
   * database lost that write in a failover, the feed would notice nothing, and the cache would keep it.
   */
  async load<Value>(read: () => Promise<Value>): Promise<Value> {
    const value = await read();
    await this.catchUp();
    return value;
  }

  #leaseStart(): number {
    return Math.max(performance.now() - LEASE_MS, this.#wroteAt);
  }

  #begin(): Promise<void> {
    const beganAt = performance.now();
    const done = withTimeout("The catalog", POLL_TIMEOUT_MS, this.#poll())
      .then((last) => {
        this.#last = last;
        this.#polledAt = beganAt;
      })
      .finally(() => (this.#running = undefined));
    this.#running = { beganAt, done };
    return done;
  }

  /** Passes new changes to the listeners, and resolves to the last one. Fails once a later release has migrated. */
  async #poll(): Promise<ChangeRow | undefined> {
    const known = this.#last;
    if (known) {
      const since = this.database.selectFrom("changes").selectAll().where("number", ">=", known.number);
      const [first, ...later] = await since.select(SCHEMA_NUMBER.as("schema")).orderBy("number").execute();
      if (first?.stamp === known.stamp) {
        checkSchema(first.schema);
        for (const change of later) await this.#notify(change);
        await this.#notifyOfBatch(later);
        return later.at(-1) ?? known;
      }
    }
    // This is the first poll, or the last known change was trimmed, or lost in a restore or failover. Anything may have
    // changed.
    await schemaNumber(this.database);
    const last = await lastChange(this.database);
    for (const { listener } of [...this.#listeners, ...this.#batchListeners]) await listener();
    return last;
  }

  async #notify({ topic, name, stamp }: ChangeRow): Promise<void> {
    for (const entry of this.#listeners) if (entry.topic === topic) await entry.listener(name ?? undefined, stamp);
  }

  async #notifyOfBatch(changes: readonly ChangeRow[]): Promise<void> {
    for (const { topic, listener } of this.#batchListeners) {
      const names = [...new Set(changes.filter((change) => change.topic === topic).map(({ name }) => name))];
      if (names.length > 0) await listener(names.every((name) => name !== null) ? names : undefined);
    }
  }
}

function lastChange(database: Database): Promise<ChangeRow | undefined> {
  return database.selectFrom("changes").selectAll().orderBy("number", "desc").limit(1).executeTakeFirst();
}
