// A pooler such as PgBouncer may give each transaction another session, and refuses most start-up parameters. So every
// lock and setting here lasts for one transaction, but for the time limit of a direct connection.
import { Socket } from "node:net";
import type { QueryResult } from "kysely";
import pg from "pg";
import { type Backend, type HeldConnection, LOCK_TIMEOUT_MS, type Purpose } from "./driver.js";

export const TIMEOUTS = {
  /** The wait for a new connection, or for a free one from the pool. */
  connectMs: 5000,
  /** Shorter than `lockMs`, so that a dead writer loses the write lock before the waiting writers give up. */
  idleWriterMs: 10_000,
  lockMs: LOCK_TIMEOUT_MS,
  statementMs: 20_000,
  /** The client's own timeout, for a dead network. It is longer than the three above, which PostgreSQL enforces. */
  silenceMs: 25_000,
};
export type Timeouts = typeof TIMEOUTS;

const MAX_CONNECTIONS = 8;
/** A backup holds its snapshot while it writes files. */
const IDLE_SNAPSHOT_MS = 60 * 60_000;
/** The number of the advisory lock, which is "rook" in ASCII. Each database has locks of its own. */
const WRITE_LOCK = 0x726f6f6b;
/**
 * SQLSTATE classes: 08 connection, 40 rollback, 53 resources, 57 shutdown or timeout, 58 I/O. Codes: 25006 read-only
 * standby, 25P03 and 25P04 transaction timeouts, 55P03 lock timeout.
 */
const OUTAGES = /^(08|40|53|57|58|25006|25P0[34]|55P03)/;

export class PostgresPool implements Backend {
  readonly lockTimeoutMs: number;
  readonly #pool: pg.Pool;
  readonly #sockets = new Set<Socket>();
  /** Whether each connection leads straight to PostgreSQL. */
  readonly #isDirect = new WeakMap<pg.PoolClient, boolean>();

  constructor(
    connection: pg.PoolConfig,
    private readonly timeouts: Timeouts,
  ) {
    this.lockTimeoutMs = timeouts.lockMs;
    const types = new pg.TypeOverrides();
    for (const type of [pg.types.builtins.INT8, pg.types.builtins.NUMERIC]) types.setTypeParser(type, Number);
    this.#pool = new pg.Pool({
      max: MAX_CONNECTIONS,
      connectionTimeoutMillis: timeouts.connectMs,
      query_timeout: timeouts.silenceMs,
      stream: () => this.#newSocket(),
      types,
      ...connection,
    });
    // Unhandled error events would end the process. The pool drops a failed client, and its user sees a query fail.
    const ignore = (): void => undefined;
    this.#pool.on("error", ignore).on("connect", (client) => client.on("error", ignore));
  }

  async open(purpose: Purpose, deadline: number): Promise<HeldConnection> {
    const { timeouts } = this;
    const client = await this.#pool.connect();
    const session = new PostgresSession(client);
    try {
      if (purpose === "snapshot") await session.begin(beginSnapshot(timeouts));
      else if (purpose === "write") await session.begin(beginWrite(deadline - performance.now(), timeouts));
      else {
        const isDirect = this.#isDirect.get(client) ?? (await session.limitIfDirect(timeouts.statementMs));
        this.#isDirect.set(client, isDirect);
        if (!isDirect) return inOwnTransactions(session, beginStatement(timeouts));
      }
      return session;
    } catch (error) {
      await session.release();
      throw error;
    }
  }

  isOutage(error: unknown): boolean {
    return isOutage(error);
  }

  /** Does not wait for the database, since an unresponsive one must not delay a shutdown. */
  close(): void {
    void this.#pool.end();
    for (const socket of this.#sockets) socket.destroy();
  }

  #newSocket(): Socket {
    const socket = new Socket();
    this.#sockets.add(socket);
    return socket.once("close", () => this.#sockets.delete(socket));
  }
}

class PostgresSession implements HeldConnection {
  #inTransaction = false;
  #isBroken = false;

  constructor(private readonly client: pg.PoolClient) {}

  async begin(statements: string): Promise<void> {
    this.#inTransaction = true;
    await this.#query(statements);
  }

  /**
   * Sets the time limit for the whole session, unless others may share it. A pooler makes up the process id that it
   * announces, so the id is the true one only on a direct connection.
   */
  async limitIfDirect(statementMs: number): Promise<boolean> {
    const { processID } = this.client as { processID?: unknown };
    const limit = "select set_config('statement_timeout', $1, false) where pg_backend_pid() = $2";
    return (await this.#query(limit, [statementMs, processID])).rowCount === 1;
  }

  async run<Row>(sql: string, parameters: readonly unknown[]): Promise<QueryResult<Row>> {
    const { rows, rowCount } = await this.#query(sql, [...parameters]);
    return { rows: rows as Row[], numAffectedRows: BigInt(rowCount ?? 0) };
  }

  async commit(): Promise<void> {
    await this.#query("commit");
    this.#inTransaction = false;
  }

  /** A broken connection is closed instead of rolled back, which has the same effect and needs no reply. */
  async rollBack(): Promise<void> {
    if (this.#inTransaction && !this.#isBroken) await this.#query("rollback").catch(() => (this.#isBroken = true));
    this.#inTransaction = false;
  }

  async release(): Promise<void> {
    await this.rollBack();
    this.client.release(this.#isBroken);
  }

  async #query(sql: string, parameters?: unknown[]): Promise<pg.QueryResult> {
    try {
      return await this.client.query(sql, parameters);
    } catch (error) {
      this.#isBroken ||= isOutage(error);
      throw error;
    }
  }
}

/** Behind a pooler, only a transaction can give a statement its time limit. That costs two more round trips. */
function inOwnTransactions(session: PostgresSession, begin: string): HeldConnection {
  return {
    async run<Row>(sql: string, parameters: readonly unknown[]) {
      try {
        await session.begin(begin);
        const result = await session.run<Row>(sql, parameters);
        await session.commit();
        return result;
      } finally {
        await session.rollBack();
      }
    },
    commit: () => undefined,
    release: () => session.release(),
  };
}

function limitTransaction(statementMs: number, idleMs: number): string {
  return `set local statement_timeout = ${statementMs}; set local idle_in_transaction_session_timeout = ${idleMs}`;
}

function beginStatement({ statementMs, silenceMs }: Timeouts): string {
  return `begin; ${limitTransaction(statementMs, silenceMs)}`;
}

function beginSnapshot({ statementMs }: Timeouts): string {
  return `begin isolation level repeatable read, read only; ${limitTransaction(statementMs, IDLE_SNAPSHOT_MS)}`;
}

/**
 * Overrides the database's defaults: the commit waits for the disk, and the level is read committed, because a stricter
 * one would take its snapshot before the write lock is held.
 */
function beginWrite(lockMs: number, { statementMs, idleWriterMs }: Timeouts): string {
  return `begin isolation level read committed;
    set local lock_timeout = ${Math.max(1, Math.round(lockMs))};
    ${limitTransaction(statementMs, idleWriterMs)};
    select set_config('synchronous_commit', 'on', true) where current_setting('synchronous_commit') <> 'remote_apply';
    select pg_advisory_xact_lock(${WRITE_LOCK})`;
}

/** An error that PostgreSQL did not report itself comes from the connection. */
function isOutage(error: unknown): boolean {
  return !(error instanceof pg.DatabaseError) || OUTAGES.test(error.code ?? "");
}
