// What an administrator says when they trust a CI job.
import { quote } from "../../bundle/errors.js";
import { httpUrl } from "../../http/address.js";
import { isLoopback } from "../../http/credentials.js";
import { parseLimit } from "../accounts/token-limits.js";
import { invalidRequest } from "../parse-request.js";

export interface TrustTerms {
  /** A bundle's name, or a `@scope`. */
  readonly target: string;
  readonly issuer: string;
  readonly audience: string;
  /** All must hold. A value that ends in `*` stands for any that begins so. */
  readonly claims: Readonly<Record<string, string>>;
}

export interface Trust extends TrustTerms {
  readonly id: string;
  readonly addedBy: string;
  readonly added: string;
}

/** These are checked for every token, and do not tell one job from another. */
const GENERAL_CLAIMS = ["iss", "aud", "exp", "nbf", "iat"];

/** Gives the terms in one spelling, so that equal terms are equal text. */
export function checkTerms({ target, issuer, audience, claims }: TrustTerms): TrustTerms {
  const entries = Object.entries(claims).sort(([a], [b]) => (a < b ? -1 : 1));
  if (entries.length === 0) {
    throw invalidRequest("A trust needs a claim, such as repository=acme/app: without one, any job could publish");
  }
  for (const [key, value] of entries) {
    if (GENERAL_CLAIMS.includes(key)) throw invalidRequest(`The claim ${key} does not tell one job from another`);
    if (value === "" || value === "*") throw invalidRequest(`The claim ${quote(key)} needs a value`);
    if (value.slice(0, -1).includes("*")) throw invalidRequest(`The claim ${quote(key)} may have a * only at its end`);
  }
  const url = httpUrl(issuer);
  // The text is not repeated, since it may hold a password.
  if (!url || !isSecure(url) || /[^\x21-\x7e]|[?#]/.test(issuer) || url.username || url.password) {
    throw invalidRequest("The issuer must be an https address with no login or query, as the claim iss has it");
  }
  return { target: parseLimit(target), issuer: issuerName(issuer), audience, claims: Object.fromEntries(entries) };
}

/** The audience that npm asks for, when it publishes to the server at `base`. */
export function audienceOf(base: string): string {
  return `npm:${new URL(base).hostname}`;
}

/** Some issuers end their name with a slash, which is easily added or left out. */
export function issuerName(written: string): string {
  return written.replace(/\/$/, "");
}

/** Whoever could change an issuer's keys on their way could publish. */
export function isSecure(url: URL): boolean {
  return url.protocol === "https:" || isLoopback(url);
}
