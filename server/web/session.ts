import { timingSafeEqual } from "node:crypto";
import type { CookieOptions, Request } from "express";
import { h, type VNode } from "preact";
import { RookeryError } from "../../bundle/errors.js";
import type { Accounts, SessionUser } from "../accounts/accounts.js";
import { type Caller, NOBODY } from "../accounts/caller.js";
import { randomSecret, SESSION_MS, type SessionProof } from "../accounts/sessions.js";
import { hashOf } from "../accounts/tokens.js";
import type { Exchange } from "../http/route.js";

type HttpContext = Pick<Exchange, "request" | "response" | "base">;

const FORM_TOKEN = "form-token";
/** The values of `Sec-Fetch-Site` that are not cross-site. `none` is an action of the user, such as a reload. */
const OWN_SITE = new Set([undefined, "same-origin", "none"]);

/**
 * A browser's session cookie, for the length of one request. Before a login the cookie holds a secret that the catalog
 * does not know, which serves only to derive the CSRF token. A login always replaces the secret.
 */
export class BrowserSession {
  #secret: string | undefined;
  #holder: SessionUser | undefined;
  #hasShownFormToken = false;

  private constructor(
    private readonly http: HttpContext,
    private readonly accounts: Accounts,
  ) {}

  static async of(http: HttpContext, accounts: Accounts): Promise<BrowserSession> {
    const session = new BrowserSession(http, accounts);
    const cookie = new RegExp(`(?:^|; *)${cookieOf(http).name}=([\\w-]{43})(?:;|$)`);
    session.#secret = cookie.exec(http.request.headers.cookie ?? "")?.[1];
    if (session.#secret !== undefined) session.#holder = await accounts.userOfSession(hashOf(session.#secret));
    return session;
  }

  /** `NOBODY` before a login. */
  get caller(): Caller {
    return this.#holder?.caller ?? NOBODY;
  }

  get holder(): SessionUser | undefined {
    return this.#holder;
  }

  get hasShownFormToken(): boolean {
    return this.#hasShownFormToken;
  }

  /** The hidden CSRF field that every `post` form needs. It may set the cookie, so render before sending headers. */
  csrfField(): VNode {
    this.#hasShownFormToken = true;
    const value = formTokenOf(this.#secret ?? this.#setCookie(randomSecret()));
    return h("input", { type: "hidden", name: FORM_TOKEN, value }) as VNode;
  }

  /** Throws unless the form was sent from a page of this server, in this browser. */
  checkCsrf(form: URLSearchParams): void {
    if (!isFromOwnOrigin(this.http)) {
      throw new RookeryError("FORBIDDEN", "This form was sent from another site, so nothing was done");
    }
    const sent = Buffer.from(hashOf(form.get(FORM_TOKEN) ?? ""));
    if (this.#secret === undefined || !timingSafeEqual(sent, Buffer.from(hashOf(formTokenOf(this.#secret))))) {
      const hint = "Go back, reload the page and try again. Forms need this server's cookie.";
      throw new RookeryError("FORBIDDEN", "This form is out of date, so nothing was done", { hint });
    }
  }

  async begin(user: string, proof?: SessionProof): Promise<void> {
    const secret = await this.accounts.sessions.begin(user, proof);
    if (this.#holder) await this.accounts.sessions.end(this.#holder.sessionHash);
    this.#holder = await this.accounts.userOfSession(hashOf(this.#setCookie(secret, SESSION_MS)));
  }

  async end(): Promise<void> {
    if (this.#holder) await this.accounts.sessions.end(this.#holder.sessionHash);
    const { name, options } = cookieOf(this.http);
    this.http.response.clearCookie(name, options);
    this.#secret = this.#holder = undefined;
  }

  #setCookie(secret: string, maxAge?: number): string {
    const { name, options } = cookieOf(this.http);
    this.http.response.cookie(name, secret, maxAge === undefined ? options : { ...options, maxAge });
    return (this.#secret = secret);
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

function formTokenOf(secret: string): string {
  return hashOf(`form ${secret}`);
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
