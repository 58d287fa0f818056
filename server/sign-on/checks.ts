// Asks the provider about each user from time to time, and ends the logins of those for whom it no longer vouches.
import type { SelectQueryBuilder } from "kysely";
import { exists } from "../accounts/names.js";
import { type Database, type Tables, timeIn } from "../catalog/schema.js";
import type { Log } from "../log.js";
import { personOf } from "./claims.js";
import { identityOf } from "./identities.js";
import { type SignOffReason, type IdentityRow, LinkedUser } from "./linked-user.js";
import type { Provider } from "./provider.js";
import type { SignOnSettings } from "./settings.js";

const BATCH = 8;
/** Longer than a check's requests and writes can take. After it, the process that held the token counts as dead. */
const HOLD_MS = 2 * 60_000;
const RETRY_MS = 60_000;

/** A refresh token that this process alone may use: a provider that sees one twice revokes the user's grant. */
interface Held {
  readonly user_name: string;
  readonly subject: string;
  readonly token: string;
  readonly held_until: string;
}

export class Checks {
  constructor(
    private readonly settings: SignOnSettings,
    private readonly provider: Provider,
    private readonly database: Database,
    private readonly log: Log,
  ) {}

  /** Checks come before expiry, so that a server that was itself stopped for long logs nobody out. */
  async run(signal: AbortSignal): Promise<void> {
    // Otherwise a slow provider could keep one round going for ever.
    const dueBy = timeIn(0);
    while (!signal.aborted) {
      const answered = await Promise.all((await this.#holdDue(dueBy)).map((held) => this.#check(held)));
      if (!answered.includes(true)) return this.#endOverdue(signal);
    }
  }

  async #holdDue(dueBy: string): Promise<Held[]> {
    const due = (database: Database): Promise<Omit<Held, "held_until">[]> =>
      database
        .selectFrom("refresh_tokens")
        .innerJoin("identities", "identities.user_name", "refresh_tokens.user_name")
        .select(["identities.user_name", "subject", "token"])
        // An earlier provider's tokens are not for this one to see.
        .where("issuer", "=", this.settings.issuer)
        .where("due_at", "<=", dueBy)
        .where("held_until", "<=", timeIn(0))
        .orderBy("due_at")
        .limit(BATCH)
        .execute();
    // Most rounds find nothing, and need not wait for the write lock.
    if ((await due(this.database)).length === 0) return [];
    return this.database.transaction().execute(async (transaction) => {
      const [rows, held_until] = [await due(transaction), timeIn(HOLD_MS)];
      for (const { user_name } of rows) {
        await transaction
          .updateTable("refresh_tokens")
          .set({ held_until })
          .where("user_name", "=", user_name)
          .execute();
      }
      return rows.map((row) => ({ ...row, held_until }));
    });
  }

  /** Whether it came to an answer. */
  async #check(held: Held): Promise<boolean> {
    try {
      await this.#ask(held);
      return true;
    } catch (err) {
      this.log.warn({ user: held.user_name, err }, "cannot check a user with the provider");
      const due_at = timeIn(Math.min(RETRY_MS, this.settings.checkIntervalMs));
      // If the catalog is what failed, the hold runs out by itself.
      await this.#updateToken(this.database, held, { due_at, held_until: "" }).catch(() => undefined);
      return false;
    }
  }

  async #ask(held: Held): Promise<void> {
    const { settings, database } = this;
    const end = (reason: SignOffReason): Promise<void> => this.#settle(held, (user) => this.#end(user, reason));
    if (!(await exists(database, "user", held.user_name))) return end("removed");
    const grant = await this.provider.refresh(held.token);
    if (!grant) return end("refused");
    // Kept at once: the old token is spent, whatever becomes of the next request.
    if (grant.refreshToken !== undefined) await this.#updateToken(database, held, { token: grant.refreshToken });
    const claims = await grant.claims(held.subject);
    const person = claims && personOf(held.subject, claims, settings);
    await this.#settle(held, async (user) => {
      if (person) await user.follow(person);
      await (person?.isAdmitted === false ? this.#end(user, "not-allowed") : user.confirm(settings.lifetimeMs));
    });
  }

  /** Lets the token go. The outcome is dropped if the user has since signed on again, or been unlinked. */
  #settle(held: Held, outcome: (user: LinkedUser) => Promise<void>): Promise<void> {
    return this.database.transaction().execute(async (transaction) => {
      const identity = await identityOf(transaction, held.user_name);
      const released = { due_at: timeIn(this.settings.checkIntervalMs), held_until: "" };
      if (identity && (await this.#updateToken(transaction, held, released))) {
        await outcome(new LinkedUser(transaction, identity));
      }
    });
  }

  /** False if the token is no longer held. */
  async #updateToken(database: Database, held: Held, fields: Partial<Tables["refresh_tokens"]>): Promise<boolean> {
    const { numUpdatedRows } = await database
      .updateTable("refresh_tokens")
      .set(fields)
      .where("user_name", "=", held.user_name)
      .where("held_until", "=", held.held_until)
      .executeTakeFirstOrThrow();
    return numUpdatedRows > 0;
  }

  async #endOverdue(signal: AbortSignal): Promise<void> {
    for (const { user_name } of await overdue(this.database).execute()) {
      if (signal.aborted) return;
      await this.database.transaction().execute(async (transaction) => {
        const identity = await overdue(transaction).where("user_name", "=", user_name).executeTakeFirst();
        if (identity) await this.#end(new LinkedUser(transaction, identity), "expired");
      });
    }
  }

  /** The tokens from before the link still work, but must not go on administering. */
  async #end(user: LinkedUser, reason: SignOffReason): Promise<void> {
    if (this.settings.administrators) await user.follow({ isAdmin: false });
    await user.signOff(reason);
  }
}

/** Those whose time is up and who are not being checked, and those whose login raced with the end of the others. */
function overdue(database: Database): SelectQueryBuilder<Tables, "identities", IdentityRow> {
  const now = timeIn(0);
  const beingChecked = database.selectFrom("refresh_tokens").select("user_name").where("held_until", ">", now);
  const withToken = database.selectFrom("tokens").select("user_name").where("origin", "=", "login");
  const loggedIn = withToken.unionAll(database.selectFrom("sessions").select("user_name"));
  return database
    .selectFrom("identities")
    .selectAll()
    .where("user_name", "not in", beingChecked)
    .where((where) =>
      where.or([
        where("ends_at", "<=", now),
        where.and([where("ends_at", "is", null), where("user_name", "in", loggedIn)]),
      ]),
    );
}
