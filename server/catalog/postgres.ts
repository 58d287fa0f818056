import { Kysely, PostgresDialect } from "kysely";
import pg from "pg";
import { type Database, migrate, type Opening, type Tables } from "./schema.js";

export async function openPostgresDatabase(url: string, opening: Opening): Promise<Database> {
  const pool = new pg.Pool({ connectionString: url });
  const database = new Kysely<Tables>({ dialect: new PostgresDialect({ pool }) });
  await migrate(database, "The database", opening);
  return database;
}
