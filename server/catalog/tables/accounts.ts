import type { ColumnBuilderCallback } from "kysely";
import type { Database } from "../schema.js";

/** The user who exists from the first start. */
export const FIRST_ADMINISTRATOR = "admin";

export interface AccountTables {
  /** A removed user or group keeps its row, so that no newcomer takes the name and what was granted to it. */
  users: {
    name: string;
    email: string;
    role: "admin" | "user";
    password_hash: string | null;
    created_at: string;
    removed_at: string | null;
  };
  user_groups: { name: string; removed_at: string | null };
  memberships: { user_name: string; group_name: string };
  /** `scope` begins with its `@`. */
  reserved_scopes: { scope: string; group_name: string };
  tokens: {
    hash: string;
    user_name: string;
    origin: "configured" | "generated" | "login" | "created";
    label: string;
    access: "read-only" | "read-write";
    /** JSON. */
    limited_to: string | null;
    created_at: string;
    expires_at: string | null;
  };
  /** `token_hash` is the token that was given in place of a password. It may be gone, and the session is then void. */
  sessions: { hash: string; user_name: string; token_hash: string | null; expires_at: string };
  /** Logins of a command that wait for a browser. `session_hash` is the session that approved. */
  browser_logins: {
    page_hash: string;
    done_hash: string;
    address: string;
    client: string;
    session_hash: string | null;
    begun_at: string;
    expires_at: string;
  };
  /** Logins that failed or are still being checked. */
  login_attempts: { id: string; user_name: string; address: string; made_at: string };
  audit_log: {
    number: number;
    made_at: string;
    user_name: string;
    action: string;
    subject: string;
    /** The subject without its version. */
    subject_name: string;
    /** JSON. */
    detail: string | null;
  };
}

const required: ColumnBuilderCallback = (column) => column.notNull();
const key: ColumnBuilderCallback = (column) => column.notNull().primaryKey();
const user: ColumnBuilderCallback = (column) => column.notNull().references("users.name");
const group: ColumnBuilderCallback = (column) => column.notNull().references("user_groups.name");

export async function createAccountTables(database: Database): Promise<void> {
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
  ];
  for (const statement of statements) await statement.execute();
}
