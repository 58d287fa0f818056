import { RookeryError } from "../bundle/errors.js";
import { isJsonObject } from "../bundle/json.js";
import { displayUrl } from "./address.js";
import { Outage } from "./outage.js";
import type { Reply } from "./reply.js";
import { parseRetryAfter } from "./retry.js";

const LONGEST_BODY = 64 * 1024;
const LONGEST_REASON = 500;

/** The error for a reply that did not give what was asked for. It reads the reply's body. */
export async function readRefusal(reply: Reply): Promise<RookeryError> {
  const { status, url } = reply;
  const answer = await describeAnswer(reply);
  if (status === 401 || status === 403) {
    const problem = reply.sentCredentials
      ? "The credentials are wrong, have expired or do not allow this."
      : "No token was sent.";
    return new RookeryError("ACCESS_DENIED", `${displayUrl(url)} refused access: ${answer}`, {
      hint: `${problem} To log in, run rookery login --server URL, or name the server with --server and set ROOKERY_TOKEN.`,
    });
  }
  const retryAfterMs = parseRetryAfter(reply.header("retry-after"));
  const patience = retryAfterMs ? `, and asks to wait ${Math.ceil(retryAfterMs / 1000)} s` : "";
  // Any other 5xx may come from a gateway that gave up waiting, while the server behind it went on.
  const hadNoEffect = status === 408 || status === 429 || (status === 503 && retryAfterMs !== undefined);
  const isTransient = hadNoEffect || status >= 500;
  return new Outage(url, `the server answered ${answer}${patience}`, { isTransient, hadNoEffect, retryAfterMs });
}

/** The same for a publish, which a healthy server may turn down for what it holds. */
export async function readPublishRefusal(reply: Reply, bundle: string): Promise<RookeryError> {
  const { status } = reply;
  if (status < 400 || status >= 500 || [401, 403, 408, 429].includes(status)) return readRefusal(reply);
  const message = `${displayUrl(reply.url)} refused ${bundle}: ${await describeAnswer(reply)}`;
  const hint = status === 409 ? "A published version never changes. Give the bundle a new version." : undefined;
  return new RookeryError("PUBLISH_REFUSED", message, { hint });
}

/** The status, and the server's own sentence if it sent one as npm's registry does. */
export async function describeAnswer(reply: Reply): Promise<string> {
  const body = await reply
    .bytes(LONGEST_BODY)
    .then((bytes): unknown => JSON.parse(bytes.toString()))
    .catch(() => undefined);
  if (!isJsonObject(body) || typeof body.error !== "string") return String(reply.status);
  return `${reply.status} (${body.error.slice(0, LONGEST_REASON).replace(/\s+/g, " ")})`;
}
