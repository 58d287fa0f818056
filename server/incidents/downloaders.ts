import { setImmediate } from "node:timers/promises";
import { sql } from "kysely";
import type { Caller } from "../accounts/caller.js";
import { type Database, type Tables, timeIn } from "../catalog/schema.js";
import { KEPT_DAYS, MAX_UNFLUSHED } from "../downloads.js";
import { DAY_MS } from "../durations.js";
import type { Log } from "../log.js";
import { pagesOf } from "../operations/batches.js";
import type { VersionPattern } from "../upstream/block-list.js";
import { WriteBehind } from "../write-behind.js";

/** Who asks for a tarball. */
export interface Downloader {
  readonly caller: Caller;
  readonly address: string;
}

/** The downloads of one version by one token, by one user's password, or else from one address. */
export interface RecordedDownloads {
  readonly name: string;
  readonly version: string;
  readonly user: string | undefined;
  readonly token: { readonly key: string; readonly label: string } | undefined;
  readonly address: string | undefined;
  readonly first: string;
  readonly last: string;
  readonly count: number;
}

export interface DownloadHistory {
  /** From when no download is missing. Null while they are not recorded. */
  readonly recordedSince: string | null;
  readonly downloads: RecordedDownloads[];
}

interface Unwritten {
  readonly row: Omit<Tables["downloaders"], "first_at" | "last_at" | "count">;
  readonly first: number;
  last: number;
  count: number;
}

const KEY = ["name", "version", "user_name", "token_key", "address"] as const;
const KEPT_MS = KEPT_DAYS * DAY_MS;
const ROWS_PER_WRITE = 200;

/** The record of who downloaded which version. It is written in the background, as the counts are. */
export class Downloaders {
  readonly #unwritten = new Map<string, Unwritten>();
  readonly #writer = new WriteBehind({
    isPending: () => this.#unwritten.size > 0,
    write: () => this.#write(),
    onFailure: (err) => this.log.warn({ err }, "The record of downloads could not be stored"),
  });
  #lost = 0;

  private constructor(
    private readonly database: Database,
    private readonly isOn: boolean,
    private readonly log: Log,
  ) {}

  /** Notes in the catalog when recording begins. A process that does not record leaves a gap, and so ends it. */
  static async open(database: Database, isOn: boolean, log: Log): Promise<Downloaders> {
    const outdated = database.selectFrom("downloaders").select("name").where("last_at", "<", oldestKept()).limit(1);
    const isSettled = isOn === ((await sinceIn(database)) !== undefined) && !(await outdated.executeTakeFirst());
    if (!isSettled) {
      await database.transaction().execute(async (transaction) => {
        const since = new Date().toISOString();
        if (!isOn) await transaction.deleteFrom("download_recording").execute();
        else if (!(await sinceIn(transaction)))
          await transaction.insertInto("download_recording").values({ since }).execute();
        await dropOutdated(transaction);
      });
    }
    return new Downloaders(database, isOn, log);
  }

  note(name: string, version: string, { caller: { user = "", token }, address }: Downloader): void {
    if (!this.isOn) return;
    const now = Date.now();
    const key = `${name} ${version} ${user} ${user ? token?.key : address}`;
    const known = this.#unwritten.get(key);
    if (known) {
      known.last = now;
      known.count++;
    } else if (this.#unwritten.size < MAX_UNFLUSHED) {
      const who = { user_name: user, token_key: token?.key ?? "", token_label: token?.label ?? "" };
      const row = { name, version, ...who, address: user ? "" : address };
      this.#unwritten.set(key, { row, first: now, last: now, count: 1 });
    } else if (this.#lost++ === 0) {
      this.log.warn("Downloads go unrecorded, as too many wait to be stored");
    }
    this.#writer.schedule();
  }

  /** The latest come first. What other processes have not flushed yet is missing. */
  async of(pattern: VersionPattern): Promise<DownloadHistory> {
    await this.#writer.flush();
    const { prefix, hasWildcard } = pattern;
    const oldest = oldestKept();
    const all = this.database.selectFrom("downloaders").selectAll();
    // Every character of a name sorts before this one.
    const named = hasWildcard
      ? all.where("name", ">=", prefix).where("name", "<", `${prefix}\x7f`)
      : all.where("name", "=", prefix);
    const downloads: RecordedDownloads[] = [];
    for await (const page of pagesOf(named, KEY, 1000)) {
      const rows = page.filter(({ name, version }) => pattern.coversName(name) && pattern.coversVersion(version));
      downloads.push(...rows.filter(({ last_at }) => last_at >= oldest).map(downloadsIn));
      // SQLite answers without a turn of the event loop.
      await setImmediate();
    }
    const since = await sinceIn(this.database);
    return {
      recordedSince: since === undefined ? null : since < oldest ? oldest : since,
      downloads: downloads.sort((a, b) => Date.parse(b.last) - Date.parse(a.last)),
    };
  }

  close(): Promise<void> {
    return this.#writer.close();
  }

  async #write(): Promise<void> {
    const entries = [...this.#unwritten];
    for (let start = 0; start < entries.length; start += ROWS_PER_WRITE) {
      const batch = entries.slice(start, start + ROWS_PER_WRITE).map(([key, entry]) => ({ key, entry, ...entry }));
      const rows = batch.map(({ row, first, last, count }) => {
        return { ...row, first_at: new Date(first).toISOString(), last_at: new Date(last).toISOString(), count };
      });
      await this.database.transaction().execute((transaction) => addRows(transaction, rows));
      for (const { key, entry, count } of batch) if ((entry.count -= count) === 0) this.#unwritten.delete(key);
      await setImmediate();
    }
    this.#lost = 0;
  }
}

async function addRows(transaction: Database, rows: readonly Tables["downloaders"][]): Promise<void> {
  const merged = {
    first_at: sql<string>`case when excluded.first_at < downloaders.first_at then excluded.first_at else downloaders.first_at end`,
    last_at: sql<string>`case when excluded.last_at > downloaders.last_at then excluded.last_at else downloaders.last_at end`,
    count: sql<number>`downloaders.count + excluded.count`,
  };
  await dropOutdated(transaction);
  await transaction
    .insertInto("downloaders")
    .values(rows)
    .onConflict((conflict) => conflict.columns(KEY).doUpdateSet(merged))
    .execute();
}

async function dropOutdated(transaction: Database): Promise<void> {
  await transaction.deleteFrom("downloaders").where("last_at", "<", oldestKept()).execute();
}

async function sinceIn(database: Database): Promise<string | undefined> {
  return (await database.selectFrom("download_recording").select("since").executeTakeFirst())?.since;
}

function oldestKept(): string {
  return timeIn(-KEPT_MS);
}

function downloadsIn(row: Tables["downloaders"]): RecordedDownloads {
  return {
    name: row.name,
    version: row.version,
    user: row.user_name || undefined,
    token: row.token_key ? { key: row.token_key, label: row.token_label } : undefined,
    address: row.address || undefined,
    first: row.first_at,
    last: row.last_at,
    count: row.count,
  };
}
