import { Socket } from "node:net";
import type { QueryResult } from "kysely";
import pg from "pg";
import { type Backend, type HeldConnection, LOCK_TIMEOUT_MS, type Purpose } from "./driver.js";

export const TIMEOUTS = {
  /** For a new connection, or a free one. */
  connectMs: 5000,
  /** A writer that vanishes loses the lock before those who wait for it give up. */
  idleWriterMs: 10_000,
  lockMs: LOCK_TIMEOUT_MS,
  statementMs: 20_000,
  /** The server enforces the three above. Past this one, the network has gone silent. */
  silenceMs: 25_000,
};
export type Timeouts = typeof TIMEOUTS;

const MAX_CONNECTIONS = 8;
/** A backup holds its snapshot while it writes files. */
const IDLE_SNAPSHOT_MS = 60 * 60_000;
/** The number of the advisory lock, which is "rook" in ASCII. Each database has locks of its own. */
const WRITE_LOCK = 0x726f6f6b;
/** Connection, rollback, resources, shutdown or time-out, I/O; and a standby, an idle writer, a lock not had. */
const OUTAGES = /^(08|40|53|57|58|25006|25P0[34]|55P03)/;

export class PostgresPool implements Backend {
  readonly lockTimeoutMs: number;
  readonly #pool: pg.Pool;
  readonly #sockets = new Set<Socket>();

  constructor(
    url: string,
    private readonly timeouts: Timeouts,
  ) {
    this.lockTimeoutMs = timeouts.lockMs;
    const types = new pg.TypeOverrides();
    for (const type of [pg.types.builtins.INT8, pg.types.builtins.NUMERIC]) types.setTypeParser(type, Number);
    this.#pool = new pg.Pool({
      connectionString: url,
      fallback_application_name: "rookery",
      max: MAX_CONNECTIONS,
      connectionTimeoutMillis: timeouts.connectMs,
      statement_timeout: timeouts.statementMs,
      query_timeout: timeouts.silenceMs,
      stream: () => this.#newSocket(),
      types,
    });
    // Unheard, these would end the process. The pool drops such a client, and whoever holds it sees a query fail.
    const ignore = (): void => undefined;
    this.#pool.on("error", ignore).on("connect", (client) => client.on("error", ignore));
  }

  async open(purpose: Purpose, deadline: number): Promise<HeldConnection> {
    const session = new PostgresSession(await this.#pool.connect());
    try {
      if (purpose === "snapshot") await session.begin(beginSnapshot());
      if (purpose === "write")
        await session.begin(beginWrite(deadline - performance.now(), this.timeouts.idleWriterMs));
      return session;
    } catch (error) {
      await session.release();
      throw error;
    }
  }

  isOutage(error: unknown): boolean {
    return isOutage(error);
  }

  /** It waits for no answer, since a database that has gone silent must not hold up a stop. */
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

  async run<Row>(sql: string, parameters: readonly unknown[]): Promise<QueryResult<Row>> {
    const { rows, rowCount } = await this.#query(sql, [...parameters]);
    return { rows: rows as Row[], numAffectedRows: BigInt(rowCount ?? 0) };
  }

  async commit(): Promise<void> {
    await this.#query("commit");
    this.#inTransaction = false;
  }

  /** Closing a connection rolls back too, and needs no answer. */
  async release(): Promise<void> {
    if (this.#inTransaction && !this.#isBroken) await this.#query("rollback").catch(() => (this.#isBroken = true));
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

function beginSnapshot(): string {
  return `begin isolation level repeatable read, read only;
    set local idle_in_transaction_session_timeout = ${IDLE_SNAPSHOT_MS}`;
}

/**
 * Whatever the database's defaults are, the commit waits for the disk, and the level is one whose snapshot is not
 * taken before the lock is had.
 */
function beginWrite(lockMs: number, idleMs: number): string {
  return `begin isolation level read committed;
    set local lock_timeout = ${Math.max(1, Math.round(lockMs))};
    set local idle_in_transaction_session_timeout = ${idleMs};
    select set_config('synchronous_commit', 'on', true) where current_setting('synchronous_commit') <> 'remote_apply';
    select pg_advisory_xact_lock(${WRITE_LOCK})`;
}

/** A failure that the server did not report is the connection's. */
function isOutage(error: unknown): boolean {
  return !(error instanceof pg.DatabaseError) || OUTAGES.test(error.code ?? "");
}
