// One attempt at one delivery.
import { unescape } from "node:querystring";
import { HttpClient } from "../../http/client.js";
import { connectionOutage } from "../../http/outage.js";
import type { Reply } from "../../http/reply.js";
import type { Tables } from "../catalog/schema.js";
import { bodyOf } from "./events.js";
import type { DeliveryAttempt, DueDelivery } from "./queue.js";
import { signedHeaders } from "./signature.js";

export type WebhookReceiver = Pick<Tables["webhooks"], "url" | "secret">;

const TIMEOUT_MS = 10_000;

/** Never rejects. `stop` breaks the connection off. */
export async function post(
  { url: address, secret }: WebhookReceiver,
  delivery: DueDelivery,
  stop: AbortSignal,
  timeoutMs = TIMEOUT_MS,
): Promise<DeliveryAttempt> {
  const url = new URL(address);
  const text = bodyOf(delivery);
  const request = {
    method: "POST",
    url,
    registry: { url: new URL(url.origin), authorization: basicAuthorizationOf(url) },
    headers: signedHeaders(secret, delivery.id, text),
    body: { type: "application/json", length: Buffer.byteLength(text), content: () => [text] },
  } as const;

  // The client's own timeout is for silence, and a receiver that trickles would outlast it. To close it is sure.
  const http = new HttpClient({});
  const deadline = AbortSignal.timeout(timeoutMs);
  const hangUp = (): void => void http.close();
  for (const signal of [stop, deadline]) signal.addEventListener("abort", hangUp);
  try {
    return await http.request(request, (reply) => Promise.resolve(attemptOf(reply)));
  } catch (error) {
    const { reason } = connectionOutage(url, error).details;
    return { isAccepted: false, outcome: deadline.aborted ? `no answer in ${timeoutMs / 1000} s` : reason };
  } finally {
    for (const signal of [stop, deadline]) signal.removeEventListener("abort", hangUp);
    hangUp();
  }
}

/** The body is not read: it may be endless, and may quote the address. */
function attemptOf(reply: Reply): DeliveryAttempt {
  const { status } = reply;
  reply.abort();
  const remark = status >= 300 && status < 400 ? ", and redirects are not followed" : "";
  return { isAccepted: status >= 200 && status < 300, outcome: `HTTP ${status}${remark}` };
}

function basicAuthorizationOf({ username, password }: URL): string | undefined {
  if (username === "" && password === "") return undefined;
  return `Basic ${Buffer.from(`${unescape(username)}:${unescape(password)}`).toString("base64")}`;
}
