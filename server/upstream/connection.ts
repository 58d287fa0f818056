import type { Readable } from "node:stream";
import { messageOf, RookeryError } from "../../bundle/errors.js";
import type { JsonObject } from "../../bundle/json.js";
import { metadataPath, tarballPath } from "../../http/address.js";
import { HttpClient, jsonUpload, type RequestTarget } from "../../http/client.js";
import { readRefusal } from "../../http/refusal.js";
import { COMPRESSED } from "../../http/reply.js";
import type { Registry } from "../../http/settings.js";
import { download } from "../../storage/server/download.js";

/** `body` is undefined after a 404. */
export type MetadataAnswer = "unchanged" | { body: Buffer | undefined; etag: string | undefined; url: URL };

const LARGEST_DOCUMENT = 256 * 1024 * 1024;
const LARGEST_AUDIT = 32 * 1024 * 1024;
const TIMEOUT_MS = 30_000;
/** Only the full form has times, `libc` and `rookery` on every registry. */
const JSON_HEADERS = { accept: "application/json", "accept-encoding": COMPRESSED };
const TARBALL_HEADERS = { accept: "*/*", "accept-encoding": "identity" };

/** The requests that are made of the upstream. Nothing of a client's own request travels with them. */
export class UpstreamConnection {
  readonly #registry: Registry;
  readonly #persistent = new HttpClient({ timeoutMs: TIMEOUT_MS, retries: 1 });
  /** For requests whose failure leaves something to answer with. */
  readonly #once = new HttpClient({ timeoutMs: TIMEOUT_MS, retries: 0 });

  constructor(address: string, token: string | undefined) {
    this.#registry = { url: new URL(address), authorization: token && `Bearer ${token}` };
  }

  get address(): string {
    return this.#registry.url.href;
  }

  /** `held` describes the copy that the caller has, if it has one. */
  metadata(name: string, held: { etag: string | undefined } | undefined): Promise<MetadataAnswer> {
    const headers = { ...JSON_HEADERS, ...(held?.etag && { "if-none-match": held.etag }) };
    return (held ? this.#once : this.#persistent).get(this.#target(metadataPath(name)), headers, async (reply) => {
      const { status, url } = reply;
      if (status === 200) return { body: await reply.bytes(LARGEST_DOCUMENT), etag: reply.header("etag"), url };
      if (status !== 404 && !(status === 304 && held?.etag)) throw await readRefusal(reply);
      await reply.discard();
      return status === 304 ? "unchanged" : { body: undefined, etag: undefined, url };
    });
  }

  tarball(name: string, version: string, address = `./${tarballPath(name, version)}`): Promise<Readable> {
    return download((read) => this.#persistent.get(this.#target(address), TARBALL_HEADERS, read));
  }

  /** Resolves to the text of the reply. */
  post(path: string, question: JsonObject): Promise<string> {
    return this.#once.post(this.#target(`.${path}`), jsonUpload(question), JSON_HEADERS, async (reply) => {
      if (reply.status !== 200) throw await readRefusal(reply);
      return (await reply.bytes(LARGEST_AUDIT)).toString();
    });
  }

  async close(): Promise<void> {
    await Promise.all([this.#persistent.close(), this.#once.close()]);
  }

  #target(address: string): RequestTarget {
    return { url: new URL(address, this.#registry.url), registry: this.#registry };
  }
}

/** Whatever went wrong with the upstream, it is neither the client's fault nor proof that `subject` does not exist. */
export function unavailable(subject: string, cause: unknown): RookeryError {
  const message = `${subject} is not cached, and the upstream did not supply it. ${messageOf(cause)}`;
  return new RookeryError("SERVER_UNAVAILABLE", message, { hint: "Try again later.", cause });
}
