import { codeOf, RookeryError } from "../../bundle/errors.js";
import { type Loaded, PromiseCache } from "../../concurrency/promise-cache.js";
import { ChangeFeed, recordChange } from "../catalog/changes.js";
import type { Database } from "../catalog/schema.js";
import type { Log } from "../log.js";
import { jobCallerOf } from "../trust/job-tokens.js";
import { type AuditedWrite, AuditLog } from "./audit-log.js";
import { BrowserLogins } from "./browser-logins.js";
import type { Caller } from "./caller.js";
import { configureToken, generateToken } from "./first-administrator.js";
import { Groups } from "./groups.js";
import { scopeOf } from "./names.js";
import { type SessionProof, Sessions } from "./sessions.js";
import { LoginThrottle, TooManyLogins } from "./throttle.js";
import { TokenUses } from "./token-uses.js";
import { hashOf, type TokenInfo, Tokens } from "./tokens.js";
import { Users } from "./users.js";

/** Short, because a cached password bypasses the limit on failed logins. */
const PASSWORD_CACHE_MS = 5000;
const CACHE_BYTES = 16 * 1024 * 1024;
/** Roughly the memory that a name in a list takes beyond its characters. */
const NAME_BYTES = 64;
const CALLERS = {
  maxBytes: CACHE_BYTES,
  bytesOf: (caller: Caller | undefined) => bytesOfNames([...(caller?.groups ?? []), ...(caller?.limitedTo ?? [])]),
};

interface ParsedAuthorization {
  readonly isPassword: boolean;
  readonly secret: string;
  /** A hash of the credentials, for use as a cache key. For a token, it is the hash that is stored. */
  readonly key: string;
}

/** The user of a browser session. */
export interface SessionUser {
  readonly caller: Caller;
  readonly sessionHash: string;
  /** The token that was given in place of a password. */
  readonly token: TokenInfo | undefined;
}

/** Somebody who gave a user's name, and that user's password or token. */
export interface AcceptedLogin {
  readonly user: string;
  readonly caller: Caller;
  readonly proof: Exclude<SessionProof, "sign-on">;
}

interface AccountOptions {
  readonly log?: Log;
  readonly takesPasswords?: boolean;
  readonly hasSignOn?: boolean;
}

/** Users, groups, tokens and sessions, and the authentication of requests against them. */
export class Accounts {
  readonly users: Users;
  readonly groups: Groups;
  readonly tokens: Tokens;
  readonly sessions: Sessions;
  readonly browserLogins: BrowserLogins;
  readonly #hasSignOn: boolean;
  readonly #throttle: LoginThrottle;
  readonly #tokenUses: TokenUses;
  readonly #byToken = new PromiseCache<Caller | undefined>(CALLERS);
  readonly #byPassword = new PromiseCache<Caller | undefined>({ ...CALLERS, lifetimeMs: PASSWORD_CACHE_MS });
  readonly #scopes = new PromiseCache<ReadonlyMap<string, string>>({
    maxBytes: CACHE_BYTES,
    bytesOf: (groups) => bytesOfNames([...groups].flat()),
  });

  constructor(
    private readonly database: Database,
    private readonly changes = new ChangeFeed(database),
    { log, takesPasswords = true, hasSignOn = false }: AccountOptions = {},
  ) {
    changes.follow("accounts", () => this.#forget());
    const write: AuditedWrite = (event, change) =>
      this.#change(async (transaction) => {
        await change(transaction);
        await new AuditLog(transaction).record(event);
      });
    this.users = new Users(database, write, takesPasswords);
    this.groups = new Groups(database, write);
    this.#tokenUses = new TokenUses(database, (err) => log?.warn({ err }, "The uses of tokens could not be stored"));
    this.tokens = new Tokens(database, write, this.#tokenUses);
    this.sessions = new Sessions(database);
    this.browserLogins = new BrowserLogins(database);
    this.#throttle = new LoginThrottle(database);
    this.#hasSignOn = hasSignOn;
  }

  /** Reads an `Authorization` header. Undefined unless it holds valid credentials. Throws `TooManyLogins`. */
  async authenticate(header: string | undefined, address: string): Promise<Caller | undefined> {
    const credentials = credentialsOf(header, address);
    if (!credentials) return undefined;
    const { isPassword, secret, key } = credentials;
    const caller = await (isPassword
      ? this.#basic(credentials, address)
      : this.#byToken.get(key, () => this.changes.load(() => this.#bearer(secret))));
    return this.#admit(caller, credentials);
  }

  /** The result of `authenticate` if it needs no query, and otherwise undefined. */
  peekCaller(header: string | undefined, address: string): Loaded<Caller | undefined> | undefined {
    const credentials = credentialsOf(header, address);
    if (!credentials) return { value: undefined };
    const known = (credentials.isPassword ? this.#byPassword : this.#byToken).peek(credentials.key);
    return known && { value: this.#admit(known.value, credentials) };
  }

  async userOfSession(sessionHash: string): Promise<SessionUser | undefined> {
    const session = await this.sessions.find(sessionHash);
    if (!session) return undefined;
    const token = session.token_hash === null ? undefined : await this.tokens.findByHash(session.token_hash);
    if (session.token_hash !== null && !token) return undefined;
    const caller = unlessExpired(await this.#caller(session.user_name, token));
    if (caller && session.token_hash !== null) this.#tokenUses.note(session.token_hash);
    return caller && { caller: { ...caller, credential: { via: "session", token: caller.token } }, sessionHash, token };
  }

  /**
   * The rule of every prompt for a password: the page's, a terminal's and Basic authentication. Any token of the user's
   * does as well, with its limits. Undefined if the secret is neither. Throws as `checkPassword` does.
   */
  async logIn(name: string, secret: string, address: string, attemptId?: string): Promise<AcceptedLogin | undefined> {
    // User names are in lower case, but phone keyboards capitalize the first letter.
    const user = name.trim().toLowerCase();
    const token = secret.trim();
    const holder = await this.authenticate(`Bearer ${token}`, address);
    if (holder?.user === user && !holder.isTrustedPublisher) {
      // A token that the user created outlives their access at the provider, so it must not give them a login.
      if (this.#hasSignOn && (await this.users.hasIdentity(user))) {
        throw new RookeryError("FORBIDDEN", `${user} logs in by single sign-on alone`);
      }
      return { user, caller: holder, proof: { tokenHash: hashOf(token) } };
    }
    if (!(await this.checkPassword(user, secret, address, attemptId))) return undefined;
    const caller = await this.changes.load(() => this.#caller(user));
    return caller && { user, caller, proof: "password" };
  }

  /** A wrong password counts against the limit on failed logins, past which this throws `TooManyLogins`. */
  async checkPassword(user: string, password: string, address: string, attemptId?: string): Promise<boolean> {
    this.users.checkTakesPasswords("UNAUTHORIZED");
    const check = (): Promise<boolean> => this.users.hasPassword(user, password);
    try {
      return await this.#throttle.attempt(user, address, check, attemptId);
    } catch (error) {
      // Otherwise a locked-out client could still tell a right password, which is cached, from a wrong one.
      if (error instanceof TooManyLogins) this.#byPassword.clear();
      throw error;
    }
  }

  async findUser(name: string): Promise<{ name: string; email: string } | undefined> {
    const user = await this.users.find(name);
    return user && { name, email: user.email };
  }

  /** The group that the scope of a bundle's name is reserved for. */
  async groupOfName(name: string): Promise<string | undefined> {
    const scope = scopeOf(name);
    if (scope === undefined) return undefined;
    const load = async (): Promise<Map<string, string>> =>
      new Map((await this.groups.reservations()).map((reservation) => [reservation.scope, reservation.group]));
    return (await this.#scopes.get("all", () => this.changes.load(load))).get(scope);
  }

  /** True if it is known, without a query, that `groupOfName` would find no group. */
  isKnownUnreserved(name: string): boolean {
    const scope = scopeOf(name);
    return scope === undefined || this.#scopes.peek("all")?.value.has(scope) === false;
  }

  /** Installs the configured token, if any. Then makes a token, and returns it, if no administrator could log in. */
  async setUpAdministrator(configured: string | undefined): Promise<string | undefined> {
    if (configured !== undefined) await this.#change((transaction) => configureToken(transaction, configured));
    return this.#change((transaction) => generateToken(transaction, this.users.takesPasswords));
  }

  close(): Promise<void> {
    return this.#tokenUses.close();
  }

  #admit(found: Caller | undefined, { isPassword, key }: ParsedAuthorization): Caller | undefined {
    const caller = unlessExpired(found);
    if (caller && !isPassword) this.#tokenUses.note(key);
    return caller;
  }

  async #bearer(token: string): Promise<Caller | undefined> {
    const found = await this.tokens.find(token);
    return found ? this.#caller(found.user, found) : jobCallerOf(this.database, token);
  }

  async #basic({ secret, key }: ParsedAuthorization, address: string): Promise<Caller | undefined> {
    const caller = await this.#byPassword.get(key, async () => {
      const [, user, password] = /^([^:]+):(.*)$/s.exec(Buffer.from(secret, "base64").toString()) ?? [];
      if (user === undefined || password === undefined) return undefined;
      return (await this.logIn(user, password, address).catch(unlessRefused))?.caller;
    });
    if (!caller) this.#byPassword.delete(key);
    return caller;
  }

  async #caller(name: string, token?: TokenInfo): Promise<Caller | undefined> {
    const user = await this.users.find(name);
    if (!user) return undefined;
    const listing = token && { key: token.key, label: token.label };
    return {
      user: name,
      isAdmin: user.role === "admin" && token?.limitedTo === undefined,
      groups: await this.groups.of(name),
      readOnly: token?.readOnly ?? false,
      limitedTo: token?.limitedTo,
      limitReads: token?.limitReads,
      token: listing,
      credential: { via: token ? "token" : "password", token: listing },
      expiresAt: token?.expires === undefined ? undefined : Date.parse(token.expires),
    };
  }

  async #change<Result>(change: (transaction: Database) => Promise<Result>): Promise<Result> {
    try {
      return await this.database.transaction().execute(async (transaction) => {
        const result = await change(transaction);
        await recordChange(transaction, "accounts");
        return result;
      });
    } finally {
      // Also on failure: a commit that reports an error may have happened.
      this.#forget();
      this.changes.expire();
    }
  }

  #forget(): void {
    for (const cache of [this.#byToken, this.#byPassword, this.#scopes]) cache.clear();
  }
}

function bytesOfNames(names: readonly string[]): number {
  return names.reduce((bytes, name) => bytes + NAME_BYTES + name.length, 0);
}

function unlessExpired(caller: Caller | undefined): Caller | undefined {
  return caller?.expiresAt !== undefined && caller.expiresAt <= Date.now() ? undefined : caller;
}

/** A header that is refused counts as a wrong one, and so still reaches the routes that need none. */
function unlessRefused(error: unknown): undefined {
  if (codeOf(error) === "UNAUTHORIZED" || codeOf(error) === "FORBIDDEN") return undefined;
  throw error;
}

function credentialsOf(header: string | undefined, address: string): ParsedAuthorization | undefined {
  const [, scheme, secret] = /^(Bearer|Basic) +(\S+)$/i.exec(header ?? "") ?? [];
  if (scheme === undefined || secret === undefined) return undefined;
  const isPassword = scheme.toLowerCase() === "basic";
  return { isPassword, secret, key: hashOf(isPassword ? `${address} ${secret}` : secret) };
}
