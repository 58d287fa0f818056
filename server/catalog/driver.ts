// A Kysely driver that makes SQLite and PostgreSQL behave alike: one writer at a time, every write in a transaction, a
// transaction fails with its first failed statement, text holds no NUL, and an outage is SERVER_UNAVAILABLE.
import type { CompiledQuery, DatabaseConnection, Driver, QueryResult, TransactionSettings } from "kysely";
import { RookeryError } from "../../bundle/errors.js";
import { Mutex } from "../../concurrency/mutex.js";
import { checkSchema, SCHEMA_NUMBER_SQL } from "./migrations.js";

/** How long anyone waits for the write lock, unless a back end says otherwise. */
export const LOCK_TIMEOUT_MS = 15_000;

const WRITING_QUERIES = new Set(["InsertQueryNode", "UpdateQueryNode", "DeleteQueryNode"]);

/** A `snapshot` is a transaction that sees one state throughout. A `write` is one that holds the write lock. */
export type Purpose = "statements" | "snapshot" | "write";

/** The part of the driver that differs between SQLite and PostgreSQL. */
export interface Backend {
  readonly lockTimeoutMs: number;
  /** `deadline` is on the monotonic clock. Any failure is an outage. */
  open(purpose: Purpose, deadline: number): Promise<HeldConnection>;
  /** Whether a statement failed because the database is unavailable, and not because the statement was wrong. */
  isOutage(error: unknown): boolean;
  close(): Promise<void> | void;
}

/** A connection that one caller uses exclusively until `release`. */
export interface HeldConnection {
  run<Row>(sql: string, parameters: readonly unknown[]): Promise<QueryResult<Row>>;
  commit(): Promise<void> | void;
  /** Rolls back what is not committed. It never fails, so it cannot hide why a transaction did. */
  release(): Promise<void> | void;
}

export class CatalogDriver implements Driver {
  /** Writers queue here, where they hold no connection that a reader could use. */
  readonly #writers = new Mutex("the write lock");
  #checksSchema = false;

  constructor(private readonly backend: Backend) {}

  /**
   * Call this after migrating. From then on, every write first checks that no later release has migrated the catalog.
   */
  guardSchema(): void {
    this.#checksSchema = true;
  }

  init(): Promise<void> {
    return Promise.resolve();
  }

  acquireConnection(): Promise<Connection> {
    return Promise.resolve(new Connection(this.backend, this.#writers, this.#checksSchema));
  }

  beginTransaction(connection: Connection, { accessMode }: TransactionSettings): Promise<void> {
    return connection.begin(accessMode === "read only" ? "snapshot" : "write");
  }

  commitTransaction(connection: Connection): Promise<void> {
    return connection.commit();
  }

  rollbackTransaction(connection: Connection): Promise<void> {
    return connection.end();
  }

  releaseConnection(connection: Connection): Promise<void> {
    return connection.end();
  }

  async destroy(): Promise<void> {
    await this.backend.close();
  }
}

/**
 * Kysely's connection. It opens a real one only once the purpose is known, and keeps it until release, commit or
 * rollback.
 */
class Connection implements DatabaseConnection {
  #session: HeldConnection | undefined;
  #purpose: Purpose | undefined;
  #failure: { error: unknown } | undefined;

  constructor(
    private readonly backend: Backend,
    private readonly writers: Mutex,
    private readonly checksSchema: boolean,
  ) {}

  async begin(purpose: Purpose): Promise<void> {
    if (this.#purpose) throw new Error("A write or a transaction needs a connection of its own");
    const deadline = performance.now() + this.backend.lockTimeoutMs;
    try {
      if (purpose === "write") await this.writers.acquire(deadline);
      this.#purpose = purpose;
      this.#session = await this.backend.open(purpose, deadline);
      if (purpose === "write" && this.checksSchema) await refuseNewerSchema(this.#session);
    } catch (cause) {
      await this.end();
      throw unavailable(cause);
    }
  }

  async executeQuery<Row>({ sql, parameters, query }: CompiledQuery): Promise<QueryResult<Row>> {
    const isLoneWrite = WRITING_QUERIES.has(query.kind) && this.#purpose !== "write";
    if (isLoneWrite || !this.#session) await this.begin(isLoneWrite ? "write" : "statements");
    const result = await this.#use((session) => session.run<Row>(sql, parameters.map(storable)));
    if (isLoneWrite) await this.commit();
    return result;
  }

  streamQuery(): never {
    throw new Error("The catalog does not stream: read it in pages");
  }

  async commit(): Promise<void> {
    await this.#use((session) => session.commit());
    await this.end();
  }

  async end(): Promise<void> {
    const session = this.#session;
    const purpose = this.#purpose;
    this.#session = this.#purpose = this.#failure = undefined;
    await session?.release();
    if (purpose === "write") this.writers.release();
  }

  /**
   * Refuses all statements after a failed one: the database may have rolled back, and they would be half of a write.
   */
  async #use<Result>(use: (session: HeldConnection) => Promise<Result> | Result): Promise<Result> {
    if (this.#failure) throw this.#failure.error;
    if (!this.#session) throw new Error("The transaction has ended");
    try {
      return await use(this.#session);
    } catch (cause) {
      const error = this.backend.isOutage(cause) ? unavailable(cause) : cause;
      if (this.#purpose !== "statements") this.#failure = { error };
      throw error;
    }
  }
}

/** A migration needs the write lock too, so the schema cannot change before this transaction commits. */
async function refuseNewerSchema(session: HeldConnection): Promise<void> {
  const { rows } = await session.run<{ number: number }>(`select ${SCHEMA_NUMBER_SQL} as number`, []);
  for (const { number } of rows) checkSchema(number);
}

/** Clients read the message, so only the cause may name a host or a path. */
function unavailable(cause: unknown): RookeryError {
  return new RookeryError("SERVER_UNAVAILABLE", "The catalog is unavailable", { hint: "Try again shortly.", cause });
}

/** PostgreSQL refuses NUL in text, and SQLite cuts the text off there. */
function storable(parameter: unknown): unknown {
  return typeof parameter === "string" ? parameter.replaceAll("\0", "\ufffd") : parameter;
}
