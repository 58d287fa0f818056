import { timingSafeEqual } from "node:crypto";
import type { CookieOptions, Request } from "express";
import { h, type VNode } from "preact";
import { RookeryError } from "../../bundle/errors.js";
import type { Accounts, SessionHolder } from "../accounts/accounts.js";
import { type Caller, NOBODY } from "../accounts/caller.js";
import { randomSecret, SESSION_MS } from "../accounts/sessions.js";
import { hashOf } from "../accounts/tokens.js";
import type { Exchange } from "../http/route.js";

type Transfer = Pick<Exchange, "request" | "response" | "base">;

const FORM_TOKEN = "form-token";
/** `none` is the user's own doing, such as a reload. */
const OWN_SITE = new Set([undefined, "same-origin", "none"]);

/**
 * A browser's cookie, during one request. Before a login the cookie is a secret that the catalog does not know, and
 * serves only to guard forms. A login always replaces it.
 */
export class BrowserSession {
  #secret: string | undefined;
  #holder: SessionHolder | undefined;
  #hasShownFormToken = false;

  private constructor(
    private readonly transfer: Transfer,
    private readonly accounts: Accounts,
  ) {}

  static async of(transfer: Transfer, accounts: Accounts): Promise<BrowserSession> {
    const session = new BrowserSession(transfer, accounts);
    const cookie = new RegExp(`(?:^|; *)${cookieOf(transfer).name}=([\\w-]{43})(?:;|$)`);
    session.#secret = cookie.exec(transfer.request.headers.cookie ?? "")?.[1];
    if (session.#secret !== undefined) session.#holder = await accounts.holderOfSession(hashOf(session.#secret));
    return session;
  }

  /** `NOBODY` before a login. */
  get caller(): Caller {
    return this.#holder?.caller ?? NOBODY;
  }

  get holder(): SessionHolder | undefined {
    return this.#holder;
  }

  get hasShownFormToken(): boolean {
    return this.#hasShownFormToken;
  }

  /** The hidden field that every form with `method="post"` needs. It may set the cookie, so render before sending. */
  field(): VNode {
    this.#hasShownFormToken = true;
    const value = formTokenOf(this.#secret ?? this.#keep(randomSecret()));
    return h("input", { type: "hidden", name: FORM_TOKEN, value }) as VNode;
  }

  /** Throws unless the form was sent from a page of this server, in this browser. */
  guard(form: URLSearchParams): void {
    if (!isFromOwnOrigin(this.transfer)) {
      throw new RookeryError("FORBIDDEN", "This form was sent from another site, so nothing was done");
    }
    const sent = Buffer.from(hashOf(form.get(FORM_TOKEN) ?? ""));
    if (this.#secret === undefined || !timingSafeEqual(sent, Buffer.from(hashOf(formTokenOf(this.#secret))))) {
      const hint = "Go back, reload the page and try again. Forms need this server's cookie.";
      throw new RookeryError("FORBIDDEN", "This form is out of date, so nothing was done", { hint });
    }
  }

  async begin(user: string, tokenHash?: string): Promise<void> {
    const secret = await this.accounts.sessions.begin(user, tokenHash);
    if (this.#holder) await this.accounts.sessions.end(this.#holder.sessionHash);
    this.#holder = await this.accounts.holderOfSession(hashOf(this.#keep(secret, SESSION_MS)));
  }

  async end(): Promise<void> {
    if (this.#holder) await this.accounts.sessions.end(this.#holder.sessionHash);
    const { name, options } = cookieOf(this.transfer);
    this.transfer.response.clearCookie(name, options);
    this.#secret = this.#holder = undefined;
  }

  #keep(secret: string, maxAge?: number): string {
    const { name, options } = cookieOf(this.transfer);
    this.transfer.response.cookie(name, secret, maxAge === undefined ? options : { ...options, maxAge });
    return (this.#secret = secret);
  }
}

function cookieOf({ base }: Transfer): { name: string; options: CookieOptions } {
  const { protocol, port, pathname: path } = new URL(base);
  const secure = protocol === "https:";
  // Browsers let no plain HTTP page set a name with either prefix, and no other host one with the first.
  const prefix = secure ? (path === "/" ? "__Host-" : "__Secure-") : "";
  // Cookies know no ports, so two servers on one host would end each other's sessions.
  const name = `${prefix}rookery-${hashOf(port + path).slice(0, 8)}`;
  return { name, options: { httpOnly: true, sameSite: "lax", secure, path } };
}

function formTokenOf(secret: string): string {
  return hashOf(`form ${secret}`);
}

/** As far as the browser says so, which it does only over HTTPS and to loopback. */
export function isFromOtherSite(request: Request): boolean {
  return !OWN_SITE.has(request.get("sec-fetch-site"));
}

/** What sends neither `Sec-Fetch-Site` nor `Origin` is no browser. */
function isFromOwnOrigin({ request, base }: Transfer): boolean {
  const [site, origin] = [request.get("sec-fetch-site"), request.get("origin")];
  if (isFromOtherSite(request)) return false;
  if (origin === undefined) return true;
  if (!URL.canParse(origin)) return site === "same-origin";
  // The scheme is left out, since a proxy that ends TLS may not be trusted to say so.
  const { host } = new URL(origin);
  return host === new URL(base).host || host === request.host;
}
