import { setImmediate } from "node:timers/promises";
import { sql } from "kysely";
import { splitAtVersion } from "../../bundle/identifier.js";
import type { JsonObject } from "../../bundle/json.js";
import type { Database, Tables } from "../catalog/schema.js";
import { enqueue } from "../webhooks/queue.js";
import { type AuditFilter, conditionsOf } from "./audit/filter.js";
import { type Credential, credentialInUse } from "./audit/credential.js";

/** No index finds a part of a name, and SQLite holds up the process while it searches. So each query is kept short. */
const ENTRIES_PER_QUERY = 25_000;
const NEXT_NUMBER = sql<number>`(select coalesce(max(number), 0) + 1 from audit_log)`;

export interface AuditEvent {
  readonly user: string;
  /** Such as `publish` or `user.add`. */
  readonly action: string;
  readonly subject: string;
  /** Never a secret. `docs/server.md` lists the fields of each action. */
  readonly detail?: JsonObject | undefined;
}

export interface AuditEntry extends AuditEvent {
  readonly number: number;
  readonly time: string;
  /** Undefined in the entries of releases that did not record it. */
  readonly via: Credential["via"] | undefined;
  readonly token: Credential["token"];
}

export interface AuditQuery extends AuditFilter {
  /** Only entries with a lower number. */
  readonly before?: number | undefined;
  readonly limit?: number | undefined;
}

/** Who changed what. Entries are only ever added. */
export class AuditLog {
  constructor(private readonly database: Database) {}

  /**
   * Construct the log with the write's transaction, so that the write, the entry and its deliveries to webhooks commit
   * or fail together.
   */
  async record({ user, action, subject, detail }: AuditEvent): Promise<void> {
    const [name] = splitAtVersion(subject);
    const { via, token } = credentialInUse();
    await this.database
      .insertInto("audit_log")
      .values({
        number: NEXT_NUMBER,
        made_at: new Date().toISOString(),
        user_name: user,
        action,
        subject,
        subject_name: name,
        detail: detail === undefined ? null : JSON.stringify(detail),
        via,
        token_key: token?.key ?? null,
        token_label: token?.label ?? null,
      })
      .execute();
    await enqueue(this.database, action, name);
  }

  /** The newest come first. Throws `INVALID_REQUEST` for a time that cannot be read. */
  async list({ before = Infinity, limit = 100, ...filter }: AuditQuery = {}): Promise<AuditEntry[]> {
    const all = this.database.selectFrom("audit_log").selectAll().orderBy("number", "desc");
    const matching = conditionsOf(filter).reduce((query, condition) => query.where(condition), all);
    const { next } = await this.database.selectNoFrom(NEXT_NUMBER.as("next")).executeTakeFirstOrThrow();
    const entries: AuditEntry[] = [];
    for (let end = Math.min(before, next); end > 1 && entries.length < limit; end -= ENTRIES_PER_QUERY) {
      await setImmediate();
      const stretch = matching.where("number", "<", end).where("number", ">=", end - ENTRIES_PER_QUERY);
      entries.push(...(await stretch.limit(limit - entries.length).execute()).map(entryOf));
    }
    return entries;
  }
}

function entryOf(row: Tables["audit_log"]): AuditEntry {
  return {
    number: row.number,
    time: row.made_at,
    user: row.user_name,
    action: row.action,
    subject: row.subject,
    detail: row.detail === null ? undefined : (JSON.parse(row.detail) as JsonObject),
    via: row.via ?? undefined,
    token: row.token_key === null ? undefined : { key: row.token_key, label: row.token_label ?? "" },
  };
}

/** Makes a change to the accounts in one transaction with its audit entry, and clears the caches of accounts. */
export type AuditedWrite = (event: AuditEvent, change: (transaction: Database) => Promise<unknown>) => Promise<void>;
