// Migration 1, which makes the tables. It is released, so what it does must never change: add another migration.
import { randomUUID } from "node:crypto";
import { sql } from "kysely";
import { type Database, FIRST_ADMINISTRATOR } from "../schema.js";
import { bundle, group, key, required, user } from "./columns.js";

export async function createFirstTables(database: Database): Promise<void> {
  const { schema } = database;
  const statements = [
    schema
      .createTable("users")
      .addColumn("name", "text", key)
      .addColumn("email", "text", required)
      .addColumn("role", "text", required)
      .addColumn("password_hash", "text")
      .addColumn("created_at", "text", required)
      .addColumn("removed_at", "text"),
    schema.createTable("user_groups").addColumn("name", "text", key).addColumn("removed_at", "text"),
    schema
      .createTable("memberships")
      .addColumn("user_name", "text", user)
      .addColumn("group_name", "text", group)
      .addPrimaryKeyConstraint("memberships_key", ["user_name", "group_name"]),
    schema.createTable("reserved_scopes").addColumn("scope", "text", key).addColumn("group_name", "text", group),
    schema
      .createTable("tokens")
      .addColumn("hash", "text", key)
      .addColumn("user_name", "text", user)
      .addColumn("origin", "text", required)
      .addColumn("label", "text", required)
      .addColumn("access", "text", required)
      .addColumn("limited_to", "text")
      .addColumn("created_at", "text", required)
      .addColumn("expires_at", "text"),
    schema.createIndex("tokens_by_user").on("tokens").column("user_name"),
    schema.createIndex("tokens_by_origin").on("tokens").column("origin"),
    schema
      .createTable("sessions")
      .addColumn("hash", "text", key)
      .addColumn("user_name", "text", user)
      .addColumn("token_hash", "text")
      .addColumn("expires_at", "text", required),
    schema.createIndex("sessions_by_user").on("sessions").column("user_name"),
    schema.createIndex("sessions_by_end").on("sessions").column("expires_at"),
    schema
      .createTable("browser_logins")
      .addColumn("page_hash", "text", key)
      .addColumn("done_hash", "text", required)
      .addColumn("address", "text", required)
      .addColumn("client", "text", required)
      .addColumn("session_hash", "text")
      .addColumn("begun_at", "text", required)
      .addColumn("expires_at", "text", required),
    schema.createIndex("browser_logins_by_secret").on("browser_logins").column("done_hash"),
    schema
      .createTable("login_attempts")
      .addColumn("id", "text", key)
      .addColumn("user_name", "text", required)
      .addColumn("address", "text", required)
      .addColumn("made_at", "text", required),
    schema
      .createTable("audit_log")
      .addColumn("number", "integer", key)
      .addColumn("made_at", "text", required)
      .addColumn("user_name", "text", required)
      .addColumn("action", "text", required)
      .addColumn("subject", "text", required)
      .addColumn("subject_name", "text", required)
      .addColumn("detail", "text"),
    schema.createIndex("audit_log_by_user").on("audit_log").columns(["user_name", "number"]),
    schema.createIndex("audit_log_by_subject").on("audit_log").columns(["subject_name", "number"]),
    database
      .insertInto("users")
      .values({ name: FIRST_ADMINISTRATOR, email: "", role: "admin", created_at: new Date().toISOString() }),

    schema
      .createTable("changes")
      .addColumn("number", "bigint", key)
      .addColumn("stamp", "text", required)
      .addColumn("topic", "text", required)
      .addColumn("name", "text"),

    schema
      .createTable("signing_keys")
      .addColumn("keyid", "text", key)
      .addColumn("public_key", "text", required)
      .addColumn("private_key", "text")
      .addColumn("created_at", "text", required)
      .addColumn("expires_at", "text"),

    schema
      .createTable("upstream_bundles")
      .addColumn("registry", "text", required)
      .addColumn("name", "text", required)
      .addColumn("etag", "text")
      .addColumn("checked_at", "text", required)
      .addColumn("listing", "text", required)
      .addPrimaryKeyConstraint("upstream_bundles_key", ["registry", "name"]),
    schema
      .createTable("upstream_tarballs")
      .addColumn("registry", "text", required)
      .addColumn("name", "text", required)
      .addColumn("listed", "text", required)
      .addColumn("sha512", "text", required)
      .addPrimaryKeyConstraint("upstream_tarballs_key", ["registry", "name", "listed"]),

    schema
      .createTable("bundles")
      .addColumn("name", "text", key)
      .addColumn("revision", "integer", required)
      .addColumn("access", "text", required)
      .addColumn("latest", "text")
      .addColumn("created_at", "text", required)
      .addColumn("modified_at", "text", required),
    schema
      .createIndex("bundles_folded_name")
      .unique()
      .on("bundles")
      .expression(sql`lower(name)`),
    schema
      .createTable("versions")
      .addColumn("name", "text", bundle)
      .addColumn("version", "text", required)
      .addColumn("revision", "integer", required)
      .addColumn("integrity", "text", required)
      .addColumn("shasum", "text", required)
      .addColumn("packed_bytes", "bigint", required)
      .addColumn("unpacked_bytes", "bigint", required)
      .addColumn("files", "integer", required)
      .addColumn("published_by", "text", required)
      .addColumn("published_at", "text", required)
      .addColumn("unpublished_at", "text")
      .addColumn("deprecated", "text")
      // The long columns come last, because SQLite reads through a row to reach a column.
      .addColumn("manifest", "text", required)
      .addColumn("readme", "text")
      .addPrimaryKeyConstraint("versions_key", ["name", "version"]),
    schema
      .createIndex("versions_published")
      .on("versions")
      .columns(["name", "revision", "version"])
      .where(sql.ref("unpublished_at"), "is", null),
    schema
      .createTable("tags")
      .addColumn("name", "text", required)
      .addColumn("tag", "text", required)
      .addColumn("version", "text", required)
      .addPrimaryKeyConstraint("tags_key", ["name", "tag"])
      .addForeignKeyConstraint("tags_version", ["name", "version"], "versions", ["name", "version"]),
    schema
      .createTable("owners")
      .addColumn("name", "text", bundle)
      .addColumn("user_name", "text", required)
      .addPrimaryKeyConstraint("owners_key", ["name", "user_name"]),
    schema.createIndex("owners_by_user").on("owners").columns(["user_name", "name"]),
    schema
      .createTable("grants")
      .addColumn("name", "text", bundle)
      .addColumn("group_name", "text", required)
      .addColumn("permission", "text", required)
      .addPrimaryKeyConstraint("grants_key", ["name", "group_name"]),
    schema.createIndex("grants_by_group").on("grants").columns(["group_name", "name"]),

    schema
      .createTable("search_entries")
      .addColumn("name", "text", (column) => column.notNull().primaryKey().references("bundles.name"))
      .addColumn("access", "text", required)
      .addColumn("released_at", "text", required)
      .addColumn("description", "text", required)
      .addColumn("keywords", "text", required)
      .addColumn("reader_words", "text", required)
      .addColumn("name_words", "text", required)
      .addColumn("keyword_words", "text", required)
      .addColumn("description_words", "text", required)
      .addColumn("readme_words", "text", required),
    schema.createIndex("search_entries_recent").on("search_entries").columns(["access", "released_at", "name"]),
    schema
      .createTable("search_terms")
      .addColumn("term", "text", required)
      .addColumn("name", "text", required)
      .addColumn("overlap", "integer", required)
      .addPrimaryKeyConstraint("search_terms_key", ["term", "name", "overlap"]),

    schema
      .createTable("dependents")
      .addColumn("name", "text", required)
      .addColumn("dependent", "text", bundle)
      .addColumn("spec", "text", required)
      .addPrimaryKeyConstraint("dependents_key", ["name", "dependent"]),
    schema.createIndex("dependents_by_dependent").on("dependents").column("dependent"),
    schema
      .createTable("downloads")
      .addColumn("name", "text", required)
      .addColumn("day", "text", required)
      .addColumn("count", "bigint", required)
      .addPrimaryKeyConstraint("downloads_key", ["name", "day"]),

    schema
      .createTable("imports")
      .addColumn("kind", "text", required)
      .addColumn("name", "text", required)
      .addColumn("seen", "text")
      .addPrimaryKeyConstraint("imports_key", ["kind", "name"]),

    schema
      .createTable("collector")
      .addColumn("catalog_id", "text", key)
      .addColumn("round", "integer", required)
      .addColumn("marked_at", "text"),
    database.insertInto("collector").values({ catalog_id: randomUUID(), round: 0 }),
    schema.createTable("condemned_blobs").addColumn("integrity", "text", key).addColumn("state", "text", required),
    schema.createIndex("versions_by_blob").on("versions").column("integrity"),
    schema.createIndex("upstream_tarballs_by_blob").on("upstream_tarballs").column("sha512"),
  ];
  for (const statement of statements) await statement.execute();
}
