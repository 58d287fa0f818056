import {
  type ColumnDefinitionNode,
  DataTypeNode,
  Kysely,
  PostgresAdapter,
  PostgresIntrospector,
  PostgresQueryCompiler,
  RawNode,
  sql,
} from "kysely";
import { codeOf, messageOf, RookeryError } from "../../bundle/errors.js";
import { ownField } from "../../bundle/json.js";
import { CatalogDriver } from "./driver.js";
import { poolOptions } from "./libpq/connector.js";
import { ConnectionParameters } from "./libpq/parameters.js";
import { encryptionAttempts } from "./libpq/tls.js";
import { type CatalogOpenOptions, migrate } from "./migrations.js";
import { PostgresPool, TIMEOUTS, type Timeouts } from "./postgres-pool.js";
import type { Database, Tables } from "./schema.js";

/** As in SQLite, text compares by its bytes, whatever the database's language, and an integer has 64 bits. */
const COLUMN_TYPES = { text: 'text collate "C"', integer: "bigint" };

const HINTS = {
  "08P01":
    "If this is PgBouncer, check its users and databases, use its session or transaction mode, and put no options in the URL.",
  "28P01": "Check the user and the password, which is in the URL or in PGPASSWORD.",
  "3D000": "Create the database first. Rookery makes only its tables.",
  "42501": "The user must be allowed to create tables, as the database's owner is.",
  "42703": "The database must be empty, or Rookery's.",
  "42P07": "The database must be empty, or Rookery's.",
};

/**
 * Connects, and brings the schema up to date. The errors of this step name the database, but never its password. Where
 * `sslmode` leaves a choice, it is made here for good, so that no later connection drops to plain text.
 */
export async function openPostgresDatabase(
  url: string,
  options: CatalogOpenOptions = { create: true },
  timeouts: Timeouts = TIMEOUTS,
): Promise<Database> {
  const origin = `PostgreSQL at ${placeOf(url)}`;
  const parameters = new ConnectionParameters(url, process.env);
  const causes: unknown[] = [];
  for (const isEncrypted of encryptionAttempts(parameters)) {
    try {
      return await openThrough(new PostgresPool(poolOptions(parameters, isEncrypted), timeouts), origin, options);
    } catch (error) {
      if (error instanceof RookeryError && error.code !== "SERVER_UNAVAILABLE") throw error;
      causes.push(error instanceof RookeryError ? error.cause : error);
      if (!refusesTransport(causes.at(-1))) break;
    }
  }
  const failures = causes.length > 1 ? causes.filter((each) => !lacksTls(each)) : causes;
  const [cause, reasons] = [failures.at(-1), [...new Set(failures.map(reasonOf))].join("; ")];
  const hint =
    ownField(HINTS, codeOf(cause) ?? "") ?? "Check that it runs, and the URL's host, port, user and sslmode.";
  throw new RookeryError("DATA_UNUSABLE", `Cannot use ${origin}: ${reasons}`, { hint, cause });
}

/** Whether the other of TLS and plain text may do. Unlike libpq, a certificate that fails its check ends the attempts. */
function refusesTransport(cause: unknown): boolean {
  const code = codeOf(cause) ?? "";
  // 28000 is pg_hba.conf's refusal, and 08P01 is PgBouncer's.
  return lacksTls(cause) || code === "28000" || code === "08P01" || code === "EPROTO" || code.startsWith("ERR_SSL_");
}

function lacksTls(cause: unknown): boolean {
  return messageOf(cause).includes("does not support SSL");
}

async function openThrough(pool: PostgresPool, origin: string, options: CatalogOpenOptions): Promise<Database> {
  const driver = new CatalogDriver(pool);
  const database = new Kysely<Tables>({
    dialect: {
      createDriver: () => driver,
      createAdapter: () => new PostgresAdapter(),
      createQueryCompiler: () => new PortableCompiler(),
      createIntrospector: (introspected) => new PostgresIntrospector(introspected),
    },
  });
  try {
    await checkEncoding(database, origin);
    await migrate(database, origin, options);
    driver.guardSchema();
    return database;
  } catch (error) {
    pool.close();
    throw error;
  }
}

class PortableCompiler extends PostgresQueryCompiler {
  protected override visitColumnDefinition(node: ColumnDefinitionNode): void {
    const type = DataTypeNode.is(node.dataType) ? ownField(COLUMN_TYPES, node.dataType.dataType) : undefined;
    super.visitColumnDefinition(type === undefined ? node : { ...node, dataType: RawNode.createWithSql(type) });
  }
}

async function checkEncoding(database: Database, origin: string): Promise<void> {
  const { rows } = await sql<{ server_encoding: string }>`show server_encoding`.execute(database);
  const encoding = rows[0]?.server_encoding;
  if (encoding === "UTF8") return;
  throw new RookeryError("DATA_UNUSABLE", `${origin} has the encoding ${String(encoding)}, and Rookery needs UTF8`, {
    hint: "Make a database with: createdb --encoding=UTF8 --template=template0 NAME",
  });
}

/** The URL's host, port and database, without the password, which may come before the host or in the query. */
function placeOf(url: string): string {
  return url.replace(/\?.*/s, "").replace(/^\w+:\/\/(.*@)?/s, "");
}

function reasonOf(cause: unknown): string {
  // A host with several addresses fails with an error for each, and no message of its own.
  if (cause instanceof AggregateError) return cause.errors.map(messageOf).join(", ");
  return messageOf(cause).includes("client password must be") ? "it asks for a password" : messageOf(cause);
}
