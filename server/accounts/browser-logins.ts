import { RookeryError } from "../../bundle/errors.js";
import type { Database, Tables } from "../catalog/schema.js";
import { randomSecret } from "./sessions.js";
import { hashOf } from "./tokens.js";

export type BrowserLogin = Tables["browser_logins"];

export interface LoginClient {
  readonly address: string;
  /** What the command calls itself. */
  readonly client: string;
  /** If so, the login lapses early unless somebody opens its page. */
  readonly mayBeUnattended: boolean;
}

const LIFETIME_MS = 10 * 60_000;
const UNATTENDED_MS = 30_000;
const MAX_FROM_ONE_ADDRESS = 20;
const MAX_IN_ALL = 1000;
const LONGEST_CLIENT = 80;

/**
 * Logins that a command has begun, and that a person approves in a browser. Each has two secrets: the page's, which is
 * shown and kept in histories, and the one that collects the token, which never leaves the command.
 */
export class BrowserLogins {
  constructor(private readonly database: Database) {}

  /** Anyone may call this, hence the bounds. */
  async begin({ address, client, mayBeUnattended }: LoginClient): Promise<{ page: string; done: string }> {
    const [page, done] = [randomSecret(), randomSecret()];
    await this.database.transaction().execute(async (transaction) => {
      const now = Date.now();
      await transaction.deleteFrom("browser_logins").where("expires_at", "<=", new Date(now).toISOString()).execute();
      const waiting = await transaction.selectFrom("browser_logins").select("address").execute();
      const own = waiting.filter((login) => login.address === address);
      if (waiting.length >= MAX_IN_ALL || own.length >= MAX_FROM_ONE_ADDRESS) {
        const hint = "Log in with a password, or try again in ten minutes.";
        throw new RookeryError("TOO_MANY_REQUESTS", "Too many logins are waiting for a browser", { hint });
      }
      await transaction
        .insertInto("browser_logins")
        .values({
          page_hash: hashOf(page),
          done_hash: hashOf(done),
          address,
          client: client.slice(0, LONGEST_CLIENT),
          begun_at: new Date(now).toISOString(),
          expires_at: new Date(now + (mayBeUnattended ? UNATTENDED_MS : LIFETIME_MS)).toISOString(),
        })
        .execute();
    });
    return { page, done };
  }

  /** The login that this page is about, unless it has its answer. From now on it has its full time. */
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

  /** Approves for a session, or with none refuses. False if another answer came first. */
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

  /** An approved login is returned only once. */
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
