import { createLocalJWKSet, type CryptoKey, type JSONWebKeySet, type JWSHeaderParameters } from "jose";
import { LRUCache } from "lru-cache";
import { RookeryError } from "../../bundle/errors.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import { displayUrl, httpUrl } from "../../http/address.js";
import { HttpClient } from "../../http/client.js";
import { parseJsonReply } from "../../http/reply.js";
import { readOk } from "../../http/status.js";
import { isSecure, issuerName } from "./terms.js";

type KeySet = ReturnType<typeof createLocalJWKSet>;

/** How long a key that its issuer has withdrawn may still be taken. */
const KEEP_MS = 10 * 60_000;
/** Anybody can send a token with an unknown key, so an issuer is asked no more often than this. */
const PAUSE_MS = 10_000;
const MAX_ISSUERS = 256;
const MAX_DOCUMENT_BYTES = 256 * 1024;
const TIMEOUT_MS = 8000;

/** The public keys of issuers, found by OpenID Connect's discovery. */
export class IssuerKeys {
  readonly #lastRead = new LRUCache<string, { keys: KeySet; at: number }>({ max: MAX_ISSUERS });
  readonly #lastAsked = new LRUCache<string, { keys: Promise<KeySet>; at: number }>({ max: MAX_ISSUERS });
  readonly #http: HttpClient;

  constructor() {
    const { https_proxy, HTTPS_PROXY, no_proxy, NO_PROXY } = process.env;
    const network = { httpsProxy: https_proxy ?? HTTPS_PROXY, noProxy: no_proxy ?? NO_PROXY };
    this.#http = new HttpClient({ timeoutMs: TIMEOUT_MS, retries: 0, network });
  }

  /** The key that a token's header names. Throws `SERVER_UNAVAILABLE` if the issuer cannot be asked. */
  async find(issuer: string, header: JWSHeaderParameters): Promise<CryptoKey> {
    const known = this.#lastRead.get(issuer);
    const isFresh = known !== undefined && Date.now() - known.at < KEEP_MS;
    const key = isFresh ? await known.keys(header).catch(() => undefined) : undefined;
    // The issuer may have a new key. If it is down, the keys that we have serve on until their time is up.
    return key ?? (await this.#ask(issuer))(header);
  }

  close(): Promise<void> {
    return this.#http.close();
  }

  /** Within the pause, all callers get the outcome of one request, even a failure. */
  #ask(issuer: string): Promise<KeySet> {
    const last = this.#lastAsked.get(issuer);
    if (last && Date.now() - last.at < PAUSE_MS) return last.keys;
    const keys = this.#discover(issuer).then(
      (read) => {
        this.#lastRead.set(issuer, { keys: read, at: Date.now() });
        return read;
      },
      (cause: unknown) => {
        const message = `The keys of the issuer ${issuer} cannot be read, and the server's log says why`;
        throw new RookeryError("SERVER_UNAVAILABLE", message, { cause });
      },
    );
    this.#lastAsked.set(issuer, { keys, at: Date.now() });
    return keys;
  }

  async #discover(issuer: string): Promise<KeySet> {
    const configuration = await this.#read(new URL(`${issuer}/.well-known/openid-configuration`));
    if (typeof configuration.issuer !== "string" || issuerName(configuration.issuer) !== issuer) {
      throw new Error("Its configuration names another issuer");
    }
    const address = httpUrl(configuration.jwks_uri);
    if (!address || !isSecure(address)) throw new Error("Its configuration has no jwks_uri with https");
    // jose checks the shape.
    return createLocalJWKSet((await this.#read(address)) as unknown as JSONWebKeySet);
  }

  #read(url: URL): Promise<JsonObject> {
    return this.#http.request({ url, headers: { accept: "application/json" } }, async (reply) => {
      const json = parseJsonReply(await readOk(reply, MAX_DOCUMENT_BYTES), reply.url);
      if (reply.url.origin !== url.origin) throw new Error(`${displayUrl(url)} redirects to another origin`);
      if (!isJsonObject(json)) throw new Error(`${displayUrl(url)} is no JSON object`);
      return json;
    });
  }
}
