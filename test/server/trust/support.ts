import { createHash } from "node:crypto";
import { createServer } from "node:http";
import { exportJWK, generateKeyPair, type JWTPayload, SignJWT } from "jose";
import { onTestFinished } from "vitest";
import { listen } from "../../support/listen.js";
import { ADMIN_TOKEN, publishRequest, type TestManifest } from "../../support/server.js";

export const CLAIMS = { repository: "acme/widgets", ref: "refs/heads/main" };
export const SUBJECT = "repo:acme/widgets";
export const PREDICATE = "https://slsa.dev/provenance/v1";
const REQUEST_SECRET = "secret-of-the-job";

/** A CI service: it has discovery and keys, and gives out identity tokens on request as GitHub Actions does. */
export async function startIssuer() {
  let [pair, kid] = [await generateKeyPair("ES256"), 1];
  const state = { requests: new Array<string>(), isDown: false, configuration: {} };

  /** A claim that is undefined is left out. */
  function sign(claims: Record<string, unknown> = {}, key = pair.privateKey): Promise<string> {
    const now = Math.floor(Date.now() / 1000);
    const usual: JWTPayload = { iss: url, aud: "npm:127.0.0.1", sub: SUBJECT, iat: now, exp: now + 300, ...CLAIMS };
    return new SignJWT({ ...usual, ...claims }).setProtectedHeader({ alg: "ES256", kid: String(kid) }).sign(key);
  }
  async function answer({ pathname, searchParams }: URL, authorization?: string): Promise<object | undefined> {
    if (state.isDown) return undefined;
    if (pathname === "/keys") return { keys: [{ ...(await exportJWK(pair.publicKey)), kid: String(kid) }] };
    if (pathname !== "/token") return { issuer: url, jwks_uri: `${url}/keys`, ...state.configuration };
    if (authorization !== `Bearer ${REQUEST_SECRET}`) return undefined;
    return { value: await sign({ aud: searchParams.get("audience") }) };
  }
  const server = createServer((request, response) => {
    state.requests.push(request.url!);
    void answer(new URL(request.url!, url), request.headers.authorization).then((body) =>
      response.writeHead(body ? 200 : 403, { "content-type": "application/json" }).end(JSON.stringify(body ?? {})),
    );
  });
  const url: string = `http://127.0.0.1:${await listen(server)}`;
  onTestFinished(() => void server.close().closeAllConnections());
  const github = {
    GITHUB_ACTIONS: "true",
    ACTIONS_ID_TOKEN_REQUEST_URL: `${url}/token?api-version=2.0`,
    ACTIONS_ID_TOKEN_REQUEST_TOKEN: REQUEST_SECRET,
  };
  const rotate = async () => void ([pair, kid] = [await generateKeyPair("ES256"), kid + 1]);
  return { url, sign, rotate, state, github };
}

export async function call(url: string, line: string, body?: unknown, token = ADMIN_TOKEN) {
  const [method = "", path = ""] = line.split(" ");
  const response = await fetch(url + path, {
    method,
    headers: { authorization: `Bearer ${token}` },
    body: body instanceof Uint8Array ? body : JSON.stringify(body),
  });
  return {
    status: response.status,
    headers: response.headers,
    json: (await response.json()) as Record<string, string>,
  };
}

export function addTrust(url: string, target: string, issuer: string, claims: object = CLAIMS, more: object = {}) {
  return call(url, "POST /-/rookery/v1/admin/trusts", { target, issuer, claims, ...more });
}

export function exchange(url: string, name: string, identity: string) {
  return call(url, `POST /-/npm/v1/oidc/token/exchange/package/${name.replace("/", "%2f")}`, undefined, identity);
}

/** A Sigstore bundle in form. Nothing here checks its signature, which is made up. */
export function provenanceOf({ name, version }: TestManifest, tarball: Uint8Array, statement: object = {}) {
  const digest = { sha512: createHash("sha512").update(tarball).digest("hex") };
  const subject = [{ name: `pkg:npm/${name.replace("@", "%40")}@${version}`, digest }];
  const payload = JSON.stringify({ subject, predicateType: PREDICATE, predicate: {}, ...statement });
  return {
    mediaType: "application/vnd.dev.sigstore.bundle.v0.3+json",
    verificationMaterial: { tlogEntries: [], note: "résumé" },
    dsseEnvelope: {
      payload: Buffer.from(payload).toString("base64"),
      payloadType: "application/vnd.in-toto+json",
      signatures: [{ sig: "AAAA", keyid: "" }],
    },
  };
}

/** As libnpmpublish builds it: the attachment comes last, and its data is JSON, not base64. */
export function requestWith(manifest: TestManifest, tarball: Buffer, provenance: object | string) {
  const request = publishRequest(manifest, tarball);
  const data = typeof provenance === "string" ? provenance : JSON.stringify(provenance);
  const attached = { [`${manifest.name}-${manifest.version}.sigstore`]: { data, length: data.length } };
  return { ...request, _attachments: { ...request._attachments, ...attached } };
}
