import type { CookieOptions, Request } from "express";
import { h, type VNode } from "preact";
import { RookeryError } from "../../bundle/errors.js";
import type { Accounts, SessionUser } from "../accounts/accounts.js";
import { type Caller, NOBODY, userOf } from "../accounts/caller.js";
import { randomSecret, SESSION_MS, type SessionProof } from "../accounts/sessions.js";
import { hashOf } from "../accounts/tokens.js";
import type { Exchange } from "../http/route.js";
import { drawFormToken, FORM_TOKEN, isForBrowser, isForSession, isForUser } from "./forms/form-token.js";

type HttpContext = Pick<Exchange, "request" | "response" | "base">;

/** The values of `Sec-Fetch-Site` that are not cross-site. `none` is an action of the user, such as a reload. */
const OWN_SITE = new Set([undefined, "same-origin", "none"]);

interface Cookie {
  /** Before a login, the catalog does not know it. A login always replaces it. */
  readonly secret: string;
  /** Signs the tokens of forms. It outlasts logins and logouts, so that the forms in other tabs go on working. */
  readonly browserKey: string;
}

/** A browser's session cookie, for the length of one request. */
export class BrowserSession {
  #cookie: Cookie | undefined;
  #begunSecret: string | undefined;
  #holder: SessionUser | undefined;
  #hasShownFormToken = false;

  private constructor(
    private readonly http: HttpContext,
    private readonly accounts: Accounts,
  ) {}

  static async of(http: HttpContext, accounts: Accounts): Promise<BrowserSession> {
    const session = new BrowserSession(http, accounts);
    const pattern = new RegExp(`(?:^|; *)${cookieOf(http).name}=([\\w-]{43})(?:\\.([\\w-]{43,64}))?(?:;|$)`);
    const [, secret, browserKey] = pattern.exec(http.request.headers.cookie ?? "") ?? [];
    if (secret === undefined) return session;
    // The cookies of earlier releases have only the secret.
    session.#cookie = { secret, browserKey: browserKey ?? hashOf(`browser ${secret}`) };
    session.#holder = await accounts.userOfSession(hashOf(secret));
    return session;
  }

  /** `NOBODY` before a login. */
  get caller(): Caller {
    return this.#holder?.caller ?? NOBODY;
  }

  get holder(): SessionUser | undefined {
    return this.#holder;
  }

  /** The secret of a session that this request has begun. */
  get begunSecret(): string | undefined {
    return this.#begunSecret;
  }

  get hasShownFormToken(): boolean {
    return this.#hasShownFormToken;
  }

  /** The hidden CSRF field that every `post` form needs. It may set the cookie, so render before sending headers. */
  csrfField(): VNode {
    this.#hasShownFormToken = true;
    const value = drawFormToken({ browserKey: this.#requireCookie().browserKey, user: this.caller.user });
    return h("input", { type: "hidden", name: FORM_TOKEN, value }) as VNode;
  }

  /** A secret that only this session can derive from `name`. */
  secretFor(name: string): string {
    return hashOf(`${this.#requireCookie().secret} ${name}`);
  }

  /** Undefined unless the form was sent from a page of this server, in this browser. */
  browserKeyFor(form: URLSearchParams): string | undefined {
    return isFromOwnOrigin(this.http) && this.#hasDrawn(form, isForBrowser) ? this.#cookie?.browserKey : undefined;
  }

  checkOrigin(): void {
    if (isFromOwnOrigin(this.http)) return;
    throw new RookeryError("FORBIDDEN", "This form was sent from another site, so nothing was done");
  }

  /** Throws unless the form was drawn for this browser, and with `actsAsUser` for the user who is logged in now. */
  checkFormToken(form: URLSearchParams, { actsAsUser }: { actsAsUser: boolean }): void {
    if (!this.#hasDrawn(form, isForBrowser)) {
      const hint = "Try again from a freshly loaded page. Forms need this server's cookie.";
      throw new RookeryError("FORBIDDEN", "This form is out of date, so nothing was done", { hint });
    }
    if (actsAsUser && !this.#hasDrawn(form, isForUser)) {
      const hint = `To act as ${userOf(this.caller)}, try again from a freshly loaded page.`;
      const message = "You have logged in as somebody else since you opened this form, so nothing was done";
      throw new RookeryError("FORBIDDEN", message, { hint });
    }
  }

  async begin(user: string, proof?: SessionProof): Promise<void> {
    this.#begunSecret = await this.accounts.sessions.begin(user, proof);
    await this.resume(this.#begunSecret);
  }

  /** Gives the browser the session with this secret in place of its own. False if that session has ended. */
  async resume(secret: string): Promise<boolean> {
    const holder = await this.accounts.userOfSession(hashOf(secret));
    if (!holder) return false;
    if (this.#holder && this.#cookie?.secret !== secret) await this.accounts.sessions.end(this.#holder.sessionHash);
    this.#holder = holder;
    this.#setCookie(secret, SESSION_MS);
    return true;
  }

  async end(): Promise<void> {
    if (this.#holder) await this.accounts.sessions.end(this.#holder.sessionHash);
    this.#holder = undefined;
    this.#setCookie(randomSecret());
  }

  #hasDrawn(form: URLSearchParams, isFor: typeof isForUser): boolean {
    if (!this.#cookie) return false;
    const { secret, browserKey } = this.#cookie;
    const token = form.get(FORM_TOKEN) ?? "";
    return isFor(token, { browserKey, user: this.caller.user }) || isForSession(token, secret);
  }

  #requireCookie(): Cookie {
    return this.#cookie ?? this.#setCookie(randomSecret());
  }

  #setCookie(secret: string, maxAge?: number): Cookie {
    const { name, options } = cookieOf(this.http);
    const browserKey = this.#cookie?.browserKey ?? randomSecret();
    this.http.response.cookie(name, `${secret}.${browserKey}`, maxAge === undefined ? options : { ...options, maxAge });
    return (this.#cookie = { secret, browserKey });
  }
}

/** Without `purpose`, the session's. */
export function cookieOf({ base }: HttpContext, purpose?: string): { name: string; options: CookieOptions } {
  const { protocol, port, pathname: path } = new URL(base);
  const secure = protocol === "https:";
  // Browsers refuse a cookie with either prefix from plain HTTP, and a `__Host-` cookie from any other host.
  const prefix = secure ? (path === "/" ? "__Host-" : "__Secure-") : "";
  // Cookies ignore ports, so with one name two servers on a host would overwrite each other's sessions.
  const name = `${prefix}rookery-${hashOf(port + path).slice(0, 8)}${purpose ? `-${purpose}` : ""}`;
  return { name, options: { httpOnly: true, sameSite: "lax", secure, path } };
}

/** Browsers send `Sec-Fetch-Site` only over HTTPS and to loopback, so elsewhere this is always false. */
export function isFromOtherSite(request: Request): boolean {
  return !OWN_SITE.has(request.get("sec-fetch-site"));
}

/** A client that sends neither `Sec-Fetch-Site` nor `Origin` is not a browser, and passes. */
function isFromOwnOrigin({ request, base }: HttpContext): boolean {
  const [site, origin] = [request.get("sec-fetch-site"), request.get("origin")];
  if (isFromOtherSite(request)) return false;
  if (origin === undefined) return true;
  if (!URL.canParse(origin)) return site === "same-origin";
  // The scheme is not compared: behind an untrusted proxy that terminates TLS, the server cannot know it.
  const { host } = new URL(origin);
  return host === new URL(base).host || host === request.host;
}
