// The garbage collector's lock. gc holds it exclusively; backup, restore and verify, which need every blob to stay,
// share it. The operating system or PostgreSQL frees it when its holder dies, so it needs no expiry. It is separate
// from the write lock.
import { lchownSync, statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { PostgresIntrospector, sql } from "kysely";
import { RookeryError } from "../../bundle/errors.js";
import type { Database } from "./schema.js";
import { FILE_SCHEMA, isBusy, SqliteFile } from "./sqlite.js";

type Mode = "exclusive" | "shared";

export interface CollectorLock {
  /** Rejects if the lock has been lost, as when PostgreSQL restarts. */
  confirm(): Promise<void>;
}

type Work<Result> = (lock: CollectorLock) => Promise<Result>;
type Attempt<Result> = { readonly result: Result } | undefined;

/** What the name of the lock's file adds to the catalog's. */
export const COLLECTOR_SUFFIX = "-gc";

/** "rkgc" in ASCII. */
const ADVISORY_KEY = sql.lit(0x726b6763);
const PAUSE_MS = 50;

/** Waits for the lock, however long that takes, and holds it during `work`. */
export async function withCollectorLock<Result>(
  database: Database,
  { mode, onWait }: { readonly mode: Mode; readonly onWait?: (() => void) | undefined },
  work: Work<Result>,
): Promise<Result> {
  for (let isFirst = true; ; isFirst = false) {
    const attempt = await tryLock(database, mode, work);
    if (attempt) return attempt.result;
    if (isFirst) onWait?.();
    await sleep(PAUSE_MS);
  }
}

export async function isCollecting(database: Database): Promise<boolean> {
  return (await tryLock(database, "shared", () => Promise.resolve())) === undefined;
}

function tryLock<Result>(database: Database, mode: Mode, work: Work<Result>): Promise<Attempt<Result>> {
  const attempt = database.introspection instanceof PostgresIntrospector ? tryAdvisoryLock : tryFileLock;
  return attempt(database, mode, work);
}

/** A read-only transaction holds the lock, so writers are not blocked. */
async function tryAdvisoryLock<Result>(database: Database, mode: Mode, work: Work<Result>): Promise<Attempt<Result>> {
  const take = sql.raw(mode === "shared" ? "pg_try_advisory_xact_lock_shared" : "pg_try_advisory_xact_lock");
  const holder = await database.startTransaction().setAccessMode("read only").execute();
  try {
    await sql`set local idle_in_transaction_session_timeout = 0`.execute(holder);
    const { rows } = await sql<{ taken: boolean }>`select ${take}(${ADVISORY_KEY}) as taken`.execute(holder);
    if (!rows[0]?.taken) return undefined;
    const confirm = async (): Promise<void> => {
      await sql`select 1`.execute(holder);
    };
    return { result: await work({ confirm }) };
  } finally {
    await holder.rollback().execute();
  }
}

async function tryFileLock<Result>(database: Database, mode: Mode, work: Work<Result>): Promise<Attempt<Result>> {
  const query = sql<{ file: string }>`select file from pragma_database_list where name = ${FILE_SCHEMA}`;
  const file = await lockFile((await query.execute(database)).rows[0]?.file ?? "", mode);
  if (!file) return undefined;
  try {
    return { result: await work({ confirm: () => Promise.resolve() }) };
  } finally {
    file.close();
  }
}

/** Node cannot lock a file, but SQLite can: the lock is a transaction on an empty database. */
async function lockFile(catalog: string, mode: Mode): Promise<SqliteFile | undefined> {
  const path = catalog + COLLECTOR_SUFFIX;
  let file: SqliteFile | undefined;
  try {
    file = await SqliteFile.open(path);
    if (process.geteuid?.() === 0) giveToOwnerOf(catalog, path);
    file.run(`pragma ${FILE_SCHEMA}.journal_mode = memory`);
    file.run(mode === "shared" ? "begin" : "begin exclusive");
    file.run(`select count(*) from ${FILE_SCHEMA}.sqlite_master`);
    return file;
  } catch (cause) {
    file?.close();
    if (isBusy(cause)) return undefined;
    throw new RookeryError("DATA_UNUSABLE", "Cannot lock catalog.db-gc in the data folder", {
      hint: "It is an empty file, which this user must be able to write.",
      cause,
    });
  }
}

/** A private file that root's backup made would shut the server out. SQLite does the same with its log. */
function giveToOwnerOf(catalog: string, path: string): void {
  try {
    const { uid, gid } = statSync(catalog);
    lchownSync(path, uid, gid);
  } catch {
    // A root that may not do this has no rights over another user's catalog either.
  }
}
