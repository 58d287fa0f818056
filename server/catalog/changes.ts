// How processes that share a catalog keep their caches true: every write leaves a row, and every process reads them.
import { randomUUID } from "node:crypto";
import { inTime } from "../timeout.js";
import { checkSchema, SCHEMA_NUMBER, schemaNumber } from "./migrations.js";
import type { Database, Tables } from "./schema.js";

type ChangeRow = Tables["changes"];
export type Topic = ChangeRow["topic"];

/** Drops what is cached of `name`, or without one, of the whole topic. `stamp` is what `recordChange` returned. */
type Follower = (name?: string, stamp?: string) => Promise<void> | void;

interface Reading {
  readonly beganAt: number;
  readonly done: Promise<void>;
}

/** A process that falls further behind drops everything. */
export const KEPT_CHANGES = 2000;
/** How long a reading vouches for the caches, and so the longest that another process's write goes unseen. */
export const LEASE_MS = 200;
const READING_TIMEOUT_MS = 2500;

/** Call it within the write's own transaction. Writers take turns, so numbers follow the order of commits. */
export async function recordChange(transaction: Database, topic: Topic, name?: string): Promise<string> {
  const number = ((await lastChange(transaction))?.number ?? 0) + 1;
  const change = { number, stamp: randomUUID(), topic, name: name ?? null };
  await transaction.insertInto("changes").values(change).execute();
  const outdated = number - KEPT_CHANGES;
  if (outdated > 0) await transaction.deleteFrom("changes").where("number", "<=", outdated).execute();
  return change.stamp;
}

/**
 * One process's view of the changes. It has no timer: requests drive it, and those that come together share a reading.
 * A reading counts from when it began, since a slow answer says nothing of what was written meanwhile.
 */
export class ChangeFeed {
  readonly #followers: { topic: Topic; follower: Follower }[] = [];
  #last: ChangeRow | undefined;
  /** When the last successful reading began, on the monotonic clock. */
  #readAt = -Infinity;
  #wroteAt = -Infinity;
  #running: Reading | undefined;
  #queued: Promise<void> | undefined;

  constructor(private readonly database: Database) {}

  /** Whether the caches may be used without `ensureFresh`. */
  get isFresh(): boolean {
    return this.#readAt > this.#leaseStart();
  }

  /** Differs whenever a reading has found news. */
  get position(): string | undefined {
    return this.#last?.stamp;
  }

  /** A reading is complete only once its followers are. */
  follow(topic: Topic, follower: Follower): void {
    this.#followers.push({ topic, follower });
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
   * Loads something for a cache. No cache may be ahead of the feed: if the database then lost that write, the feed
   * would find its own place intact, and drop nothing.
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
    const done = inTime("The catalog", READING_TIMEOUT_MS, this.#read())
      .then((last) => {
        this.#last = last;
        this.#readAt = beganAt;
      })
      .finally(() => (this.#running = undefined));
    this.#running = { beganAt, done };
    return done;
  }

  /** Tells the followers what is new, and resolves to the last change. Fails once a later release has migrated. */
  async #read(): Promise<ChangeRow | undefined> {
    const known = this.#last;
    if (known) {
      const since = this.database.selectFrom("changes").selectAll().where("number", ">=", known.number);
      const [first, ...news] = await since.select(SCHEMA_NUMBER.as("schema")).orderBy("number").execute();
      if (first?.stamp === known.stamp) {
        checkSchema(first.schema);
        for (const change of news) await this.#tell(change);
        return news.at(-1) ?? known;
      }
    }
    // Our place was trimmed away, or the database was restored or failed over: there is no telling what differs.
    await schemaNumber(this.database);
    const last = await lastChange(this.database);
    for (const { follower } of this.#followers) await follower();
    return last;
  }

  async #tell({ topic, name, stamp }: ChangeRow): Promise<void> {
    for (const entry of this.#followers) if (entry.topic === topic) await entry.follower(name ?? undefined, stamp);
  }
}

function lastChange(database: Database): Promise<ChangeRow | undefined> {
  return database.selectFrom("changes").selectAll().orderBy("number", "desc").limit(1).executeTakeFirst();
}
