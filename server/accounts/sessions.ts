import { randomBytes } from "node:crypto";
import type { Database, Tables } from "../catalog/schema.js";
import { DAY_MS } from "../durations.js";
import { AuditLog } from "./audit-log.js";
import { actingWith } from "./audit/credential.js";
import { checkExists } from "./names.js";
import { hashOf, listingOf } from "./tokens.js";

export const SESSION_MS = 7 * DAY_MS;
/** Per user. The oldest sessions are dropped, so that a script that logs in each time cannot fill the table. */
const MAX_SESSIONS = 100;

/** What a session begins with. */
export type SessionProof = "password" | "sign-on" | { readonly tokenHash: string };

/** Browser sessions, stored by the hash of their cookie. They are never cached, so a logout takes effect at once. */
export class Sessions {
  constructor(private readonly database: Database) {}

  find(hash: string): Promise<Tables["sessions"] | undefined> {
    const current = this.database.selectFrom("sessions").selectAll().where("expires_at", ">", new Date().toISOString());
    return current.where("hash", "=", hash).executeTakeFirst();
  }

  /**
   * Returns the secret for the cookie. A session that begins with a token has that token's limits, and ends with it.
   */
  async begin(user: string, proof: SessionProof = "password"): Promise<string> {
    const [by, token_hash] = typeof proof === "string" ? [proof, null] : ["token" as const, proof.tokenHash];
    const secret = randomSecret();
    const now = Date.now();
    await this.database.transaction().execute(async (transaction) => {
      await checkExists(transaction, "user", user);
      const own = transaction.selectFrom("sessions").select("hash").where("user_name", "=", user);
      const newest = own.orderBy("expires_at", "desc").limit(MAX_SESSIONS - 1);
      await transaction.deleteFrom("sessions").where("expires_at", "<=", new Date(now).toISOString()).execute();
      await transaction.deleteFrom("sessions").where("user_name", "=", user).where("hash", "not in", newest).execute();
      const expires_at = new Date(now + SESSION_MS).toISOString();
      const row = { hash: hashOf(secret), user_name: user, token_hash, expires_at };
      await transaction.insertInto("sessions").values(row).execute();
      const token = token_hash === null ? undefined : await listingOf(transaction, token_hash);
      await actingWith({ via: by, token }, () =>
        new AuditLog(transaction).record({ user, action: "session.begin", subject: user, detail: { by } }),
      );
    });
    return secret;
  }

  async end(hash: string): Promise<void> {
    await this.database.deleteFrom("sessions").where("hash", "=", hash).execute();
  }
}

/** 256 bits, in 43 characters that need no escaping in a URL or a cookie. */
export function randomSecret(): string {
  return randomBytes(32).toString("base64url");
}
