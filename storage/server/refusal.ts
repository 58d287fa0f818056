import { RookeryError } from "../../bundle/errors.js";
import { isJsonObject } from "../../bundle/json.js";
import { displayUrl, type Reply, unavailable } from "./http-client.js";

const LONGEST_BODY = 64 * 1024;
const LONGEST_REASON = 500;

/** The error for a reply that did not give what was asked for. It reads the reply's body. */
export async function readRefusal(reply: Reply): Promise<RookeryError> {
  const answer = await describeAnswer(reply);
  if (reply.status !== 401 && reply.status !== 403) return unavailable(reply.url, `the server answered ${answer}`);
  return new RookeryError("ACCESS_DENIED", `${displayUrl(reply.url)} refused access: ${answer}`, {
    hint: reply.sentToken
      ? "The token is wrong, has expired or does not allow this. To log in with another, set ROOKERY_TOKEN."
      : "No token was sent. To log in, name the server with --server and set ROOKERY_TOKEN to its token.",
  });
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
async function describeAnswer(reply: Reply): Promise<string> {
  const body = await reply
    .bytes(LONGEST_BODY)
    .then((bytes): unknown => JSON.parse(bytes.toString()))
    .catch(() => undefined);
  if (!isJsonObject(body) || typeof body.error !== "string") return String(reply.status);
  return `${reply.status} (${body.error.slice(0, LONGEST_REASON).replace(/\s+/g, " ")})`;
}
