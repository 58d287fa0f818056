import { RookeryError } from "../../bundle/errors.js";
import type { Database, Tables } from "../catalog/schema.js";
import { networkOf } from "../client-address.js";
import { randomSecret } from "./sessions.js";
import type { LoginTerminal } from "./terminals.js";
import { hashOf } from "./tokens.js";

export type BrowserLogin = Tables["browser_logins"];

export interface LoginClient extends LoginTerminal {
  /** Whether the client may be a script. Its login then expires early unless somebody opens the login page. */
  readonly mayBeUnattended: boolean;
}

const LIFETIME_MS = 10 * 60_000;
const UNATTENDED_MS = 30_000;
const MAX_PENDING_PER_ADDRESS = 20;
const MAX_PENDING = 1000;

/**
 * Logins that a command has begun, and that a person approves in a browser. Each has two secrets. `page` is in the
 * login page's URL, so it is displayed and kept in browser histories. `done` collects the token, and only the command
 * knows it.
 */
export class BrowserLogins {
  constructor(private readonly database: Database) {}

  /** This needs no credentials, so the number of pending logins is limited. */
  async begin({ address, client, host, mayBeUnattended }: LoginClient): Promise<{ page: string; done: string }> {
    const [page, done] = [randomSecret(), randomSecret()];
    await this.database.transaction().execute(async (transaction) => {
      const now = Date.now();
      await transaction.deleteFrom("browser_logins").where("expires_at", "<=", new Date(now).toISOString()).execute();
      const waiting = await transaction.selectFrom("browser_logins").select("address").execute();
      const own = waiting.filter((login) => networkOf(login.address) === networkOf(address));
      if (waiting.length >= MAX_PENDING || own.length >= MAX_PENDING_PER_ADDRESS) {
        const hint = "Log in with a password, or try again in ten minutes.";
        throw new RookeryError("TOO_MANY_REQUESTS", "Too many logins are waiting for a browser", { hint });
      }
      await transaction
        .insertInto("browser_logins")
        .values({
          page_hash: hashOf(page),
          done_hash: hashOf(done),
          address,
          client,
          host,
          begun_at: new Date(now).toISOString(),
          expires_at: new Date(now + (mayBeUnattended ? UNATTENDED_MS : LIFETIME_MS)).toISOString(),
        })
        .execute();
    });
    return { page, done };
  }

  /** The login with this page secret, unless it has been answered. Opening it extends it to the full lifetime. */
  async open(page: string): Promise<BrowserLogin | undefined> {
    const login = await this.#find("page_hash", page);
    if (login?.session_hash !== null) return undefined;
    const expires_at = new Date(Date.parse(login.begun_at) + LIFETIME_MS).toISOString();
    if (expires_at === login.expires_at) return login;
    await this.database
      .updateTable("browser_logins")
      .set({ expires_at })
      .where("page_hash", "=", login.page_hash)
      .execute();
    return { ...login, expires_at };
  }

  /**
   * Approves the login as the given session's user, or refuses it if none is given. False if it was already answered.
   */
  answer({ page_hash }: BrowserLogin, session_hash: string | undefined): Promise<boolean> {
    return this.database.transaction().execute(async (transaction) => {
      const query = transaction.selectFrom("browser_logins").select("session_hash").where("page_hash", "=", page_hash);
      if ((await query.executeTakeFirst())?.session_hash !== null) return false;
      await (session_hash === undefined
        ? transaction.deleteFrom("browser_logins").where("page_hash", "=", page_hash).execute()
        : transaction.updateTable("browser_logins").set({ session_hash }).where("page_hash", "=", page_hash).execute());
      return true;
    });
  }

  /** The login with this `done` secret. An approved login is deleted, so only one call returns it. */
  async collect(done: string): Promise<BrowserLogin | undefined> {
    const login = await this.#find("done_hash", done);
    if (!login?.session_hash) return login;
    return this.database.transaction().execute(async (transaction) => {
      const query = transaction.selectFrom("browser_logins").selectAll().where("page_hash", "=", login.page_hash);
      const uncollected = await query.executeTakeFirst();
      await transaction.deleteFrom("browser_logins").where("page_hash", "=", login.page_hash).execute();
      return uncollected;
    });
  }

  #find(column: "page_hash" | "done_hash", secret: string): Promise<BrowserLogin | undefined> {
    const query = this.database.selectFrom("browser_logins").selectAll().where(column, "=", hashOf(secret));
    return query.where("expires_at", ">", new Date().toISOString()).executeTakeFirst();
  }
}
