// Migration 3: what a company's server needs. Each subject has a function.
import type { Database } from "../schema.js";
import { required } from "./columns.js";

export async function addCompanyTables(database: Database): Promise<void> {
  await addTokenHistory(database);
  await addRules(database);
}

/** The maker of a token that exists is in the audit log alone. */
async function addTokenHistory({ schema }: Database): Promise<void> {
  await schema.alterTable("tokens").addColumn("made_by", "text").execute();
  await schema.alterTable("tokens").addColumn("used_at", "text").execute();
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
