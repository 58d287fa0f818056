import type { SelectQueryBuilder } from "kysely";
import { RookeryError } from "../../bundle/errors.js";
import { contains } from "../catalog/like.js";
import type { Database, Tables } from "../catalog/schema.js";
import { type AuditedWrite, AuditLog } from "./audit-log.js";
import { actingWith } from "./audit/credential.js";
import { type Holdings, holdingsOf, passBundlesOn } from "./holdings.js";
import { checkAvailable, checkExists } from "./names.js";
import { hashPassword, verifyPassword } from "./passwords.js";
import { forgetFailedLogins } from "./throttle.js";
import { deleteToken, revocationOf } from "./tokens.js";

export interface NewUser {
  readonly name: string;
  readonly email?: string | undefined;
  readonly admin?: boolean | undefined;
  /** A user without a password can only use tokens. */
  readonly password?: string | undefined;
}

export interface User {
  readonly name: string;
  readonly email: string;
  readonly admin: boolean;
  readonly groups: readonly string[];
  readonly created: string;
}

interface UserQuery {
  /** A part of the name or the email, in any letter case. */
  readonly containing?: string | undefined;
  /** These two select a page. */
  readonly after?: string | undefined;
  readonly limit?: number;
}

export interface RemovalTerms {
  /** Who gets all of the user's bundles. Without it, an administrator gets those that would have no owner. */
  readonly to?: string | undefined;
  /** Whether the tokens that the user made for others end too. */
  readonly revokeTokens?: boolean | undefined;
}

/** In each change, `actor` is the user who makes it. */
export class Users {
  constructor(
    private readonly database: Database,
    private readonly write: AuditedWrite,
    readonly takesPasswords = true,
  ) {}

  checkTakesPasswords(code: "UNAUTHORIZED" | "CONFLICT"): void {
    if (this.takesPasswords) return;
    throw new RookeryError(code, "Passwords are turned off on this server: people log in through a browser");
  }

  /** A user of single sign-on has none, since the provider could not take it away. */
  async mayHavePassword(name: string, database = this.database): Promise<boolean> {
    return this.takesPasswords && !(await this.hasIdentity(name, database));
  }

  async hasIdentity(name: string, database = this.database): Promise<boolean> {
    const identity = database.selectFrom("identities").select("subject").where("user_name", "=", name);
    return (await identity.executeTakeFirst()) !== undefined;
  }

  find(name: string): Promise<Tables["users"] | undefined> {
    return current(this.database).where("name", "=", name).executeTakeFirst();
  }

  async wasRemoved(name: string): Promise<boolean> {
    const user = this.database.selectFrom("users").select("removed_at").where("name", "=", name);
    return Boolean((await user.executeTakeFirst())?.removed_at);
  }

  /** Sorted by name. */
  async list({ containing, after = "", limit }: UserQuery = {}): Promise<User[]> {
    let following = current(this.database).where("name", ">", after).orderBy("name");
    if (containing !== undefined) {
      following = following.where((where) => where.or(["name", "email"].map((column) => contains(column, containing))));
    }
    const users = await (limit === undefined ? following : following.limit(limit)).execute();
    const memberships = await this.database
      .selectFrom("memberships")
      .selectAll()
      .where("user_name", ">", after)
      .where("user_name", "<=", users.at(-1)?.name ?? after)
      .orderBy("group_name")
      .execute();
    return users.map(({ name, email, role, created_at }) => ({
      name,
      email,
      admin: role === "admin",
      groups: memberships.filter((row) => row.user_name === name).map((row) => row.group_name),
      created: created_at,
    }));
  }

  async add(actor: string, { name, email = "", admin = false, password }: NewUser): Promise<void> {
    if (password !== undefined && !this.takesPasswords) {
      throw new RookeryError("CONFLICT", "Passwords are turned off on this server: add the user with --no-password");
    }
    const password_hash = password === undefined ? null : await hashPassword(password);
    await this.write({ user: actor, action: "user.add", subject: name, detail: { admin } }, async (transaction) => {
      await checkAvailable(transaction, "user", name);
      await transaction
        .insertInto("users")
        .values({ name, email, role: admin ? "admin" : "user", password_hash, created_at: new Date().toISOString() })
        .execute();
      await forgetFailedLogins(transaction, name);
    });
  }

  /** Not throttled: see `Accounts.checkPassword`. The first success replaces an imported hash with a scrypt hash. */
  async hasPassword(name: string, password: string): Promise<boolean> {
    const stored = await this.#passwordHash(name);
    const password_hash = await verifyPassword(password, stored);
    if (stored === undefined || password_hash === undefined) return false;
    if (password_hash !== stored)
      await actingWith({ via: "password" }, () => this.#rehash(name, stored, password_hash));
    // Hashing can queue for a long time, and the password may have been changed meanwhile.
    return (await this.#passwordHash(name)) === password_hash || this.hasPassword(name, password);
  }

  /** Also revokes the tokens that logins made, ends the user's browser sessions, and lifts their lockout. */
  async setPassword(actor: string, name: string, password: string): Promise<void> {
    this.checkTakesPasswords("CONFLICT");
    const password_hash = await hashPassword(password);
    await this.write({ user: actor, action: "user.password", subject: name }, async (transaction) => {
      await checkExists(transaction, "user", name);
      if (!(await this.mayHavePassword(name, transaction))) {
        throw new RookeryError("CONFLICT", `${name} logs in by single sign-on, and so can have no password`);
      }
      await transaction.updateTable("users").set({ password_hash }).where("name", "=", name).execute();
      await transaction.deleteFrom("tokens").where("user_name", "=", name).where("origin", "=", "login").execute();
      await transaction.deleteFrom("sessions").where("user_name", "=", name).execute();
      await forgetFailedLogins(transaction, name);
    });
  }

  async holdings(name: string): Promise<Holdings> {
    await checkExists(this.database, "user", name);
    return holdingsOf(this.database, name);
  }

  /** Resolves to what the user leaves behind. The bundles have their new owners. */
  async remove(actor: string, name: string, { to, revokeTokens }: RemovalTerms = {}): Promise<Holdings> {
    let left: Holdings = { bundles: [], tokens: [], trusts: [], webhooks: [] };
    await this.write({ user: actor, action: "user.remove", subject: name }, async (transaction) => {
      await checkExists(transaction, "user", name);
      const administrators = current(transaction).where("role", "=", "admin").where("name", "!=", name);
      const successor = await administrators.orderBy("created_at").executeTakeFirst();
      if (!successor) throw new RookeryError("CONFLICT", `${name} is the last administrator, and so cannot be removed`);
      const heir = to ?? (actor === name ? successor.name : actor);
      if (heir === name) throw new RookeryError("INVALID_REQUEST", `${name} cannot leave their bundles to themselves`);
      await checkExists(transaction, "user", heir);

      const bundles = await passBundlesOn(transaction, name, { actor, heir, getsAll: to !== undefined });
      left = { ...(await holdingsOf(transaction, name)), bundles };
      for (const token of revokeTokens ? left.tokens : []) {
        await deleteToken(transaction, token);
        await new AuditLog(transaction).record(revocationOf(token, actor));
      }
      await transaction.deleteFrom("tokens").where("user_name", "=", name).execute();
      await transaction.deleteFrom("sessions").where("user_name", "=", name).execute();
      await transaction.deleteFrom("memberships").where("user_name", "=", name).execute();
      const remains = { email: "", password_hash: null, removed_at: new Date().toISOString() };
      await transaction.updateTable("users").set(remains).where("name", "=", name).execute();
    });
    return left;
  }

  #rehash(name: string, stored: string, password_hash: string): Promise<void> {
    return this.write({ user: name, action: "user.rehash", subject: name }, (transaction) => {
      const unchanged = transaction.updateTable("users").where("name", "=", name).where("password_hash", "=", stored);
      return unchanged.set({ password_hash }).execute();
    });
  }

  async #passwordHash(name: string): Promise<string | undefined> {
    return (await this.find(name))?.password_hash ?? undefined;
  }
}

function current(database: Database): SelectQueryBuilder<Tables, "users", Tables["users"]> {
  return database.selectFrom("users").selectAll().where("removed_at", "is", null);
}
