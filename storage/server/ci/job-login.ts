// In CI, publishing needs no stored secret: the job's identity token is traded for one that publishes one name.
import { RookeryError } from "../../../bundle/errors.js";
import { isJsonObject } from "../../../bundle/json.js";
import { displayUrl, httpUrl, metadataPath } from "../../../http/address.js";
import { bearerAuthorization } from "../../../http/authorization.js";
import type { HttpClient } from "../../../http/client.js";
import { parseJsonReply } from "../../../http/reply.js";
import type { Registry } from "../../../http/settings.js";
import { describeStatus } from "../../../http/status.js";
import { CACHE_PATH } from "../../build-cache/format.js";
import { isToken, MAX_REPLY_BYTES } from "../approval.js";

type Attempt = { readonly token: string } | { readonly refusal: string; readonly isOffered: boolean };

/** A registry answers so if it has no such route, or no trust. */
const NOT_OFFERED = [404, 405];

/**
 * Runs `work` with the job's token for `name`. As in npm, it has the usual credentials where there is no identity, or
 * that is refused. The refusal then becomes its `warnings`, or the error if those credentials fail too.
 */
export async function withJobLogin<Result>(
  http: HttpClient,
  registry: Registry,
  name: string,
  work: (registry: Registry, warnings: readonly string[]) => Promise<Result>,
): Promise<Result> {
  const attempt = await logIn(http, registry, name).catch((error: unknown): Attempt => {
    if (error instanceof RookeryError) return { refusal: error.message, isOffered: true };
    throw error;
  });
  if (!attempt) return work(registry, []);
  if ("token" in attempt) return work({ ...registry, authorization: bearerAuthorization(attempt.token) }, []);
  const { refusal, isOffered } = attempt;
  try {
    return await work(
      registry,
      isOffered ? [registry.authorization ? `${refusal}; the stored credentials were used instead` : refusal] : [],
    );
  } catch (cause) {
    if (!(cause instanceof RookeryError) || cause.code !== "ACCESS_DENIED") throw cause;
    if (registry.authorization === undefined) throw new RookeryError("ACCESS_DENIED", refusal, { cause });
    throw new RookeryError("ACCESS_DENIED", cause.message, {
      hint: cause.hint,
      hints: [`Before that, ${refusal}.`],
      cause,
    });
  }
}

async function logIn(http: HttpClient, registry: Registry, name: string): Promise<Attempt | undefined> {
  const identity = await identityFor(http, registry.url);
  if (identity === undefined) return undefined;
  return trade(http, registry, identity, `-/npm/v1/oidc/token/exchange/package/${metadataPath(name)}`, name);
}

/** The job's token for the build cache, or why it gets none. Undefined if it has no identity for this server. */
export async function logInToCache(http: HttpClient, registry: Registry): Promise<Attempt | undefined> {
  const identity = await identityFor(http, registry.url);
  // `NPM_ID_TOKEN` may be meant for another registry, where this server could publish with it.
  if (identity === undefined || !audiencesOf(identity).includes(`npm:${registry.url.hostname}`)) return undefined;
  return trade(http, registry, identity, `${CACHE_PATH}/token`, "the build cache");
}

function audiencesOf(identity: string): unknown[] {
  try {
    const claims: unknown = JSON.parse(Buffer.from(identity.split(".")[1] ?? "", "base64url").toString());
    return isJsonObject(claims) ? [claims.aud].flat() : [];
  } catch {
    return [];
  }
}

function trade(http: HttpClient, registry: Registry, identity: string, path: string, name: string): Promise<Attempt> {
  const url = new URL(path, registry.url);
  const asJob = { ...registry, authorization: bearerAuthorization(identity) };
  return http.request<Attempt>({ method: "POST", url, registry: asJob }, async (reply) => {
    const refused = `${displayUrl(registry.url)} gave this CI job no token for ${name}`;
    if (reply.status !== 200 && reply.status !== 201) {
      return { refusal: `${refused}: ${await describeStatus(reply)}`, isOffered: !NOT_OFFERED.includes(reply.status) };
    }
    const json = parseJsonReply(await reply.bytes(MAX_REPLY_BYTES), url);
    return isJsonObject(json) && isToken(json.token) ? { token: json.token } : { refusal: refused, isOffered: true };
  });
}

/** From `NPM_ID_TOKEN`, or else from GitHub Actions. Undefined if the job has none. */
async function identityFor(http: HttpClient, registry: URL): Promise<string | undefined> {
  const { NPM_ID_TOKEN, ACTIONS_ID_TOKEN_REQUEST_URL, ACTIONS_ID_TOKEN_REQUEST_TOKEN: secret } = process.env;
  const given = NPM_ID_TOKEN?.trim();
  if (given) return checked(given, "NPM_ID_TOKEN holds no identity token");
  const url = httpUrl(ACTIONS_ID_TOKEN_REQUEST_URL);
  if (!url || !secret) return undefined;
  url.searchParams.append("audience", `npm:${registry.hostname}`);
  const github = { url, authorization: bearerAuthorization(secret) };
  return http.request({ url, registry: github, headers: { accept: "application/json" } }, async (reply) => {
    const problem = "GitHub Actions gave this job no identity token";
    if (reply.status !== 200) throw new RookeryError("ACCESS_DENIED", `${problem}: ${await describeStatus(reply)}`);
    const json = parseJsonReply(await reply.bytes(MAX_REPLY_BYTES), url);
    return checked(isJsonObject(json) && json.value, problem);
  });
}

function checked(token: unknown, problem: string): string {
  if (isToken(token)) return token;
  throw new RookeryError("ACCESS_DENIED", problem);
}
