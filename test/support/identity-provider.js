// A real OpenID provider on loopback, whose people a test can change, and which it can take down.
import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import Provider from "oidc-provider";
import { createMemoryAdapter } from "oidc-provider/lib/adapters/memory_adapter.js";

const CLIENT = { oidcClientId: "rookery", oidcClientSecret: "secret-of-the-client" };
const LOGIN_PAGE = `<!doctype html><title>Provider</title><link rel="icon" href="data:,">
<main><form method="post"><label>Subject <input name="subject"></label><button>Continue</button></form></main>`;
const LIFETIMES = ["AccessToken", "Grant", "IdToken", "Interaction", "RefreshToken", "Session"];
const KEY = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" });

/**
 * Its refresh tokens rotate, and one that is used twice revokes its grant.
 * @param {Record<string, object>} people The claims of each subject.
 */
export async function startIdentityProvider(people = {}, { host = "127.0.0.1", refreshes = true } = {}) {
  const server = createServer();
  await once(server.listen(0, host), "listening");
  const url = `http://${host}:${/** @type {import("node:net").AddressInfo} */ (server.address()).port}`;
  const provider = new Provider(url, {
    clients: [
      {
        client_id: CLIENT.oidcClientId,
        client_secret: CLIENT.oidcClientSecret,
        redirect_uris: [`${url}/unused`],
        grant_types: ["authorization_code", ...(refreshes ? ["refresh_token"] : [])],
      },
    ],
    // It is the default too, but then comes with a warning.
    adapter: createMemoryAdapter(),
    jwks: { keys: [KEY] },
    cookies: { keys: ["key-of-the-tests"] },
    scopes: ["openid", ...(refreshes ? ["offline_access"] : [])],
    claims: { profile: ["preferred_username", "realm"], email: ["email", "email_verified"], groups: ["groups"] },
    features: { devInteractions: { enabled: false } },
    pkce: { required: () => true },
    rotateRefreshToken: true,
    ttl: Object.fromEntries(LIFETIMES.map((kind) => [kind, 30 * 86_400])),
    findAccount: (_, sub) => people[sub] && { accountId: sub, claims: () => ({ ...people[sub], sub }) },
  });
  // The server under test takes its port after the provider has started.
  provider.Client.prototype.redirectUriAllowed = (uri) => uri.endsWith("/-/web/login/oidc/callback");

  const handle = {
    url,
    people,
    /** What a server needs in order to use it. */
    options: { oidcIssuer: url, ...CLIENT },
    /** Requests for these paths get a 503. @type {RegExp | undefined} */
    failing: undefined,
    /** Requests for these get no answer. @type {RegExp | undefined} */
    hanging: undefined,
    /** All that it has issued. @type {string[]} */
    refreshTokens: [],
    close: () => void server.close().closeAllConnections(),
  };
  provider.on("refresh_token.saved", ({ jti }) => handle.refreshTokens.push(jti));
  const answer = provider.callback();
  server.on("request", (request, response) => {
    if (handle.hanging?.test(request.url)) return;
    if (handle.failing?.test(request.url)) response.writeHead(503).end();
    else if (!request.url.startsWith("/interaction/")) answer(request, response);
    else if (request.method === "GET") response.setHeader("content-type", "text/html").end(LOGIN_PAGE);
    else logIn(provider, people, request, response).catch((error) => response.destroy(error));
  });
  return handle;
}

async function logIn(provider, people, request, response) {
  const accountId = new URLSearchParams(await text(request)).get("subject");
  if (!people[accountId]) return provider.interactionFinished(request, response, { error: "access_denied" });
  const { params } = await provider.interactionDetails(request, response);
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  const consent = { grantId: await grant.save() };
  return provider.interactionFinished(request, response, { login: { accountId }, consent });
}
