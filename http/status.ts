// What the status of a registry's reply means: a body, absence, "not modified" or an error.
import { RookeryError } from "../bundle/errors.js";
import { isJsonObject } from "../bundle/json.js";
import { displayUrl } from "./address.js";
import { Outage } from "./outage.js";
import type { Reply } from "./reply.js";
import { parseRetryAfter } from "./retry.js";

/** `body` is undefined after a 404. */
export type ConditionalReply = "unchanged" | { url: URL; etag: string | undefined; body: Buffer | undefined };

const MAX_ERROR_BYTES = 64 * 1024;
const MAX_REASON_LENGTH = 500;

/** The body of a 200. Throws for any other status. */
export async function readOk(reply: Reply, maxBytes?: number): Promise<Buffer> {
  if (reply.status !== 200) throw await errorOf(reply);
  return reply.bytes(maxBytes);
}

/** Reads the reply to a GET that sent `etag`, if there is one, as `If-None-Match`. */
export async function readConditional(
  reply: Reply,
  etag: string | undefined,
  absentStatuses: readonly number[] = [404],
): Promise<ConditionalReply> {
  const { status, url } = reply;
  const isUnchanged = status === 304 && etag;
  if (!isUnchanged && !absentStatuses.includes(status))
    return { url, etag: reply.header("etag"), body: await readOk(reply) };
  await reply.discard();
  return isUnchanged ? "unchanged" : { url, etag: undefined, body: undefined };
}

/** The error for a reply with an unexpected status. Reads the body. */
export async function errorOf(reply: Reply): Promise<RookeryError> {
  const { status, url } = reply;
  const answer = await describeStatus(reply);
  if (status === 401 || status === 403) {
    const problem = reply.sentCredentials
      ? "The credentials are wrong, have expired or do not allow this."
      : "No token was sent.";
    // No login gets past a server that was started with --read-only.
    const hint = answer.includes("This server is read-only")
      ? "Name a server that takes changes with --server."
      : `${problem} To log in, run rookery login --server URL, or name the server with --server and set ROOKERY_TOKEN.`;
    return new RookeryError("ACCESS_DENIED", `${displayUrl(url)} refused access: ${answer}`, { hint });
  }
  const retryAfterMs = parseRetryAfter(reply.header("retry-after"));
  const wait = retryAfterMs ? `, and asks to wait ${Math.ceil(retryAfterMs / 1000)} s` : "";
  // Any other 5xx may come from a gateway that gave up waiting, while the server behind it went on.
  const hadNoEffect = status === 408 || status === 429 || (status === 503 && retryAfterMs !== undefined);
  const isTransient = hadNoEffect || status >= 500;
  return new Outage(url, `the server answered ${answer}${wait}`, { isTransient, hadNoEffect, retryAfterMs, status });
}

/**
 * The status code, followed by the `error` field of the body if it has one, as npm's registry sends. Reads the body.
 */
export async function describeStatus(reply: Reply): Promise<string> {
  const body = await reply
    .bytes(MAX_ERROR_BYTES)
    .then((bytes): unknown => JSON.parse(bytes.toString()))
    .catch(() => undefined);
  if (!isJsonObject(body) || typeof body.error !== "string") return String(reply.status);
  return `${reply.status} (${shortLine(body.error)})`;
}

/** A server's text, fit for a message. */
export function shortLine(text: string): string {
  return text.slice(0, MAX_REASON_LENGTH).replace(/\s+/g, " ");
}
