import { sql } from "kysely";
import { quote, RookeryError } from "../../bundle/errors.js";
import { checkExists, exists } from "../accounts/names.js";
import { deleteToken, pausedTokens, revocationOf } from "../accounts/tokens.js";
import { Users } from "../accounts/users.js";
import type { ChangeFeed } from "../catalog/changes.js";
import { type Database, FIRST_ADMINISTRATOR, timeIn } from "../catalog/schema.js";
import type { Person } from "./claims.js";
import { type IdentityRow, LinkedUser, PROVIDER, writeWithin } from "./linked-user.js";
import type { SignOnSettings } from "./settings.js";

export interface Identity {
  readonly user: string;
  readonly issuer: string;
  readonly subject: string;
  /** `checked` has a refresh token, `expiring` has none, and `ended` has no logins left. */
  readonly state: "checked" | "expiring" | "ended" | "removed";
  readonly linked: string;
  readonly confirmed: string | undefined;
  readonly ends: string | undefined;
}

/** Which user each person of the provider is. Without `settings`, identities can only be listed and unlinked. */
export class Identities {
  constructor(
    private readonly database: Database,
    private readonly changes: ChangeFeed,
    private readonly settings: SignOnSettings | undefined,
  ) {}

  async list(): Promise<Identity[]> {
    const rows = await this.database
      .selectFrom("identities")
      .innerJoin("users", "users.name", "identities.user_name")
      .leftJoin("refresh_tokens", "refresh_tokens.user_name", "identities.user_name")
      .selectAll("identities")
      .select(["removed_at", "due_at"])
      .orderBy("identities.user_name")
      .execute();
    return rows.map((row) => ({
      user: row.user_name,
      issuer: row.issuer,
      subject: row.subject,
      state: row.removed_at ? "removed" : !row.ends_at ? "ended" : row.due_at ? "checked" : "expiring",
      linked: row.linked_at,
      confirmed: row.confirmed_at ?? undefined,
      ends: row.ends_at ?? undefined,
    }));
  }

  async link(actor: string, user: string, subject: string): Promise<void> {
    await this.#change(async (transaction) => {
      await checkExists(transaction, "user", user);
      const holder = await this.#find(transaction, subject);
      if (holder?.user_name === user) return;
      if (holder) throw new RookeryError("CONFLICT", `That subject is ${holder.user_name}: unlink that user first`);
      await this.#link(transaction, actor, user, subject);
    });
  }

  /** The user keeps their role, their groups and the tokens that they created, unless those are paused. */
  async unlink(actor: string, user: string): Promise<void> {
    await this.#change(async (transaction) => {
      const identity = await identityOf(transaction, user);
      if (!identity) throw new RookeryError("NOT_FOUND", `${quote(user)} has no identity`);
      // Without the identity, a leaver's tokens would work again.
      for (const token of await pausedTokens(transaction, user)) {
        await writeWithin(transaction)(revocationOf(token, actor), () => deleteToken(transaction, token));
      }
      await new LinkedUser(transaction, identity, actor).signOff("unlinked");
      const detail = { issuer: identity.issuer, subject: identity.subject };
      await writeWithin(transaction)({ user: actor, action: "identity.unlink", subject: user, detail }, () =>
        transaction.deleteFrom("identities").where("user_name", "=", user).execute(),
      );
    });
  }

  /** Gives the user of a person who has just signed on, and adds that user if need be. */
  async admit(person: Person, refreshToken: string | undefined): Promise<string> {
    if (!person.isAdmitted) {
      throw new RookeryError(
        "FORBIDDEN",
        "The provider knows you, but you are not among those who may use this server",
      );
    }
    const { lifetimeMs, checkIntervalMs } = this.#configured();
    return this.#change(async (transaction) => {
      const identity = (await this.#find(transaction, person.subject)) ?? (await this.#enrol(transaction, person));
      const user = new LinkedUser(transaction, identity);
      if (!(await exists(transaction, "user", user.name))) {
        throw new RookeryError("FORBIDDEN", `Your user ${user.name} was removed from this server`);
      }
      await user.follow(person);
      await user.confirm(lifetimeMs);
      if (refreshToken === undefined) return user.name;
      const fresh = { token: refreshToken, due_at: timeIn(checkIntervalMs), held_until: "" };
      await transaction
        .insertInto("refresh_tokens")
        .values({ user_name: user.name, ...fresh })
        .onConflict((conflict) => conflict.column("user_name").doUpdateSet(fresh))
        .execute();
      return user.name;
    });
  }

  async #enrol(transaction: Database, person: Person): Promise<IdentityRow> {
    const { subject, name, email, isAdmin: admin } = person;
    const match = await this.#matchOf(transaction, person);
    if (match !== undefined) return this.#link(transaction, PROVIDER, match, subject);
    const hint = `Ask an administrator to run rookery admin identity link USER SUBJECT. Your subject is ${subject}`;
    if (name === undefined)
      throw new RookeryError("CONFLICT", "The provider gives no name that a user can have", { hint });
    if (await transaction.selectFrom("users").select("name").where("name", "=", name).executeTakeFirst()) {
      throw new RookeryError("CONFLICT", `The name ${name} is taken here, by a user who is not linked to you`, {
        hint,
      });
    }
    await new Users(transaction, writeWithin(transaction)).add(PROVIDER, { name, email, admin });
    return this.#link(transaction, PROVIDER, name, subject);
  }

  /** The one user without an identity whom `linkBy` gives to this person. */
  async #matchOf(transaction: Database, { login, email, isEmailVerified }: Person): Promise<string | undefined> {
    const { linkBy } = this.#configured();
    // The whole login must match: `ann@elsewhere.example` is not `ann`.
    const wanted = linkBy === "name" ? login : isEmailVerified ? email : undefined;
    if (linkBy === undefined || wanted === undefined) return undefined;
    const matches = await transaction
      .selectFrom("users")
      .select("name")
      .where(
        sql`lower(${sql.ref(linkBy)})`,
        "=",
        wanted.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
      )
      .where("name", "!=", FIRST_ADMINISTRATOR)
      .where("removed_at", "is", null)
      .where("name", "not in", transaction.selectFrom("identities").select("user_name"))
      .execute();
    return matches.length === 1 ? matches[0]?.name : undefined;
  }

  /** The password goes, since it would be a way in that the provider cannot close. */
  async #link(transaction: Database, actor: string, user: string, subject: string): Promise<IdentityRow> {
    const { issuer, lifetimeMs } = this.#configured();
    if (user === FIRST_ADMINISTRATOR) {
      throw new RookeryError("CONFLICT", `${user} cannot be linked: it is the way in when the provider is down`);
    }
    if (await identityOf(transaction, user)) {
      throw new RookeryError("CONFLICT", `${user} has another identity: unlink it first`);
    }
    const times = { linked_at: timeIn(0), confirmed_at: null, ends_at: timeIn(lifetimeMs) };
    const identity = { user_name: user, issuer, subject, claimed_groups: "[]", ...times };
    const event = { user: actor, action: "identity.link", subject: user, detail: { issuer, subject } };
    await writeWithin(transaction)(event, async () => {
      await transaction.insertInto("identities").values(identity).execute();
      await transaction.updateTable("users").set({ password_hash: null }).where("name", "=", user).execute();
    });
    return identity;
  }

  #find(transaction: Database, subject: string): Promise<IdentityRow | undefined> {
    const ofIssuer = transaction.selectFrom("identities").selectAll().where("issuer", "=", this.#configured().issuer);
    return ofIssuer.where("subject", "=", subject).executeTakeFirst();
  }

  #configured(): SignOnSettings {
    if (this.settings) return this.settings;
    throw new RookeryError("CONFLICT", "This server has no single sign-on: start it with --oidc-issuer");
  }

  #change<Result>(change: (transaction: Database) => Promise<Result>): Promise<Result> {
    return this.database
      .transaction()
      .execute(change)
      .finally(() => this.changes.expire());
  }
}

export function identityOf(database: Database, user: string): Promise<IdentityRow | undefined> {
  return database.selectFrom("identities").selectAll().where("user_name", "=", user).executeTakeFirst();
}
