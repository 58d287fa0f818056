// Migration 5: what the pages need.
import { sql } from "kysely";
import type { Database } from "../schema.js";
import { key, required } from "./columns.js";

export async function addPageTables(database: Database): Promise<void> {
  const { schema } = database;
  const statements = [
    schema
      .createTable("sealed_notes")
      .addColumn("hash", "text", key)
      .addColumn("user_name", "text")
      .addColumn("sealed", "text", required)
      .addColumn("expires_at", "text", required),
    schema.createIndex("sealed_notes_by_user").on("sealed_notes").columns(["user_name", "expires_at"]),
    schema.createIndex("sealed_notes_by_expiry").on("sealed_notes").column("expires_at"),

    schema.alterTable("audit_log").addColumn("via", "text"),
    schema.alterTable("audit_log").addColumn("token_key", "text"),
    schema.alterTable("audit_log").addColumn("token_label", "text"),
    schema.dropIndex("audit_log_by_subject"),
    schema
      .createIndex("audit_log_by_name")
      .on("audit_log")
      .expression(sql`lower(subject_name), number`),
    schema.alterTable("tokens").addColumn("parent_hash", "text"),
    schema.createIndex("tokens_by_parent").on("tokens").column("parent_hash"),
    schema.alterTable("browser_logins").addColumn("host", "text"),

    schema.alterTable("indexed_listings").addColumn("deprecated", "integer", (column) => column.notNull().defaultTo(0)),
    // A row that is behind its listing is made again.
    database.updateTable("indexed_listings").set({ checked_at: "" }),

    schema
      .createTable("resolver_questions")
      .addColumn("hash", "text", required)
      .addColumn("sender", "text", required)
      .addColumn("packed", "text", required)
      .addColumn("saved_at", "text", required)
      .addPrimaryKeyConstraint("resolver_questions_key", ["hash", "sender"]),
    schema.createIndex("resolver_questions_by_age").on("resolver_questions").columns(["sender", "saved_at", "hash"]),
  ];
  for (const statement of statements) await statement.execute();
}
