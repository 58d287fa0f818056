import { setMaxListeners } from "node:events";
import { Readable } from "node:stream";
import { codeOf } from "../bundle/errors.js";
import { rookeryVersion } from "../bundle/platform.js";
import { httpUrl, isUnder } from "./address.js";
import { Connections } from "./connections.js";
import { brokenOff, Outage } from "./outage.js";
import { Reply } from "./reply.js";
import { withRetries } from "./retry.js";
import type { HttpSettings, Registry } from "./settings.js";
import type { HttpRequest, HttpResponse } from "./transport.js";

type RequestHeaders = Readonly<Record<string, string>>;

export interface RequestTarget {
  readonly url: URL;
  /** Whose credentials to send, if `url` is under its address. */
  readonly registry: Registry;
}

/** Makes a result of a reply, and must use up its body. If it throws an `Outage`, the request may be repeated. */
export type ReplyReader<Result> = (reply: Reply) => Promise<Result>;

export interface RequestBody {
  /** The media type. */
  readonly type: string;
  /** In bytes. */
  readonly length: number;
  /** Called for each attempt. */
  content(): AsyncIterable<string | Uint8Array> | Iterable<string>;
}

const MAX_REDIRECTS = 5;
const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const HUNG_UP = new Set(["UND_ERR_SOCKET", "ECONNRESET", "EPIPE"]);

/** HTTP to registries, and to wherever they keep their tarballs. Each failure to talk is an `Outage`. */
export class HttpClient {
  readonly #connections: Connections;
  readonly #retries: number | undefined;
  readonly #userAgent = `rookery/${rookeryVersion()} node/${process.version}`;
  readonly #closing = new AbortController();

  constructor({ network, timeoutMs, retries }: HttpSettings) {
    this.#connections = new Connections(network, timeoutMs);
    this.#retries = retries;
    // Every request that waits to be repeated listens.
    setMaxListeners(0, this.#closing.signal);
  }

  /** Follows redirects, and sends credentials along none of them. */
  get<Result>(target: RequestTarget, headers: RequestHeaders, read: ReplyReader<Result>): Promise<Result> {
    const attempt = async (): Promise<Result> => read(await this.#follow(target, headers));
    return withRetries(attempt, { retries: this.#retries, isRepeatable: true, signal: this.#closing.signal });
  }

  /** Repeated only where the server cannot have acted on it. */
  put<Result>(target: RequestTarget, upload: RequestBody, read: ReplyReader<Result>): Promise<Result> {
    const headers = { "content-type": upload.type, "content-length": String(upload.length) };
    const attempt = async (): Promise<Result> => {
      const body = Readable.from(upload.content(), { objectMode: false });
      return read(await this.#send(target.url, { method: "PUT", headers: withCredentials(headers, target), body }));
    };
    return withRetries(attempt, { retries: this.#retries, isRepeatable: false, signal: this.#closing.signal });
  }

  /** For a question, which is never repeated. */
  async post<Result>(
    target: RequestTarget,
    upload: RequestBody,
    headers: RequestHeaders,
    read: ReplyReader<Result>,
  ): Promise<Result> {
    const described = { ...headers, "content-type": upload.type, "content-length": String(upload.length) };
    const body = Readable.from(upload.content(), { objectMode: false });
    return read(await this.#send(target.url, { method: "POST", headers: withCredentials(described, target), body }));
  }

  async delete<Result>(target: RequestTarget, read: ReplyReader<Result>): Promise<Result> {
    return read(await this.#send(target.url, { method: "DELETE", headers: withCredentials({}, target) }));
  }

  close(): Promise<void> {
    this.#closing.abort();
    return this.#connections.close();
  }

  async #follow(target: RequestTarget, headers: RequestHeaders): Promise<Reply> {
    let reply = await this.#send(target.url, { method: "GET", headers: withCredentials(headers, target) });
    for (let redirects = 0; REDIRECTS.has(reply.status); redirects++) {
      await reply.discard();
      const next = httpUrl(reply.header("location"), reply.url);
      if (!next) throw new Outage(reply.url, "it redirects to something that is no HTTP address");
      if (redirects === MAX_REDIRECTS) throw new Outage(target.url, `it redirects more than ${MAX_REDIRECTS} times`);
      reply = await this.#send(next, { method: "GET", headers });
    }
    return reply;
  }

  async #send(url: URL, request: HttpRequest): Promise<Reply> {
    if (this.#closing.signal.aborted) throw new Outage(url, "the repository is closed");
    try {
      const transport = this.#connections.to(url);
      const headers = { "user-agent": this.#userAgent, ...request.headers };
      const send = (): Promise<HttpResponse> => transport.send(url.pathname + url.search, { ...request, headers });
      const response = await send().catch((error: unknown) => {
        // A server may close an idle connection just as we use it again, which is no outage.
        if (request.method === "GET" && HUNG_UP.has(codeOf(error) ?? "")) return send();
        throw error;
      });
      return new Reply(url, response, "authorization" in headers);
    } catch (cause) {
      throw brokenOff(url, cause);
    }
  }
}

export function jsonUpload(value: unknown): RequestBody {
  const text = JSON.stringify(value);
  return { type: "application/json", length: Buffer.byteLength(text), content: () => [text] };
}

function withCredentials(headers: RequestHeaders, { url, registry }: RequestTarget): RequestHeaders {
  const { authorization } = registry;
  return authorization !== undefined && isUnder(url, registry.url) ? { ...headers, authorization } : headers;
}
