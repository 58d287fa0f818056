import type { Tables } from "../../catalog/schema.js";

export interface Saving<Column extends string = string> {
  /** The primary key. */
  readonly key: readonly Column[];
  /** For a table whose rows can be large. */
  readonly pageSize?: number;
}

/**
 * What a backup does with each table. A table comes after those that it refers to, since this is the order of loading.
 * Restore builds a `derived` table anew. A `transient` one is about one catalog's own running, and starts afresh.
 */
export const TABLES: {
  readonly [Name in keyof Tables]: Saving<keyof Tables[Name] & string> | "derived" | "transient";
} = {
  users: { key: ["name"] },
  user_groups: { key: ["name"] },
  memberships: { key: ["user_name", "group_name"] },
  reserved_scopes: { key: ["scope"] },
  tokens: { key: ["hash"] },
  audit_log: { key: ["number"] },
  signing_keys: { key: ["keyid"] },
  bundles: { key: ["name"] },
  versions: { key: ["name", "version"], pageSize: 50 },
  tags: { key: ["name", "tag"] },
  owners: { key: ["name", "user_name"] },
  grants: { key: ["name", "group_name"] },
  upstream_bundles: { key: ["registry", "name"], pageSize: 4 },
  upstream_tarballs: { key: ["registry", "name", "listed"] },
  imports: { key: ["kind", "name"] },
  downloads: { key: ["name", "day"] },
  dependents: "derived",
  search_entries: "derived",
  search_terms: "derived",
  changes: "transient",
  collector: "transient",
  condemned_blobs: "transient",
  login_attempts: "transient",
  sessions: "transient",
  browser_logins: "transient",
  migrations: "transient",
};
