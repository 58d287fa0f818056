import { codeOf, messageOf, RookeryError } from "../bundle/errors.js";
import { displayUrl } from "./address.js";

export interface OutageDetails {
  /** Whether the same request may well succeed in a moment. */
  readonly isTransient?: boolean;
  /** Whether the server certainly did not act on the request, so that even a publish may be repeated. */
  readonly hadNoEffect?: boolean;
  /** How long the server asked to be left alone. */
  readonly retryAfterMs?: number | undefined;
  readonly hint?: string;
  readonly cause?: unknown;
}

/** undici's code for it, which a direct connection uses too. */
export const CONNECT_TIMEOUT = "UND_ERR_CONNECT_TIMEOUT";

const NEVER_CONNECTED = new Set(["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN", CONNECT_TIMEOUT]);
const UNTRUSTED = /CERT|UNABLE_TO_VERIFY|UND_ERR_PRX_TLS/;

/** A request that got no usable answer. */
export class Outage extends RookeryError {
  readonly #details: OutageDetails;

  constructor(url: URL, reason: string, details: OutageDetails = {}) {
    const { hint = "Check that the address is that of a running registry, and try again.", cause } = details;
    super("SERVER_UNAVAILABLE", `The request to ${displayUrl(url)} failed: ${reason}`, { hint, cause });
    this.#details = details;
  }

  get details(): OutageDetails {
    return this.#details;
  }
}

/** The outage for a connection that could not be made, or was lost. */
export function brokenOff(url: URL, cause: unknown): Outage {
  if (cause instanceof Outage) return cause;
  const code = codeOf(cause) ?? "no connection";
  // When every address of a host refuses, Node's error has a code but no message.
  const message = messageOf(cause) || code;
  const reason = message === "aborted" ? "it closed the connection in the middle of its reply" : message;
  if (!UNTRUSTED.test(code)) {
    return new Outage(url, reason, { isTransient: true, hadNoEffect: NEVER_CONNECTED.has(code), cause });
  }
  const hint = "If the server's certificate is from an authority of your own, name that with cafile in .npmrc.";
  return new Outage(url, reason, { hint, cause });
}

/** The outage for a body that is no JSON. One that was cut off looks like that too, unless its length was announced. */
export function notJson(url: URL, bytes: Buffer, cause: unknown): Outage {
  const isPage = /^\s*</.test(bytes.toString("utf8", 0, 100));
  const reason = isPage ? "its reply is a web page, not JSON" : "its reply is not JSON";
  return new Outage(url, reason, { isTransient: !isPage, cause });
}
