// npm's protocols for logging in and out, which our server and other registries share.
import { hostname } from "node:os";
import { RookeryError } from "../../bundle/errors.js";
import { displayUrl, httpUrl } from "../../http/address.js";
import { basicAuthorization, bearerAuthorization } from "../../http/authorization.js";
import { type HttpClient, jsonBody } from "../../http/client.js";
import { Outage } from "../../http/outage.js";
import type { Registry } from "../../http/settings.js";
import { awaitToken, readFields, readToken } from "./approval.js";
import { Dialogue, type DialogueOptions } from "./dialogue.js";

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

export function requestToken(
  http: HttpClient,
  registry: URL,
  { username: name, password }: Credentials,
  user: DialogueOptions,
): Promise<string> {
  const url = new URL(`-/user/org.couchdb.user:${encodeURIComponent(name)}`, registry);
  const account = { _id: `org.couchdb.user:${name}`, name, password, type: "user", roles: [], date: new Date() };
  const body = jsonBody({ ...account, hostname: hostname() });
  const dialogue = new Dialogue(http, user);
  const send = (authorization?: string): Promise<string> =>
    dialogue.write({ method: "PUT", url, registry: { url: registry, authorization }, body }, async (reply) => {
      if (reply.status !== 409 || authorization) return readToken(reply, registry, "the login");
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
  return awaitToken(http, { url: addresses.done, registry: { url: registry } }, "the login", signal);
}

function beginBrowserLogin(http: HttpClient, registry: URL): Promise<{ page: URL; done: URL } | undefined> {
  const url = new URL("-/v1/login", registry);
  const headers = { "npm-auth-type": "web" };
  return http.request({ method: "POST", url, headers, body: jsonBody({ hostname: hostname() }) }, async (reply) => {
    // Registries that lack the route answer with many different statuses.
    if (reply.status >= 400 && reply.status <= 501) return reply.discard().then(() => undefined);
    const { loginUrl, doneUrl } = await readFields(reply);
    const page = httpUrl(loginUrl);
    const done = httpUrl(doneUrl);
    if (!page || !done) throw new Outage(url, "its reply holds no HTTP address to log in at");
    return { page, done };
  });
}

/** The user whom the registry takes its credentials for. */
export function requestUsername(http: HttpClient, registry: Registry): Promise<string> {
  return http.request({ url: new URL("-/whoami", registry.url), registry }, async (reply) => {
    const { username } = await readFields(reply);
    if (typeof username === "string" && username !== "") return username;
    // Some registries answer 200, and no name, to a token that they do not know.
    const hint = "To log in, run rookery login, or set ROOKERY_TOKEN.";
    throw new RookeryError("ACCESS_DENIED", `Not logged in to ${displayUrl(registry.url)}`, { hint });
  });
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
