import { codeOf, messageOf, RookeryError } from "../bundle/errors.js";
import { displayUrl } from "./address.js";

interface OutageDetails {
  /** Whether the same request may well succeed in a moment. */
  readonly isTransient?: boolean;
  /** Whether the server certainly did not act on the request, so that even a publish may be retried. */
  readonly hadNoEffect?: boolean;
  /** From the `Retry-After` header. */
  readonly retryAfterMs?: number | undefined;
  /** The status of the reply, if there was one. */
  readonly status?: number;
  readonly hint?: string;
  readonly cause?: unknown;
}

type KnownOutage = OutageDetails & { readonly origin: string; readonly reason: string };

/** undici's error code, which the `node:http` transport uses too. */
export const CONNECT_TIMEOUT = "UND_ERR_CONNECT_TIMEOUT";

const NEVER_CONNECTED_CODES = new Set(["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN", CONNECT_TIMEOUT]);
/** The TLS alerts of a server that misses a client certificate, or rejects it. */
const CLIENT_CERTIFICATE_CODES = /^ERR_SSL_.*ALERT_.*(?:CERTIFICATE|UNKNOWN_CA)/;
const CERTIFICATE_CODES = /CERT|UNABLE_TO_VERIFY|UND_ERR_PRX_TLS/;

/** A request that got no usable answer. */
export class Outage extends RookeryError {
  readonly #details: KnownOutage;

  constructor(url: URL, reason: string, details: OutageDetails = {}) {
    const { hint = "Check that the address is that of a running registry, and try again.", cause } = details;
    super("SERVER_UNAVAILABLE", `The request to ${displayUrl(url)} failed: ${reason}`, { hint, cause });
    this.#details = { ...details, reason, origin: url.origin };
  }

  get details(): KnownOutage {
    return this.#details;
  }
}

/** For a server that keeps sending, but never gets to its body. */
export function endlessHeaders(timeoutMs: number): Error {
  return new Error(`it did not finish its headers in ${timeoutMs} ms`);
}

/** The outage for a connection that could not be made, or was lost. */
export function connectionOutage(url: URL, cause: unknown): Outage {
  if (cause instanceof Outage) return cause;
  const code = codeOf(cause) ?? "no connection";
  // When every address of a host refuses, Node's error has a code but no message.
  const message = messageOf(cause) || code;
  const reason = message === "aborted" ? "it closed the connection in the middle of its reply" : message;
  if (CLIENT_CERTIFICATE_CODES.test(code)) {
    const hint = "If the server wants a client certificate, name it with //HOST/:certfile and :keyfile in .npmrc.";
    return new Outage(url, `it refused the TLS handshake (${code})`, { hint, cause });
  }
  if (!CERTIFICATE_CODES.test(code)) {
    return new Outage(url, reason, { isTransient: true, hadNoEffect: NEVER_CONNECTED_CODES.has(code), cause });
  }
  const hint = "If the server's certificate is from an authority of your own, name that with cafile in .npmrc.";
  return new Outage(url, reason, { hint, cause });
}

/**
 * The outage for a body that is not JSON. That is transient unless it is a web page, since a body without
 * `Content-Length` may have been cut off.
 */
export function notJson(url: URL, bytes: Buffer, cause: unknown): Outage {
  const isPage = /^\s*</.test(bytes.toString("utf8", 0, 100));
  const reason = isPage ? "its reply is a web page, not JSON" : "its reply is not JSON";
  return new Outage(url, reason, { isTransient: !isPage, cause });
}
