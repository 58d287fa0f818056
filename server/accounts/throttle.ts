import { randomUUID } from "node:crypto";
import { RookeryError } from "../../bundle/errors.js";
import type { Database } from "../catalog/schema.js";
import { networkOf } from "../client-address.js";
import { hashOf } from "./tokens.js";

const WINDOW_MS = 15 * 60_000;
const MAX_FAILURES = [
  ["user_name", 10],
  ["address", 50],
] as const;

export class TooManyLogins extends RookeryError {
  constructor(readonly retryAfterSeconds: number) {
    super("TOO_MANY_REQUESTS", `Too many logins have failed: try again in ${retryAfterSeconds} s`, {
      hint: "Tokens still work meanwhile.",
    });
  }
}

/** Lifts a user's lockout. Their failures no longer count against their addresses either. */
export async function forgetFailedLogins(transaction: Database, user: string): Promise<void> {
  await transaction.deleteFrom("login_attempts").where("user_name", "=", hashOf(user)).execute();
}

/** Bounds how many passwords can be tried for one user, and from one address. */
export class LoginThrottle {
  constructor(private readonly database: Database) {}

  /**
   * An attempt counts as failed until `check` says otherwise, so that guesses made in parallel count too. Attempts with
   * one `id` count once, so they must try the same password.
   */
  async attempt(
    user: string,
    address: string,
    check: () => Promise<boolean>,
    id: string = randomUUID(),
  ): Promise<boolean> {
    // The name is hashed because people sometimes type their password in its place.
    await this.#count({ id, user_name: hashOf(user), address: networkOf(address) });
    const passed = await check();
    if (passed) await this.database.deleteFrom("login_attempts").where("id", "=", id).execute();
    return passed;
  }

  #count(source: { id: string; user_name: string; address: string }): Promise<void> {
    return this.database.transaction().execute(async (transaction) => {
      const now = Date.now();
      const windowStart = new Date(now - WINDOW_MS).toISOString();
      await transaction.deleteFrom("login_attempts").where("made_at", "<=", windowStart).execute();
      let waitMs = 0;
      for (const [column, max] of MAX_FAILURES) {
        const blocking = await transaction
          .selectFrom("login_attempts")
          .select("made_at")
          .where(column, "=", source[column])
          .orderBy("made_at", "desc")
          .limit(1)
          .offset(max - 1)
          .executeTakeFirst();
        if (blocking) waitMs = Math.max(waitMs, Date.parse(blocking.made_at) + WINDOW_MS - now);
      }
      if (waitMs > 0) throw new TooManyLogins(Math.ceil(waitMs / 1000));
      const row = { ...source, made_at: new Date(now).toISOString() };
      await transaction
        .insertInto("login_attempts")
        .values(row)
        .onConflict((conflict) => conflict.doNothing())
        .execute();
    });
  }
}
