// All that depends on the SQLite driver.
//
// A process loses its locks on a file when it closes any descriptor of that file. So nothing but SQLite may open a
// database that is in use, and a closed database must really be closed.
import { closeSync, existsSync, openSync } from "node:fs";
import type { DatabaseSyncInstance, StatementSyncInstance } from "@photostructure/sqlite";
import type { QueryResult } from "kysely";
import { LRUCache } from "lru-cache";
import { codeOf, messageOf, RookeryError } from "../../bundle/errors.js";
import { PRIVATE_FILE } from "../private-files.js";

/** The name of the file's database. Pragmas and `sqlite_master` need it, and other statements do not. */
export const FILE_SCHEMA = "stored";

const CREATION = /^create (?:unique |virtual )?(?:table|index|view|trigger) (?:if not exists )?/;

const STATEMENT_CACHE_BYTES = 4 * 1024 * 1024;
/** Roughly the memory that SQLite takes for a prepared statement, and for each character of its text. */
const STATEMENT_BYTES = 4096;
const BYTES_PER_CHARACTER = 32;

/** The driver leaves SQLite's code out of some errors, so these are SQLite's fixed words for the codes. */
const BUSY = "database is locked";
const OUTAGES = [
  BUSY,
  "database table is locked",
  "database or disk is full",
  "disk I/O error",
  "unable to open database",
  "out of memory",
  "attempt to write a readonly database",
  "locking protocol",
];

interface Statement {
  readonly prepared: StatementSyncInstance;
  columns: readonly string[];
}

/**
 * A connection to one file. The driver keeps a closed connection's files open until its last statement is collected as
 * garbage. So the file is attached to an empty database in memory: detaching closes it at once.
 */
export class SqliteFile {
  readonly #statements = new LRUCache<string, Statement>({
    maxSize: STATEMENT_CACHE_BYTES,
    sizeCalculation: (_statement, sql) => STATEMENT_BYTES + sql.length * BYTES_PER_CHARACTER,
    memoMethod: (sql) => this.#prepare(sql),
  });

  private constructor(private readonly connection: DatabaseSyncInstance) {}

  /** Makes the file if it is missing. No statement waits for a lock, since that would stop the event loop. */
  static async open(path: string): Promise<SqliteFile> {
    const { DatabaseSync } = await import("@photostructure/sqlite").catch(failAsMissingDriver);
    if (path !== ":memory:") createPrivately(path);
    const connection = new DatabaseSync(":memory:", { timeout: 0 });
    try {
      // With no room in memory, a table that was not made in the file is an error, and not a loss.
      connection.exec("pragma main.max_page_count = 1");
      connection.prepare(`attach ? as ${FILE_SCHEMA}`).run(path);
      return new SqliteFile(connection);
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  get isOpen(): boolean {
    return this.connection.isOpen;
  }

  run<Row>(sql: string, parameters: readonly unknown[] = []): QueryResult<Row> {
    const statement = this.#statements.memo(sql);
    const { prepared } = statement;
    if (statement.columns.length === 0) {
      return { rows: [], numAffectedRows: BigInt(prepared.run(...parameters).changes) };
    }
    const rows = prepared.all(...parameters) as unknown[][];
    // A migration changes what `select *` gives.
    if (rows[0] && rows[0].length !== statement.columns.length) statement.columns = columnsOf(prepared);
    return { rows: rows.map((values) => rowOf(statement.columns, values) as Row) };
  }

  /** After some failures, such as a full disk, SQLite has rolled back by itself. */
  rollBack(): void {
    if (this.connection.isTransaction) this.run("rollback");
  }

  /** Rolls back what is not committed. */
  close(): void {
    try {
      this.rollBack();
      this.connection.exec(`detach ${FILE_SCHEMA}`);
    } finally {
      this.#statements.clear();
      this.connection.close();
    }
  }

  #prepare(sql: string): Statement {
    const prepared = this.connection.prepare(sql.replace(CREATION, `$&${FILE_SCHEMA}.`));
    // The driver's own objects are slow to make and to read.
    prepared.setReturnArrays(true);
    return { prepared, columns: columnsOf(prepared) };
  }
}

/** Whether another connection has a lock that the statement needed. */
export function isBusy(error: unknown): boolean {
  return failedWith(error, BUSY);
}

export function isOutage(error: unknown): boolean {
  return OUTAGES.some((words) => failedWith(error, words));
}

function failedWith(error: unknown, words: string): boolean {
  return codeOf(error) === "ERR_SQLITE_ERROR" && messageOf(error).startsWith(words);
}

/**
 * SQLite would let anyone read a new database, and gives its log the same mode. This is synchronous, so that no
 * connection can lock the file before the descriptor is closed.
 */
function createPrivately(path: string): void {
  if (!existsSync(path)) closeSync(openSync(path, "a", PRIVATE_FILE));
}

function columnsOf(prepared: StatementSyncInstance): string[] {
  return prepared.columns().map(({ name }) => name);
}

function rowOf(columns: readonly string[], values: readonly unknown[]): Record<string, unknown> {
  const row: Record<string, unknown> = {};
  let index = 0;
  for (const column of columns) row[column] = values[index++];
  return row;
}

function failAsMissingDriver(cause: unknown): never {
  const [reason] = messageOf(cause).split("\n", 1);
  throw new RookeryError("DATA_UNUSABLE", `Cannot load SQLite, from the package @photostructure/sqlite: ${reason}`, {
    hint: "Install Rookery with its optional dependencies, on Linux, macOS or Windows for x64 or arm64. Or use --database.",
    cause,
  });
}
