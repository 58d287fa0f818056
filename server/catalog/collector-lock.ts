// The lock that gc holds alone, and that whoever needs every blob to stay shares. The operating system or PostgreSQL
// frees it when its holder dies, so it needs no lease and no clock. It has nothing to do with the writers' lock.
import { setTimeout as sleep } from "node:timers/promises";
import { PostgresIntrospector, sql } from "kysely";
import { codeOf } from "../../bundle/errors.js";
import type { Database } from "./schema.js";

type Mode = "exclusive" | "shared";

/** `confirm` rejects if the lock has been lost, as when PostgreSQL restarts. */
type Work<Result> = (lock: { confirm(): Promise<void> }) => Promise<Result>;
type Attempt<Result> = { readonly result: Result } | undefined;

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

function tryAdvisoryLock<Result>(database: Database, mode: Mode, work: Work<Result>): Promise<Attempt<Result>> {
  const suffix = sql.raw(mode === "shared" ? "_shared" : "");
  return database.connection().execute(async (session) => {
    const taking = sql<{ taken: boolean }>`select pg_try_advisory_lock${suffix}(${ADVISORY_KEY}) as taken`;
    if (!(await taking.execute(session)).rows[0]?.taken) return undefined;
    try {
      return { result: await work({ confirm: async () => void (await sql`select 1`.execute(session)) }) };
    } finally {
      // This fails only when the session has ended, and the lock with it.
      await sql`select pg_advisory_unlock${suffix}(${ADVISORY_KEY})`.execute(session).catch(() => undefined);
    }
  });
}

/** Node cannot lock a file, but SQLite can: the lock is a transaction on an empty database beside the catalog. */
async function tryFileLock<Result>(database: Database, mode: Mode, work: Work<Result>): Promise<Attempt<Result>> {
  const { default: Libsql } = await import("libsql");
  const { rows } = await sql<{ file: string }>`select file from pragma_database_list`.execute(database);
  const file = new Libsql(`${rows[0]?.file ?? ""}-gc`, { timeout: 0 });
  try {
    try {
      // With no journal nothing is written, so that gc can start on a full disk.
      file.exec("pragma journal_mode = off");
      file.exec(mode === "shared" ? "begin; select count(*) from sqlite_master" : "begin exclusive");
    } catch (error) {
      if (codeOf(error)?.startsWith("SQLITE_BUSY")) return undefined;
      throw error;
    }
    return { result: await work({ confirm: () => Promise.resolve() }) };
  } finally {
    if (file.inTransaction) file.exec("rollback");
    file.close();
  }
}
