// Migration 3: what a company's server needs. Each subject has a function.
import { sql } from "kysely";
import type { Database } from "../schema.js";
import { key, required, user } from "./columns.js";

export async function addCompanyTables(database: Database): Promise<void> {
  await addTokenUses(database);
  await addIdentities(database);
  await addIncidentTables(database);
  await addReleasedVersions(database);
  await addRules(database);
  await addWebhooks(database);
  await addUpstreamCaches(database);
  await addTrustedPublishing(database);
}

async function addTokenUses({ schema }: Database): Promise<void> {
  await schema.alterTable("tokens").addColumn("used_at", "text").execute();
}

async function addReleasedVersions({ schema }: Database): Promise<void> {
  await schema
    .createTable("released_versions")
    .addColumn("name", "text", required)
    .addColumn("version", "text", required)
    .addColumn("integrity", "text", required)
    .addPrimaryKeyConstraint("released_versions_key", ["name", "version"])
    .execute();
}

async function addRules({ schema }: Database): Promise<void> {
  await schema
    .createTable("publish_rules")
    .addColumn("target", "text", required)
    .addColumn("rule", "text", required)
    .addColumn("mode", "text", required)
    .addColumn("allowed", "text", required)
    .addPrimaryKeyConstraint("publish_rules_key", ["target", "rule"])
    .execute();
  await schema
    .createTable("retention_rules")
    .addColumn("target", "text", (column) => column.notNull().primaryKey())
    .addColumn("prereleases", "integer")
    .addColumn("releases", "integer")
    .addColumn("days", "integer", required)
    .execute();
}

async function addWebhooks({ schema }: Database): Promise<void> {
  const statements = [
    schema
      .createTable("webhooks")
      .addColumn("id", "text", key)
      .addColumn("url", "text", required)
      .addColumn("secret", "text", required)
      .addColumn("events", "text", required)
      .addColumn("names", "text")
      .addColumn("created_at", "text", required)
      .addColumn("paused_at", "text")
      .addColumn("sender", "text")
      .addColumn("leased_until", "text"),
    schema
      .createTable("webhook_deliveries")
      .addColumn("id", "text", key)
      .addColumn("webhook", "text", required)
      .addColumn("entry", "integer", required)
      .addColumn("name", "text", required)
      .addColumn("state", "text", required)
      .addColumn("attempts", "integer", required)
      .addColumn("due_at", "text")
      .addColumn("tried_at", "text")
      .addColumn("outcome", "text"),
    schema.createIndex("deliveries_by_entry").on("webhook_deliveries").columns(["entry", "webhook"]),
    schema.createIndex("deliveries_by_turn").on("webhook_deliveries").columns(["webhook", "due_at"]),
    schema.createIndex("deliveries_by_name").on("webhook_deliveries").columns(["state", "webhook", "name", "entry"]),
    schema.createIndex("deliveries_by_age").on("webhook_deliveries").columns(["state", "tried_at"]),
  ];
  for (const statement of statements) await statement.execute();
}

async function addIncidentTables({ schema }: Database): Promise<void> {
  const statements = [
    schema
      .createTable("blocks")
      .addColumn("spec", "text", key)
      .addColumn("reason", "text", required)
      .addColumn("made_by", "text", required)
      .addColumn("made_at", "text", required),
    schema
      .createTable("advisories")
      .addColumn("id", "integer", key)
      .addColumn("spec", "text", required)
      .addColumn("severity", "text", required)
      .addColumn("title", "text", required)
      .addColumn("url", "text")
      .addColumn("made_by", "text", required)
      .addColumn("made_at", "text", required),
    schema
      .createTable("downloaders")
      .addColumn("name", "text", required)
      .addColumn("version", "text", required)
      .addColumn("user_name", "text", required)
      .addColumn("token_key", "text", required)
      .addColumn("address", "text", required)
      .addColumn("token_label", "text", required)
      .addColumn("first_at", "text", required)
      .addColumn("last_at", "text", required)
      .addColumn("count", "integer", required)
      .addPrimaryKeyConstraint("downloaders_key", ["name", "version", "user_name", "token_key", "address"]),
    schema.createIndex("downloaders_by_age").on("downloaders").column("last_at"),
    schema.createTable("download_recording").addColumn("since", "text", key),
  ];
  for (const statement of statements) await statement.execute();
}

async function addIdentities({ schema }: Database): Promise<void> {
  await schema
    .createTable("identities")
    .addColumn("user_name", "text", (column) => user(column).primaryKey())
    .addColumn("issuer", "text", required)
    .addColumn("subject", "text", required)
    .addColumn("claimed_groups", "text", required)
    .addColumn("linked_at", "text", required)
    .addColumn("confirmed_at", "text")
    .addColumn("ends_at", "text")
    .addUniqueConstraint("identities_subject", ["issuer", "subject"])
    .execute();
  await schema
    .createTable("refresh_tokens")
    .addColumn("user_name", "text", key)
    .addColumn("token", "text", required)
    .addColumn("due_at", "text", required)
    .addColumn("held_until", "text", required)
    .execute();
  await schema.createIndex("refresh_tokens_by_due").on("refresh_tokens").column("due_at").execute();
}

/** The indexes take in cached names, which are not in `bundles`. SQLite drops a reference only with its table. */
async function addUpstreamCaches(database: Database): Promise<void> {
  const { schema } = database;
  const words = ["reader_words", "name_words", "keyword_words", "description_words", "readme_words"];
  const tables = [
    { table: "search_entries", keys: ["name"], others: ["access", "released_at", "description", "keywords", ...words] },
    { table: "dependents", keys: ["name", "dependent"], others: ["spec"] },
  ];
  for (const { table, keys, others } of tables) {
    const columns = [...keys, ...others];
    let copy = schema.createTable("copy").addPrimaryKeyConstraint(`${table}_by_key`, keys as never[]);
    for (const column of columns) copy = copy.addColumn(column, "text", required);
    await copy.execute();
    const listed = sql.join(columns.map((column) => sql.ref(column)));
    await sql`insert into "copy" (${listed}) select ${listed} from ${sql.table(table)}`.execute(database);
    await schema.dropTable(table).execute();
    await schema.alterTable("copy").renameTo(table).execute();
  }
  const statements = [
    schema.createIndex("search_entries_recent").on("search_entries").columns(["access", "released_at", "name"]),
    schema.createIndex("dependents_by_dependent").on("dependents").column("dependent"),
    schema.createIndex("upstream_tarballs_by_name").on("upstream_tarballs").columns(["name", "listed"]),
    schema
      .createTable("indexed_listings")
      .addColumn("name", "text", key)
      .addColumn("registry", "text", required)
      .addColumn("checked_at", "text", required)
      .addColumn("access", "text")
      .addColumn("version", "text", required)
      .addColumn("integrity", "text", required),
    schema
      .createTable("known_upstreams")
      .addColumn("position", "integer", key)
      .addColumn("registry", "text", required)
      .addColumn("state", "text", required)
      .addColumn("terms", "text", required),
  ];
  for (const statement of statements) await statement.execute();
}

async function addTrustedPublishing({ schema }: Database): Promise<void> {
  await schema
    .createTable("trusts")
    .addColumn("id", "text", key)
    .addColumn("target", "text", required)
    .addColumn("issuer", "text", required)
    .addColumn("audience", "text", required)
    .addColumn("claims", "text", required)
    .addColumn("added_by", "text", user)
    .addColumn("added_at", "text", required)
    .execute();
  await schema.createIndex("trusts_by_target").on("trusts").column("target").execute();
  await schema
    .createTable("job_tokens")
    .addColumn("hash", "text", key)
    .addColumn("trust_id", "text", required)
    .addColumn("name", "text", required)
    .addColumn("subject", "text", required)
    .addColumn("expires_at", "text", required)
    .execute();
  for (const column of ["trusted_publisher", "provenance_type", "provenance"]) {
    await schema.alterTable("versions").addColumn(column, "text").execute();
  }
}
