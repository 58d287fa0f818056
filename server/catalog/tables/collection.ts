import { randomUUID } from "node:crypto";
import type { Database } from "../schema.js";

export interface CollectionTables {
  /** One row. `round` rises whenever `condemned_blobs` is emptied. `marked_at` is when a blob store got this id. */
  collector: { catalog_id: string; round: number; marked_at: string | null };
  /** A blob is entered here before it is removed, so that a writer of the same bytes finds out. */
  condemned_blobs: { integrity: string; state: "removing" | "removed" };
}

export async function createCollectionTables(database: Database): Promise<void> {
  const { schema } = database;
  const statements = [
    schema
      .createTable("collector")
      .addColumn("catalog_id", "text", (column) => column.notNull().primaryKey())
      .addColumn("round", "integer", (column) => column.notNull())
      .addColumn("marked_at", "text"),
    database.insertInto("collector").values({ catalog_id: randomUUID(), round: 0 }),
    schema
      .createTable("condemned_blobs")
      .addColumn("integrity", "text", (column) => column.notNull().primaryKey())
      .addColumn("state", "text", (column) => column.notNull()),
    schema.createIndex("versions_by_blob").on("versions").column("integrity"),
    schema.createIndex("upstream_tarballs_by_blob").on("upstream_tarballs").column("sha512"),
  ];
  for (const statement of statements) await statement.execute();
}
