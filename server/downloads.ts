import { sql } from "kysely";
import type { Database } from "./catalog/schema.js";
import { DAY_MS } from "./durations.js";
import type { Log } from "./log.js";
import { WriteBehind } from "./write-behind.js";

export interface DailyDownloads {
  /** A date in UTC, such as 2026-12-31. */
  readonly day: string;
  readonly count: number;
}

/** A day, as the number of days since 1970, and a bundle's name. */
type Key = `${number} ${string}`;

const ROWS_PER_WRITE = 200;
export const KEPT_DAYS = 90;
/** The most pairs of a day and a name that are kept in memory during an outage. Further pairs go uncounted. */
export const MAX_UNFLUSHED = 50_000;

/** Counts downloads in memory and writes the counts in the background, so that no download waits for the catalog. */
export class Downloads {
  readonly #unflushed = new Map<Key, number>();
  readonly #writer = new WriteBehind({
    isPending: () => this.#unflushed.size > 0,
    write: () => this.#writeAll(),
    onFailure: (err) => this.log.warn({ err }, "Download counts could not be stored"),
  });
  /** The last write that got the write lock. Until it ends, its counts may be both in memory and in the catalog. */
  #writing: Promise<unknown> | undefined;

  constructor(
    private readonly database: Database,
    private readonly log: Log,
  ) {}

  count(name: string): void {
    const key: Key = `${today()} ${name}`;
    const count = this.#unflushed.get(key) ?? 0;
    if (count > 0 || this.#unflushed.size < MAX_UNFLUSHED) this.#unflushed.set(key, count + 1);
    this.#writer.schedule();
  }

  /** The last `length` days, today last. Counts that other processes have not flushed yet are missing. */
  async daily(name: string, length: number): Promise<DailyDownloads[]> {
    const first = today() - length + 1;
    const query = this.database.selectFrom("downloads").select(["day", "count"]).where("name", "=", name);
    const writing = this.#writing;
    await writing;
    const rows = await query.where("day", ">=", dateOf(first)).execute();
    if (writing !== this.#writing) return this.daily(name, length);
    const stored = new Map(rows.map(({ day, count }) => [day, count]));
    return Array.from({ length }, (_, index) => {
      const day = dateOf(first + index);
      return { day, count: (stored.get(day) ?? 0) + (this.#unflushed.get(`${first + index} ${name}`) ?? 0) };
    });
  }

  /** Never rejects: counts that cannot be written are kept for the next flush. */
  flush(): Promise<void> {
    return this.#writer.flush();
  }

  close(): Promise<void> {
    return this.#writer.close();
  }

  async #writeAll(): Promise<void> {
    const counts = [...this.#unflushed];
    for (let start = 0; start < counts.length; start += ROWS_PER_WRITE) {
      await this.#write(counts.slice(start, start + ROWS_PER_WRITE));
    }
  }

  #write(counts: readonly [Key, number][]): Promise<void> {
    const written: Promise<void> = this.database
      .transaction()
      .execute((transaction) => {
        this.#writing = Promise.allSettled([written]);
        return addCounts(transaction, counts);
      })
      .then(() => {
        for (const [key, count] of counts) {
          const since = (this.#unflushed.get(key) ?? 0) - count;
          if (since > 0) this.#unflushed.set(key, since);
          else this.#unflushed.delete(key);
        }
      });
    return written;
  }
}

/** Also deletes the old rows of these names, so that no name has more than `KEPT_DAYS` rows. */
async function addCounts(transaction: Database, counts: readonly [Key, number][]): Promise<void> {
  const rows = counts.map(([key, count]) => {
    const [day, name = ""] = key.split(" ");
    return { name, day: dateOf(Number(day)), count };
  });
  const sum = { count: sql<number>`downloads.count + excluded.count` };
  await transaction
    .insertInto("downloads")
    .values(rows)
    .onConflict((conflict) => conflict.columns(["name", "day"]).doUpdateSet(sum))
    .execute();
  const names = rows.map(({ name }) => name);
  const outdated = dateOf(today() - KEPT_DAYS);
  await transaction.deleteFrom("downloads").where("name", "in", names).where("day", "<=", outdated).execute();
}

function today(): number {
  return Math.floor(Date.now() / DAY_MS);
}

function dateOf(day: number): string {
  return new Date(day * DAY_MS).toISOString().slice(0, "2026-12-31".length);
}
