import { sql } from "kysely";
import { splitAtVersion } from "../../bundle/identifier.js";
import type { JsonObject } from "../../bundle/json.js";
import type { Database } from "../catalog/schema.js";
import { enqueue } from "../webhooks/queue.js";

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
}

export interface AuditQuery {
  readonly user?: string | undefined;
  /** A bundle's name also matches the entries about its versions. */
  readonly subject?: string | undefined;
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
    await this.database
      .insertInto("audit_log")
      .values({
        number: sql<number>`(select coalesce(max(number), 0) + 1 from audit_log)`,
        made_at: new Date().toISOString(),
        user_name: user,
        action,
        subject,
        subject_name: name,
        detail: detail === undefined ? null : JSON.stringify(detail),
      })
      .execute();
    await enqueue(this.database, action, name);
  }

  /** The newest come first. */
  async list({ user, subject, before, limit = 100 }: AuditQuery = {}): Promise<AuditEntry[]> {
    let query = this.database.selectFrom("audit_log").selectAll().orderBy("number", "desc").limit(limit);
    if (user !== undefined) query = query.where("user_name", "=", user);
    if (before !== undefined) query = query.where("number", "<", before);
    if (subject !== undefined) {
      const [name, version] = splitAtVersion(subject);
      query = query.where("subject_name", "=", name);
      if (version !== undefined) query = query.where("subject", "=", subject);
    }
    return (await query.execute()).map((row) => ({
      number: row.number,
      time: row.made_at,
      user: row.user_name,
      action: row.action,
      subject: row.subject,
      detail: row.detail === null ? undefined : (JSON.parse(row.detail) as JsonObject),
    }));
  }
}

/** Makes a change to the accounts in one transaction with its audit entry, and clears the caches of accounts. */
export type AuditedWrite = (event: AuditEvent, change: (transaction: Database) => Promise<unknown>) => Promise<void>;
