import { existsSync, realpathSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Kysely, SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler } from "kysely";
import { messageOf } from "../../bundle/errors.js";
import { Mutex } from "../../concurrency/mutex.js";
import { makePrivate, type WarningListener } from "../private-files.js";
import { COLLECTOR_SUFFIX } from "./collector-lock.js";
import { type Backend, CatalogDriver, type HeldConnection, LOCK_TIMEOUT_MS, type Purpose } from "./driver.js";
import { type CatalogOpenOptions, migrate } from "./migrations.js";
import type { Database, Tables } from "./schema.js";
import { FILE_SCHEMA, isBusy, isOutage, SqliteFile } from "./sqlite.js";

// SQLite keeps no queue for its write lock. So waiting processes retry often, and a process that has been writing for
// MAX_WRITE_BURST_MS pauses for long enough that one of them gets the lock.
const RETRY_MS = 2;
const MAX_WRITE_BURST_MS = 50;
const PAUSE_MS = 4;

/** How long closing waits for other processes to stop reading an older state, which keeps the log out of the file. */
const CHECKPOINT_TIMEOUT_MS = 2000;

const SUFFIXES = ["", "-wal", "-shm", "-journal", COLLECTOR_SUFFIX];

/** `fullfsync` is for macOS, where fsync stops at the drive's cache. */
const PRAGMAS = ["journal_mode = wal", "synchronous = full", "fullfsync = on", "foreign_keys = on"];

/** SQLite's counts of the log's pages, which are -1 while another process makes a checkpoint. */
interface Checkpoint {
  readonly busy: number;
  readonly log: number;
  readonly checkpointed: number;
}

/** Opens the SQLite file at `path`, with its schema up to date. A commit on it returns only once it is on disk. */
export async function openEmbeddedDatabase(
  path: string,
  options: CatalogOpenOptions = { create: true },
  lockTimeoutMs = LOCK_TIMEOUT_MS,
): Promise<Database> {
  const { onWarning } = options;
  makePrivate(filesOf(path), onWarning);
  const deadline = performance.now() + lockTimeoutMs;
  const file = await retryWhileBusy(deadline, () => SqliteFile.open(path));
  const backend = new SqliteBackend(file, lockTimeoutMs, onWarning);
  try {
    for (const pragma of PRAGMAS) await retryWhileBusy(deadline, () => file.run(`pragma ${FILE_SCHEMA}.${pragma}`));
    const driver = new CatalogDriver(backend);
    const database = new Kysely<Tables>({
      dialect: {
        createDriver: () => driver,
        createAdapter: () => new SqliteAdapter(),
        createQueryCompiler: () => new SqliteQueryCompiler(),
        createIntrospector: (introspected) => new SqliteIntrospector(introspected.withSchema(FILE_SCHEMA)),
      },
    });
    await migrate(database, path, options);
    driver.guardSchema();
    return database;
  } catch (error) {
    await backend.close();
    throw error;
  }
}

/** SQLite follows a link, and keeps its other files beside the target. */
function filesOf(path: string): string[] {
  return existsSync(path) ? SUFFIXES.map((suffix) => realpathSync(path) + suffix) : [];
}

/** There is only one connection, which a mutex gives to one caller at a time. */
class SqliteBackend implements Backend {
  readonly #mutex = new Mutex("the catalog's connection");
  #burstBeganAt = 0;
  #wroteAt = -Infinity;

  constructor(
    private readonly file: SqliteFile,
    readonly lockTimeoutMs: number,
    private readonly onWarning: WarningListener | undefined,
  ) {}

  async open(purpose: Purpose, deadline: number): Promise<HeldConnection> {
    if (purpose === "write") await this.#yieldToOtherWriters();
    await retryWhileBusy(deadline, () => this.#begin(purpose, deadline));
    return {
      // Even a reader is refused for a moment, while another process recovers the log after a crash.
      run: (sql, parameters) => retryWhileBusy(deadline, () => this.file.run(sql, parameters)),
      commit: () => void this.file.run("commit"),
      release: () => {
        if (purpose === "write") this.#wroteAt = performance.now();
        this.#release();
      },
    };
  }

  isOutage(error: unknown): boolean {
    return isOutage(error);
  }

  /** Resolves once the log is in the database file, and this connection has no file open. */
  async close(): Promise<void> {
    let isHeld = false;
    try {
      // A transaction that outlasts this wait is rolled back.
      await this.#mutex.acquire(performance.now() + this.lockTimeoutMs);
      isHeld = true;
      await this.#checkpoint();
    } catch (error) {
      this.onWarning?.(`The latest writes may be only in catalog.db-wal, which a copy must have: ${messageOf(error)}`);
    } finally {
      if (isHeld) this.#mutex.release();
      this.file.close();
    }
  }

  /** SQLite does this by itself only when the last connection of all processes closes. */
  async #checkpoint(): Promise<void> {
    this.file.rollBack();
    const deadline = performance.now() + CHECKPOINT_TIMEOUT_MS;
    const attempt = (): readonly Checkpoint[] =>
      this.file.run<Checkpoint>(`pragma ${FILE_SCHEMA}.wal_checkpoint(truncate)`).rows;
    while (!(await retryWhileBusy(deadline, attempt)).every(isComplete)) {
      if (performance.now() >= deadline) throw new Error("another process is reading an older state");
      await sleep(RETRY_MS);
    }
  }

  async #yieldToOtherWriters(): Promise<void> {
    const hasPaused = performance.now() - this.#wroteAt >= PAUSE_MS;
    if (!hasPaused && performance.now() - this.#burstBeganAt < MAX_WRITE_BURST_MS) return;
    if (!hasPaused) await sleep(PAUSE_MS);
    this.#burstBeganAt = performance.now();
  }

  /** A writer that finds the lock taken gives the connection back, so that reading goes on while it waits. */
  async #begin(purpose: Purpose, deadline: number): Promise<void> {
    await this.#mutex.acquire(deadline);
    try {
      if (!this.file.isOpen) throw new Error("The catalog is closed");
      this.file.rollBack();
      // A writer takes the lock at once: SQLite refuses it to a transaction whose reads another writer has outdated.
      if (purpose !== "statements") this.file.run(purpose === "write" ? "begin immediate" : "begin deferred");
    } catch (error) {
      this.#mutex.release();
      throw error;
    }
  }

  #release(): void {
    try {
      this.file.rollBack();
    } catch {
      // The next `#begin` tries the rollback again, and reports the failure.
    }
    this.#mutex.release();
  }
}

/** A checkpoint that has copied every page is still `busy` if a reader keeps it from emptying the log. */
function isComplete({ busy, log, checkpointed }: Checkpoint): boolean {
  return busy === 0 || (log >= 0 && checkpointed === log);
}

async function retryWhileBusy<Result>(deadline: number, attempt: () => Promise<Result> | Result): Promise<Result> {
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (!isBusy(error) || performance.now() >= deadline) throw error;
      await sleep(RETRY_MS);
    }
  }
}
