// A backup is a folder that names no back end:
//   rows/TABLE.jsonl    the rows of one snapshot, an object a line
//   blobs.jsonl         the blobs that those rows name
//   blobs/ab/cdef….tgz  those blobs
//   manifest.json       written last. It holds the hashes of the lines, which hold those of the blobs
// Every later release must read format 1, so a change to any of this needs a new number.
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import type { Kysely } from "kysely";
import { z } from "zod";
import { asFileFailure, codeOf, RookeryError } from "../../../bundle/errors.js";
import { decodeText, isJsonObject, parseJson } from "../../../bundle/json.js";
import { LATEST_SCHEMA } from "../../catalog/migrations.js";
import type { Database, Tables } from "../../catalog/schema.js";
import type { BlobFault } from "../checked-blob.js";

export const FORMAT = 1;
export const MANIFEST = "manifest.json";
export const BLOB_LIST = "blobs.jsonl";
export const BLOBS = "blobs";
export const ROWS = "rows";

export interface SavedTable<Column extends string = string> {
  /** The primary key. */
  readonly key: readonly Column[];
  /** For a table whose rows can be large. */
  readonly pageSize?: number;
}

/**
 * What a backup does with each table. This is the order of loading, so a table comes after the tables that it refers
 * to. A `derived` table is not saved, and a restore rebuilds it. A `transient` table is not saved, and starts afresh.
 */
export const TABLES: {
  readonly [Name in keyof Tables]: SavedTable<keyof Tables[Name] & string> | "derived" | "transient";
} = {
  users: { key: ["name"] },
  user_groups: { key: ["name"] },
  memberships: { key: ["user_name", "group_name"] },
  reserved_scopes: { key: ["scope"] },
  tokens: { key: ["hash"] },
  identities: { key: ["user_name"] },
  trusts: { key: ["id"] },
  audit_log: { key: ["number"] },
  signing_keys: { key: ["keyid"] },
  bundles: { key: ["name"] },
  versions: { key: ["name", "version"], pageSize: 50 },
  released_versions: { key: ["name", "version"] },
  tags: { key: ["name", "tag"] },
  owners: { key: ["name", "user_name"] },
  grants: { key: ["name", "group_name"] },
  publish_rules: { key: ["target", "rule"] },
  retention_rules: { key: ["target"] },
  upstream_bundles: { key: ["registry", "name"], pageSize: 4 },
  upstream_tarballs: { key: ["registry", "name", "listed"] },
  known_upstreams: { key: ["position"] },
  imports: { key: ["kind", "name"] },
  downloads: { key: ["name", "day"] },
  webhooks: { key: ["id"] },
  webhook_deliveries: { key: ["id"] },
  blocks: { key: ["spec"] },
  advisories: { key: ["id"] },
  downloaders: { key: ["name", "version", "user_name", "token_key", "address"] },
  cache_writers: { key: ["writer"] },
  cache_packs: "transient",
  cache_items: "transient",
  cache_usage: "transient",
  download_recording: "transient",
  dependents: "derived",
  search_entries: "derived",
  search_terms: "derived",
  indexed_listings: "derived",
  changes: "transient",
  collector: "transient",
  condemned_blobs: "transient",
  login_attempts: "transient",
  sessions: "transient",
  job_tokens: "transient",
  refresh_tokens: "transient",
  browser_logins: "transient",
  sealed_notes: "transient",
  resolver_questions: "transient",
  migrations: "transient",
};

const blob = { id: z.string(), source: z.enum(["published", "upstream"]), integrity: z.string() };
const lines = { lines: z.int(), integrity: z.string() };

export const rowShape = z.record(z.string(), z.union([z.string(), z.number(), z.null()]));
export const blobShape = z.object({ ...blob, bytes: z.int().optional() });
const manifestShape = z.object({
  format: z.literal(FORMAT),
  schema: z.int().positive(),
  createdAt: z.string(),
  /** In the order of loading. */
  tables: z.array(z.object({ name: z.string().regex(/^\w+$/), ...lines })).nonempty(),
  blobs: z.object(lines),
  /** The blobs that the server had lost already or could not read, and that the backup therefore lacks. */
  faults: z.array(z.object({ ...blob, problem: z.enum(["missing", "damaged"]), unreadable: z.string().optional() })),
});

export type BackupRow = z.infer<typeof rowShape>;
export type BackupManifest = z.infer<typeof manifestShape>;
type SavedFault = BackupManifest["faults"][number];

/** Format 1 has two problems. An unreadable blob is saved as missing, which is all that a restore needs to know. */
export function toSavedFault({ problem, reason = "", ...blob }: BlobFault): SavedFault {
  return problem === "unreadable" ? { ...blob, problem: "missing", unreadable: reason } : { ...blob, problem };
}

export function fromSavedFault({ unreadable, ...fault }: SavedFault): BlobFault {
  return unreadable === undefined ? fault : { ...fault, problem: "unreadable", reason: unreadable };
}

/** A catalog with untyped tables, since a backup may have an older schema. */
export type AnyCatalog = Kysely<Record<string, BackupRow>>;

export function asAnyCatalog(database: Database): AnyCatalog {
  return database as unknown as AnyCatalog;
}

export function rowsFile(table: string): string {
  return `${ROWS}/${table}.jsonl`;
}

export async function readManifest(folder: string): Promise<BackupManifest> {
  const path = join(folder, MANIFEST);
  const bytes = await readFile(path).catch((cause: unknown) => {
    if (codeOf(cause) !== "ENOENT") throw asFileFailure(cause, `read the backup in ${folder}`);
    throw new RookeryError("INVALID_BACKUP", `${folder} is no backup, or one that was cut off: it has no ${MANIFEST}`);
  });
  const json = parseJson(decodeText(bytes), { path, code: "INVALID_BACKUP" });
  refuseNewer(folder, json, "format", FORMAT);
  refuseNewer(folder, json, "schema", LATEST_SCHEMA);
  const { data } = manifestShape.safeParse(json);
  if (!data) throw damaged(folder, `${MANIFEST} is not a backup's manifest`);
  return data;
}

export function damaged(folder: string, how: string): RookeryError {
  return new RookeryError("INVALID_BACKUP", `The backup in ${folder} is damaged: ${how}`, {
    hint: "No row was restored. Use another copy of this backup, or another backup.",
  });
}

function refuseNewer(folder: string, json: unknown, field: string, known: number): void {
  const found = isJsonObject(json) ? json[field] : undefined;
  if (typeof found !== "number" || found <= known) return;
  const message = `The backup in ${folder} has ${field} ${found}, and this Rookery knows ${field}s up to ${known}`;
  throw new RookeryError("NEWER_FORMAT", message, { hint: "A later Rookery wrote it. Upgrade this one." });
}
