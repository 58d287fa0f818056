// npm's login through a browser: the registry names a page for the user, and an address to poll for the token.
import { setTimeout as sleep } from "node:timers/promises";
import { isJsonObject } from "../../bundle/json.js";
import { httpUrl } from "../../http/address.js";
import { type HttpClient, jsonUpload } from "../../http/client.js";
import { Outage } from "../../http/outage.js";
import { readRefusal } from "../../http/refusal.js";
import { parseRetryAfter } from "../../http/retry.js";
import { parseJsonReply } from "./registry-client.js";
import { LARGEST_REPLY, readToken } from "./session.js";

export interface BrowserLoginOptions {
  /** Gets the page that the user must visit, which is always an http or https address. */
  readonly open: (url: string) => void | Promise<void>;
  /** Ends the wait for the user. */
  readonly signal?: AbortSignal | undefined;
}

const SHORTEST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 30_000;

/** Undefined if the registry offers no such login. */
export async function requestTokenInBrowser(
  http: HttpClient,
  registry: URL,
  { open, signal }: BrowserLoginOptions,
): Promise<string | undefined> {
  signal?.throwIfAborted();
  const addresses = await begin(http, registry);
  if (!addresses) return undefined;
  await open(addresses.page.href);
  const target = { url: addresses.done, registry: { url: registry, authorization: undefined } };
  for (;;) {
    const answer = await http.get(target, { accept: "application/json" }, async (reply) => {
      if (reply.status !== 202) return { token: await readToken(reply, registry) };
      await reply.discard();
      return { pauseMs: parseRetryAfter(reply.header("retry-after")) ?? 0 };
    });
    if (answer.token !== undefined) return answer.token;
    await sleep(Math.min(Math.max(answer.pauseMs, SHORTEST_PAUSE_MS), LONGEST_PAUSE_MS), undefined, { signal });
  }
}

function begin(http: HttpClient, registry: URL): Promise<{ page: URL; done: URL } | undefined> {
  const url = new URL("-/v1/login", registry);
  const target = { url, registry: { url: registry, authorization: undefined } };
  return http.post(target, jsonUpload({}), { "npm-auth-type": "web" }, async (reply) => {
    // Registries say in many ways that they lack the route.
    if (reply.status >= 400 && reply.status <= 501) return reply.discard().then(() => undefined);
    if (reply.status >= 300) throw await readRefusal(reply);
    const answer = parseJsonReply(await reply.bytes(LARGEST_REPLY), url);
    const [page, done] = isJsonObject(answer) ? [httpUrl(answer.loginUrl), httpUrl(answer.doneUrl)] : [];
    if (!page || !done) throw new Outage(url, "its reply holds no HTTP address to log in at");
    return { page, done };
  });
}
