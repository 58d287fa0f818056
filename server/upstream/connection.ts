import type { Readable } from "node:stream";
import { messageOf, RookeryError } from "../../bundle/errors.js";
import type { JsonObject } from "../../bundle/json.js";
import { metadataPath, tarballPath } from "../../http/address.js";
import { bearerAuthorization } from "../../http/authorization.js";
import { HttpClient, type HttpRequest, jsonBody } from "../../http/client.js";
import { download, TARBALL_HEADERS } from "../../http/download.js";
import type { Registry } from "../../http/settings.js";
import { type ConditionalReply, readConditional, readOk } from "../../http/status.js";

const MAX_AUDIT_BYTES = 32 * 1024 * 1024;
const TIMEOUT_MS = 30_000;
/** For metadata this asks for the full form, since only that has times, `libc` and `rookery` on every registry. */
const ACCEPT_JSON = { accept: "application/json" };

/** The requests that the server sends to its upstream. No header of a client's request is passed on. */
export class UpstreamConnection {
  readonly #registry: Registry;
  readonly #withRetry = new HttpClient({ timeoutMs: TIMEOUT_MS, retries: 1, isLongLived: true });
  /** For revalidations and audits, where the server can still answer after a failure. */
  readonly #withoutRetry = new HttpClient({ timeoutMs: TIMEOUT_MS, retries: 0, isLongLived: true });

  constructor(address: string, token: string | undefined) {
    this.#registry = { url: new URL(address), authorization: token && bearerAuthorization(token) };
  }

  get address(): string {
    return this.#registry.url.href;
  }

  /** `cached` describes the caller's copy, if it has one. */
  metadata(name: string, cached: { etag: string | undefined } | undefined): Promise<ConditionalReply> {
    const request = this.#requestTo(metadataPath(name), { ...ACCEPT_JSON, "if-none-match": cached?.etag });
    const http = cached ? this.#withoutRetry : this.#withRetry;
    return http.request(request, (reply) => readConditional(reply, cached?.etag));
  }

  tarball(name: string, version: string, address = `./${tarballPath(name, version)}`): Promise<Readable> {
    return download((read) => this.#withRetry.request(this.#requestTo(address, TARBALL_HEADERS), read));
  }

  /** Resolves to the text of the reply. */
  audit(path: string, json: JsonObject): Promise<string> {
    const request = { ...this.#requestTo(`.${path}`, ACCEPT_JSON), method: "POST", body: jsonBody(json) } as const;
    return this.#withoutRetry.request(request, async (reply) => (await readOk(reply, MAX_AUDIT_BYTES)).toString());
  }

  async close(): Promise<void> {
    await Promise.all([this.#withRetry.close(), this.#withoutRetry.close()]);
  }

  #requestTo(address: string, headers: Record<string, string | undefined>): HttpRequest {
    return { url: new URL(address, this.#registry.url), registry: this.#registry, headers };
  }
}

/**
 * Any failure of the upstream becomes a 503: it is not the client's fault, and does not prove that `subject` is absent.
 */
export function unavailable(subject: string, cause: unknown): RookeryError {
  const message = `${subject} is not cached, and the upstream did not deliver it. ${messageOf(cause)}`;
  return new RookeryError("SERVER_UNAVAILABLE", message, { hint: "Try again later.", cause });
}
