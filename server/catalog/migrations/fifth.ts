// Migration 5: what the pages need.
import type { Database } from "../schema.js";
import { key, required } from "./columns.js";

export async function addPageTables({ schema }: Database): Promise<void> {
  const statements = [
    schema
      .createTable("sealed_notes")
      .addColumn("hash", "text", key)
      .addColumn("user_name", "text")
      .addColumn("sealed", "text", required)
      .addColumn("expires_at", "text", required),
    schema.createIndex("sealed_notes_by_user").on("sealed_notes").columns(["user_name", "expires_at"]),
    schema.createIndex("sealed_notes_by_expiry").on("sealed_notes").column("expires_at"),
  ];
  for (const statement of statements) await statement.execute();
}
