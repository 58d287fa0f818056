import { setTimeout as sleep } from "node:timers/promises";
import { Kysely, type QueryResult, SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler } from "kysely";
import Libsql from "libsql";
import { LRUCache } from "lru-cache";
import { codeOf } from "../../bundle/errors.js";
import { Mutex } from "../../concurrency/mutex.js";
import { type Backend, CatalogDriver, type HeldConnection, LOCK_TIMEOUT_MS, type Purpose } from "./driver.js";
import { type CatalogOpenOptions, migrate } from "./migrations.js";
import type { Database, Tables } from "./schema.js";

// SQLite keeps no queue for its write lock. So waiting processes retry often, and a process that has been writing for
// MAX_WRITE_BURST_MS pauses for long enough that one of them gets the lock.
const RETRY_MS = 2;
const MAX_WRITE_BURST_MS = 50;
const PAUSE_MS = 4;

const STATEMENT_CACHE_BYTES = 4 * 1024 * 1024;
/** Roughly the memory that SQLite takes for a prepared statement, and for each character of its text. */
const STATEMENT_BYTES = 4096;
const BYTES_PER_CHARACTER = 32;

const OUTAGES = /^SQLITE_(BUSY|LOCKED|FULL|IOERR|CANTOPEN|NOMEM|READONLY|PROTOCOL)/;

/** Opens the SQLite file at `path`, with its schema up to date. A commit on it returns only once it is on disk. */
export async function openEmbeddedDatabase(
  path: string,
  options: CatalogOpenOptions = { create: true },
  lockTimeoutMs = LOCK_TIMEOUT_MS,
): Promise<Database> {
  const backend = new SqliteBackend(new Libsql(path), lockTimeoutMs);
  try {
    await backend.configure();
    const driver = new CatalogDriver(backend);
    const database = new Kysely<Tables>({
      dialect: {
        createDriver: () => driver,
        createAdapter: () => new SqliteAdapter(),
        createQueryCompiler: () => new SqliteQueryCompiler(),
        createIntrospector: (introspected) => new SqliteIntrospector(introspected),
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

/** There is only one connection, which a mutex gives to one caller at a time. */
class SqliteBackend implements Backend {
  readonly #mutex = new Mutex("the catalog's connection");
  readonly #statements = new LRUCache<string, Libsql.Statement>({
    maxSize: STATEMENT_CACHE_BYTES,
    sizeCalculation: (_statement, sql) => STATEMENT_BYTES + sql.length * BYTES_PER_CHARACTER,
    memoMethod: (sql) => this.connection.prepare(sql),
  });
  #burstBeganAt = 0;
  #wroteAt = -Infinity;

  constructor(
    private readonly connection: Libsql.Database,
    readonly lockTimeoutMs: number,
  ) {}

  async configure(): Promise<void> {
    // SQLite's own waiting would stop the event loop. `fullfsync` is for macOS, where fsync stops at the drive's cache.
    const pragmas = [
      "busy_timeout = 0",
      "journal_mode = wal",
      "synchronous = full",
      "fullfsync = on",
      "foreign_keys = on",
    ];
    const deadline = performance.now() + this.lockTimeoutMs;
    for (const pragma of pragmas) await retryWhileBusy(deadline, () => this.connection.exec(`pragma ${pragma}`));
  }

  async open(purpose: Purpose, deadline: number): Promise<HeldConnection> {
    if (purpose === "write") await this.#yieldToOtherWriters();
    await retryWhileBusy(deadline, () => this.#begin(purpose, deadline));
    return {
      // Even a reader is refused for a moment, while another process recovers the log after a crash.
      run: (sql, parameters) => retryWhileBusy(deadline, () => this.#run(sql, parameters)),
      commit: () => void this.connection.exec("commit"),
      release: () => {
        if (purpose === "write") this.#wroteAt = performance.now();
        this.#release();
      },
    };
  }

  isOutage(error: unknown): boolean {
    return OUTAGES.test(codeOf(error) ?? "");
  }

  async close(): Promise<void> {
    await this.#mutex.acquire(performance.now() + this.lockTimeoutMs);
    this.#statements.clear();
    this.connection.close();
    this.#mutex.release();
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
      if (!this.connection.open) throw new Error("The catalog is closed");
      this.#rollBack();
      // A writer takes the lock at once: SQLite refuses it to a transaction whose reads another writer has outdated.
      if (purpose !== "statements") this.connection.exec(purpose === "write" ? "begin immediate" : "begin deferred");
    } catch (error) {
      this.#mutex.release();
      throw error;
    }
  }

  #run<Row>(sql: string, parameters: readonly unknown[]): QueryResult<Row> {
    const statement = this.#statements.memo(sql);
    try {
      if (statement.reader) return { rows: statement.all(parameters) as Row[] };
      return { rows: [], numAffectedRows: BigInt(statement.run(parameters).changes) };
    } catch (error) {
      // libsql does not reset a statement that has failed.
      this.#statements.delete(sql);
      throw error;
    }
  }

  #release(): void {
    try {
      this.#rollBack();
    } catch {
      // The next `#begin` tries the rollback again, and reports the failure.
    }
    this.#mutex.release();
  }

  /** After some failures, such as a full disk, SQLite has rolled back by itself. */
  #rollBack(): void {
    if (this.connection.inTransaction) this.connection.exec("rollback");
  }
}

async function retryWhileBusy<Result>(deadline: number, attempt: () => Promise<Result> | Result): Promise<Result> {
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (!codeOf(error)?.startsWith("SQLITE_BUSY") || performance.now() >= deadline) throw error;
      await sleep(RETRY_MS);
    }
  }
}
