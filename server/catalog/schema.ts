// The catalog's tables. Everything here, and every query on them, is SQL that SQLite and PostgreSQL read alike.
// There are no booleans, since binding one aborts libsql. Times are ISO 8601 text in UTC.
import type { Kysely } from "kysely";
import { RookeryError } from "../../bundle/errors.js";
import { type AccountTables, createAccountTables } from "./tables/accounts.js";
import { createSigningTables, type SigningTables } from "./tables/signing.js";
import { createUpstreamTables, type UpstreamTables } from "./tables/upstream.js";

export interface Tables extends AccountTables, SigningTables, UpstreamTables {
  migrations: { number: number; applied_at: string };
  /** `revision` rises with each change to the bundle, so a name and a revision stand for one state of it. */
  bundles: { name: string; revision: number; created_at: string; modified_at: string };
  versions: {
    name: string;
    version: string;
    /** The bundle's revision that added it, which orders versions by arrival whatever the clock did. */
    revision: number;
    integrity: string;
    shasum: string;
    packed_bytes: number;
    unpacked_bytes: number;
    files: number;
    /** JSON. */
    manifest: string;
    readme: string | null;
    published_by: string;
    published_at: string;
  };
  tags: { name: string; tag: string; version: string };
}

export type Database = Kysely<Tables>;

/** A migration's number is its place here, from 1. Once released it never changes: add another. */
const MIGRATIONS: readonly ((database: Database) => Promise<void>)[] = [createFirstTables];

/** Brings the schema up to date in one transaction, so that a crash leaves the old schema or the new. */
export async function migrate(database: Database, origin: string): Promise<void> {
  await database.transaction().execute(async (transaction) => {
    await transaction.schema
      .createTable("migrations")
      .ifNotExists()
      .addColumn("number", "integer", (column) => column.primaryKey())
      .addColumn("applied_at", "text", (column) => column.notNull())
      .execute();
    const last = await transaction.selectFrom("migrations").select("number").orderBy("number", "desc").execute();
    const applied = last[0]?.number ?? 0;
    if (applied > MIGRATIONS.length) {
      const message = `${origin} has schema ${applied}, and this Rookery knows schemas up to ${MIGRATIONS.length}`;
      throw new RookeryError("NEWER_FORMAT", message, { hint: "A later Rookery wrote it. Upgrade this one." });
    }
    for (const [index, apply] of MIGRATIONS.entries()) {
      if (index < applied) continue;
      await apply(transaction);
      const row = { number: index + 1, applied_at: new Date().toISOString() };
      await transaction.insertInto("migrations").values(row).execute();
    }
  });
}

async function createFirstTables(database: Database): Promise<void> {
  await createAccountTables(database);
  await createSigningTables(database);
  await createUpstreamTables(database);
  const { schema } = database;
  await schema
    .createTable("bundles")
    .addColumn("name", "text", (column) => column.notNull().primaryKey())
    .addColumn("revision", "integer", (column) => column.notNull())
    .addColumn("created_at", "text", (column) => column.notNull())
    .addColumn("modified_at", "text", (column) => column.notNull())
    .execute();
  await schema
    .createTable("versions")
    .addColumn("name", "text", (column) => column.notNull().references("bundles.name"))
    .addColumn("version", "text", (column) => column.notNull())
    .addColumn("revision", "integer", (column) => column.notNull())
    .addColumn("integrity", "text", (column) => column.notNull())
    .addColumn("shasum", "text", (column) => column.notNull())
    .addColumn("packed_bytes", "bigint", (column) => column.notNull())
    .addColumn("unpacked_bytes", "bigint", (column) => column.notNull())
    .addColumn("files", "integer", (column) => column.notNull())
    .addColumn("published_by", "text", (column) => column.notNull())
    .addColumn("published_at", "text", (column) => column.notNull())
    // The long columns come last, because SQLite reads through a row to reach a column.
    .addColumn("manifest", "text", (column) => column.notNull())
    .addColumn("readme", "text")
    .addPrimaryKeyConstraint("versions_key", ["name", "version"])
    .execute();
  await schema
    .createTable("tags")
    .addColumn("name", "text", (column) => column.notNull())
    .addColumn("tag", "text", (column) => column.notNull())
    .addColumn("version", "text", (column) => column.notNull())
    .addPrimaryKeyConstraint("tags_key", ["name", "tag"])
    .addForeignKeyConstraint("tags_version", ["name", "version"], "versions", ["name", "version"])
    .execute();
}
