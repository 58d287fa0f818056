// npm's password login and its logout, which our server and other registries answer alike.
import { RookeryError } from "../../bundle/errors.js";
import { isJsonObject } from "../../bundle/json.js";
import { displayUrl } from "../../http/address.js";
import { type HttpClient, jsonUpload } from "../../http/client.js";
import { brokenOff, Outage } from "../../http/outage.js";
import { describeAnswer, readRefusal } from "../../http/refusal.js";
import type { Reply } from "../../http/reply.js";
import { parseJsonReply } from "./registry-client.js";

export interface Credentials {
  readonly username: string;
  readonly password: string;
}

export const LARGEST_REPLY = 64 * 1024;

export function requestToken(
  http: HttpClient,
  registry: URL,
  { username: name, password }: Credentials,
): Promise<string> {
  const url = new URL(`-/user/org.couchdb.user:${encodeURIComponent(name)}`, registry);
  const user = { _id: `org.couchdb.user:${name}`, name, password, type: "user", roles: [], date: new Date() };
  const ask = (authorization?: string): Promise<string> =>
    http.put({ url, registry: { url: registry, authorization } }, jsonUpload(user), async (reply) => {
      if (reply.status === 409 && !authorization) {
        // Some registries take a login for a sign-up, unless the password also comes as a header.
        await reply.discard();
        return ask(`Basic ${Buffer.from(`${name}:${password}`).toString("base64")}`);
      }
      return readToken(reply, registry);
    });
  return ask();
}

/** Reads the reply that ends a login. */
export async function readToken(reply: Reply, registry: URL): Promise<string> {
  if (reply.status >= 400 && reply.status < 500) {
    throw new RookeryError(
      "ACCESS_DENIED",
      `${displayUrl(registry)} refused the login: ${await describeAnswer(reply)}`,
    );
  }
  if (reply.status >= 300) throw await readRefusal(reply);
  const answer = parseJsonReply(await reply.bytes(LARGEST_REPLY), reply.url);
  if (isJsonObject(answer) && typeof answer.token === "string" && /^[!-~]+$/.test(answer.token)) return answer.token;
  throw new Outage(reply.url, "its reply holds no token");
}

/** Returns false if the registry no longer knew the token, or has no way to revoke one. */
export async function revokeToken(http: HttpClient, registry: URL, token: string): Promise<boolean> {
  const url = new URL(`-/user/token/${encodeURIComponent(token)}`, registry);
  try {
    return await http.delete({ url, registry: { url: registry, authorization: `Bearer ${token}` } }, async (reply) => {
      await reply.discard();
      if (reply.status >= 500 || reply.status === 429) throw new Outage(url, `the server answered ${reply.status}`);
      return reply.status < 300;
    });
  } catch (error) {
    if (!(error instanceof Outage)) throw error;
    // npm's route has the token in its path, which a message must not show.
    throw brokenOff(registry, new Error(error.message.replace(/^.*? failed: /, "")));
  }
}
