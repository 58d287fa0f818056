// npm's protocols for logging in and out, which our server and other registries share.
import { setTimeout as sleep } from "node:timers/promises";
import { RookeryError } from "../../bundle/errors.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import { displayUrl, httpUrl } from "../../http/address.js";
import { basicAuthorization, bearerAuthorization } from "../../http/authorization.js";
import { type HttpClient, jsonBody } from "../../http/client.js";
import { Outage } from "../../http/outage.js";
import { parseJsonReply, type Reply } from "../../http/reply.js";
import { parseRetryAfter } from "../../http/retry.js";
import { describeStatus, errorOf } from "../../http/status.js";

export interface Credentials {
  readonly username: string;
  readonly password: string;
}

export interface BrowserLoginOptions {
  /** Gets the page that the user must visit, which is always an http or https address. */
  readonly open: (url: string) => void | Promise<void>;
  /** Ends the wait for the user. */
  readonly signal?: AbortSignal | undefined;
}

const MAX_REPLY_BYTES = 64 * 1024;
const MIN_POLL_MS = 250;
const MAX_POLL_MS = 30_000;

export function requestToken(
  http: HttpClient,
  registry: URL,
  { username: name, password }: Credentials,
): Promise<string> {
  const url = new URL(`-/user/org.couchdb.user:${encodeURIComponent(name)}`, registry);
  const body = jsonBody({ _id: `org.couchdb.user:${name}`, name, password, type: "user", roles: [], date: new Date() });
  const send = (authorization?: string): Promise<string> =>
    http.request({ method: "PUT", url, registry: { url: registry, authorization }, body }, async (reply) => {
      if (reply.status !== 409 || authorization) return readToken(reply, registry);
      // Some registries take a login for a sign-up, unless the password also comes as a header.
      await reply.discard();
      return send(basicAuthorization(name, password));
    });
  return send();
}

/** The registry names a page for the user, and an address to poll for the token. Undefined if it has no such login. */
export async function requestTokenInBrowser(
  http: HttpClient,
  registry: URL,
  { open, signal }: BrowserLoginOptions,
): Promise<string | undefined> {
  signal?.throwIfAborted();
  const addresses = await beginBrowserLogin(http, registry);
  if (!addresses) return undefined;
  await open(addresses.page.href);
  for (;;) {
    const answer = await http.request(
      { url: addresses.done, headers: { accept: "application/json" } },
      async (reply) => {
        if (reply.status !== 202) return { token: await readToken(reply, registry) };
        await reply.discard();
        return { pauseMs: parseRetryAfter(reply.header("retry-after")) ?? 0 };
      },
    );
    if (answer.token !== undefined) return answer.token;
    await sleep(Math.min(Math.max(answer.pauseMs, MIN_POLL_MS), MAX_POLL_MS), undefined, { signal });
  }
}

function beginBrowserLogin(http: HttpClient, registry: URL): Promise<{ page: URL; done: URL } | undefined> {
  const url = new URL("-/v1/login", registry);
  const headers = { "npm-auth-type": "web" };
  return http.request({ method: "POST", url, headers, body: jsonBody({}) }, async (reply) => {
    // Registries that lack the route answer with many different statuses.
    if (reply.status >= 400 && reply.status <= 501) return reply.discard().then(() => undefined);
    const { loginUrl, doneUrl } = await readFields(reply);
    const page = httpUrl(loginUrl);
    const done = httpUrl(doneUrl);
    if (!page || !done) throw new Outage(url, "its reply holds no HTTP address to log in at");
    return { page, done };
  });
}

async function readToken(reply: Reply, registry: URL): Promise<string> {
  if (reply.status >= 400 && reply.status < 500) {
    const message = `${displayUrl(registry)} refused the login: ${await describeStatus(reply)}`;
    throw new RookeryError("ACCESS_DENIED", message);
  }
  const { token } = await readFields(reply);
  if (typeof token === "string" && /^[!-~]+$/.test(token)) return token;
  throw new Outage(reply.url, "its reply holds no token");
}

async function readFields(reply: Reply): Promise<JsonObject> {
  if (reply.status >= 300) throw await errorOf(reply);
  const json = parseJsonReply(await reply.bytes(MAX_REPLY_BYTES), reply.url);
  return isJsonObject(json) ? json : {};
}

/** Returns false if the registry no longer knew the token, or has no way to revoke one. */
export async function revokeToken(http: HttpClient, registry: URL, token: string): Promise<boolean> {
  const url = new URL(`-/user/token/${encodeURIComponent(token)}`, registry);
  const authorization = bearerAuthorization(token);
  try {
    return await http.request({ method: "DELETE", url, registry: { url: registry, authorization } }, async (reply) => {
      await reply.discard();
      if (reply.status >= 500 || reply.status === 429) throw new Outage(url, `the server answered ${reply.status}`);
      return reply.status < 300;
    });
  } catch (error) {
    // npm's route has the token in its path, so the message names only the registry.
    throw error instanceof Outage ? new Outage(registry, error.details.reason) : error;
  }
}
