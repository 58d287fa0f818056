// A registry that waits for the user: it names a page to visit, and an address to poll for the token that follows.
import { setTimeout as sleep } from "node:timers/promises";
import { RookeryError } from "../../bundle/errors.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import { displayUrl } from "../../http/address.js";
import type { HttpClient } from "../../http/client.js";
import { Outage } from "../../http/outage.js";
import { parseJsonReply, type Reply } from "../../http/reply.js";
import { parseRetryAfter } from "../../http/retry.js";
import type { Registry } from "../../http/settings.js";
import { describeStatus, errorOf } from "../../http/status.js";

export const MAX_REPLY_BYTES = 64 * 1024;
const MIN_POLL_MS = 250;
const MAX_POLL_MS = 30_000;

/** Polls until the user has approved. `subject` is what a refusal names, such as "the login". */
export async function awaitToken(
  http: HttpClient,
  request: { readonly url: URL; readonly registry: Registry },
  subject: string,
  signal: AbortSignal | undefined,
): Promise<string> {
  for (;;) {
    const answer = await http.request({ ...request, headers: { accept: "application/json" } }, async (reply) => {
      if (reply.status !== 202) return { token: await readToken(reply, request.registry.url, subject) };
      await reply.discard();
      return { pauseMs: parseRetryAfter(reply.header("retry-after")) ?? 0 };
    });
    if (answer.token !== undefined) return answer.token;
    await sleep(Math.min(Math.max(answer.pauseMs, MIN_POLL_MS), MAX_POLL_MS), undefined, { signal });
  }
}

export async function readToken(reply: Reply, registry: URL, subject: string): Promise<string> {
  if (reply.status >= 400 && reply.status < 500) {
    const message = `${displayUrl(registry)} refused ${subject}: ${await describeStatus(reply)}`;
    throw new RookeryError("ACCESS_DENIED", message);
  }
  const { token } = await readFields(reply);
  if (isToken(token)) return token;
  throw new Outage(reply.url, "its reply holds no token");
}

/** Whether it can be sent in a header as it is. */
export function isToken(value: unknown): value is string {
  return typeof value === "string" && /^[!-~]+$/.test(value);
}

export async function readFields(reply: Reply): Promise<JsonObject> {
  if (reply.status >= 300) throw await errorOf(reply);
  const json = parseJsonReply(await reply.bytes(MAX_REPLY_BYTES), reply.url);
  return isJsonObject(json) ? json : {};
}
