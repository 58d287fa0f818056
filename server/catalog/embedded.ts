import { setTimeout as sleep } from "node:timers/promises";
import {
  CompiledQuery,
  type DatabaseConnection,
  type Driver,
  Kysely,
  type SqliteDatabase,
  SqliteDialect,
  SqliteDriver,
  type TransactionSettings,
} from "kysely";
import Libsql from "libsql";
import { codeOf } from "../../bundle/errors.js";
import { type Database, migrate, type Opening, type Tables } from "./schema.js";

const BUSY_TIMEOUT_MS = 10_000;
const BUSY_PAUSE_MS = 20;

/** Opens the SQLite file at `path`, with its schema up to date. A commit on it returns only once it is on disk. */
export async function openEmbeddedDatabase(path: string, opening: Opening = { create: true }): Promise<Database> {
  const connection = new Libsql(path);
  try {
    connection.exec(`pragma busy_timeout = ${BUSY_TIMEOUT_MS}`);
    await useWriteAheadLog(connection);
    // `fullfsync` is for macOS, where a plain fsync leaves the data in the drive's cache.
    connection.exec("pragma synchronous = full; pragma fullfsync = on; pragma foreign_keys = on");
    const database = new Kysely<Tables>({ dialect: new LibsqlDialect(connection) });
    await migrate(database, path, opening);
    return database;
  } catch (error) {
    connection.close();
    throw error;
  }
}

/** This switch ignores `busy_timeout`, so it fails at once when another process is opening the same new file. */
async function useWriteAheadLog(connection: Libsql.Database): Promise<void> {
  for (let waited = 0; ; waited += BUSY_PAUSE_MS) {
    try {
      connection.exec("pragma journal_mode = wal");
      return;
    } catch (error) {
      if (!codeOf(error)?.startsWith("SQLITE_BUSY") || waited >= BUSY_TIMEOUT_MS) throw error;
      await sleep(BUSY_PAUSE_MS);
    }
  }
}

class LibsqlDialect extends SqliteDialect {
  constructor(private readonly database: SqliteDatabase) {
    super({ database });
  }

  override createDriver(): Driver {
    return new LibsqlDriver({ database: this.database });
  }
}

class LibsqlDriver extends SqliteDriver {
  /** A writer takes the lock first: one that has already read is refused it, in place of being made to wait. */
  override async beginTransaction(connection: DatabaseConnection, settings?: TransactionSettings): Promise<void> {
    const begin = settings?.accessMode === "read only" ? "begin deferred" : "begin immediate";
    await connection.executeQuery(CompiledQuery.raw(begin));
  }
}
