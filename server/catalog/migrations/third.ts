// Migration 3: what a company's server needs. Each subject has a function.
import type { Database } from "../schema.js";

export async function addCompanyTables(database: Database): Promise<void> {
  await addTokenHistory(database);
}

/** The maker of a token that exists is in the audit log alone. */
async function addTokenHistory({ schema }: Database): Promise<void> {
  await schema.alterTable("tokens").addColumn("made_by", "text").execute();
  await schema.alterTable("tokens").addColumn("used_at", "text").execute();
}
