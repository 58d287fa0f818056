import { sql } from "kysely";
import { codeOf, messageOf, RookeryError } from "../../bundle/errors.js";
import type { WarningListener } from "../private-files.js";
import { addPageTables } from "./migrations/fifth.js";
import { createFirstTables } from "./migrations/first.js";
import { addBuildCache } from "./migrations/fourth.js";
import { addReadLimits } from "./migrations/second.js";
import { addCompanyTables } from "./migrations/third.js";
import type { Database } from "./schema.js";
import { reindexLongReadmes } from "./search/indexing.js";

export interface CatalogOpenOptions {
  /** Whether to create the catalog if there is none. If false, a missing catalog is an error. */
  readonly create: boolean;
  /** The migration to stop at, for loading the rows of an older backup. */
  readonly schema?: number;
  readonly onWarning?: WarningListener | undefined;
}

/** PostgreSQL's code for a missing table. SQLite has only a message for it. */
const UNDEFINED_TABLE = "42P01";

/** A migration's number is its position here, from 1. A released migration never changes: add another. */
const MIGRATIONS: readonly ((database: Database) => Promise<void>)[] = [
  createFirstTables,
  addReadLimits,
  addCompanyTables,
  addBuildCache,
  addPageTables,
];

export const LATEST_SCHEMA = MIGRATIONS.length;

/**
 * A running process uses this query to learn that a later release has migrated, so it must work on every future schema.
 */
export const SCHEMA_NUMBER_SQL = "(select coalesce(max(number), 0) from migrations)";
export const SCHEMA_NUMBER = sql.raw<number>(SCHEMA_NUMBER_SQL);

/**
 * Brings the schema up to date in one transaction, so that a crash leaves the old schema or the new. Of processes that
 * start together, the first to have the write lock does it, and the others find it done.
 */
export async function migrate(database: Database, origin: string, options: CatalogOpenOptions): Promise<void> {
  const { create, schema = LATEST_SCHEMA } = options;
  const found = await schemaNumber(database, origin).catch((error: unknown) => {
    if (codeOf(error) === UNDEFINED_TABLE || messageOf(error).includes("no such table")) return 0;
    throw error;
  });
  if (found >= schema) return;
  if (found === 0 && !create) throw noCatalog(origin);
  await database.transaction().execute(async (transaction) => {
    await transaction.schema
      .createTable("migrations")
      .ifNotExists()
      .addColumn("number", "integer", (column) => column.primaryKey())
      .addColumn("applied_at", "text", (column) => column.notNull())
      .execute();
    await applyMigrations(transaction, origin, schema);
  });
}

export async function applyMigrations(transaction: Database, origin?: string, upTo = LATEST_SCHEMA): Promise<void> {
  const applied = await schemaNumber(transaction, origin);
  for (const [index, apply] of MIGRATIONS.slice(0, upTo).entries()) {
    if (index < applied) continue;
    await apply(transaction);
    const row = { number: index + 1, applied_at: new Date().toISOString() };
    await transaction.insertInto("migrations").values(row).execute();
  }
  // This is today's code, which needs today's schema, so it cannot be a part of its migration.
  if (applied < 5 && upTo === LATEST_SCHEMA) await reindexLongReadmes(transaction);
}

/** The number of the last migration applied. Throws if this program does not know that migration. */
export async function schemaNumber(database: Database, origin?: string): Promise<number> {
  const { number } = await database.selectNoFrom(SCHEMA_NUMBER.as("number")).executeTakeFirstOrThrow();
  checkSchema(number, origin);
  return number;
}

export function checkSchema(number: number, origin = "The catalog"): void {
  if (number <= LATEST_SCHEMA) return;
  const message = `${origin} has schema ${number}, and this Rookery knows schemas up to ${LATEST_SCHEMA}`;
  throw new RookeryError("NEWER_FORMAT", message, { hint: "A later Rookery wrote it. Upgrade this one." });
}

export class NoCatalog extends RookeryError {}

export function noCatalog(origin: string): RookeryError {
  const hint = "Name the same data folder or database as the server does.";
  return new NoCatalog("DATA_UNUSABLE", `${origin} holds no catalog`, { hint });
}
