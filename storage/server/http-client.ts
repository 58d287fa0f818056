import { pipeline, Readable } from "node:stream";
import { createBrotliDecompress, createGunzip } from "node:zlib";
import type { Dispatcher, Pool } from "undici";
import { codeOf, messageOf, RookeryError } from "../../bundle/errors.js";
import { rookeryVersion } from "../../bundle/platform.js";
import { poolClass } from "./undici-pool.js";

export interface HttpSettings {
  /** The registry's address. It ends in a slash. */
  readonly url: URL;
  readonly authorization?: string | undefined;
  /** How long the server may stay silent, be it before its reply or in the middle. */
  readonly timeoutMs?: number | undefined;
}

export interface Upload {
  /** In bytes. */
  readonly length: number;
  readonly content: AsyncIterable<string | Uint8Array>;
}

const CONNECTIONS_PER_ORIGIN = 16;
const DEFAULT_TIMEOUT_MS = 60_000;
const CONNECT_TIMEOUT_MS = 10_000;
const MOST_REDIRECTS = 5;
const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const HUNG_UP = new Set(["UND_ERR_SOCKET", "ECONNRESET", "EPIPE"]);

/** HTTP to one registry, and to wherever that keeps its tarballs. Each failure to talk is `SERVER_UNAVAILABLE`. */
export class HttpClient {
  readonly #pools = new Map<string, Pool>();
  readonly #userAgent = `rookery/${rookeryVersion()} node/${process.version}`;
  #closed = false;

  constructor(private readonly settings: HttpSettings) {}

  /** Follows redirects, and sends the token along none of them. */
  async get(url: URL, headers: Readonly<Record<string, string>>): Promise<Reply> {
    let reply = await this.#send(url, { method: "GET", headers: { ...headers, ...this.#credentialsFor(url) } });
    for (let redirects = 0; REDIRECTS.has(reply.status); redirects++) {
      await reply.discard();
      const target = httpUrl(reply.header("location"), reply.url);
      if (!target) throw unavailable(reply.url, "it redirects to something that is no HTTP address");
      if (redirects === MOST_REDIRECTS) throw unavailable(url, `it redirects more than ${MOST_REDIRECTS} times`);
      reply = await this.#send(target, { method: "GET", headers });
    }
    return reply;
  }

  putJson(url: URL, { length, content }: Upload): Promise<Reply> {
    const headers = { "content-type": "application/json", "content-length": String(length) };
    const body = Readable.from(content, { objectMode: false });
    return this.#send(url, { method: "PUT", headers: { ...headers, ...this.#credentialsFor(url) }, body });
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#pools.values()].map((pool) => pool.destroy()));
  }

  #credentialsFor({ origin, pathname }: URL): { authorization?: string } {
    const { url, authorization } = this.settings;
    const isOwn = origin === url.origin && pathname.startsWith(url.pathname);
    return authorization !== undefined && isOwn ? { authorization } : {};
  }

  async #send(url: URL, request: Request): Promise<Reply> {
    try {
      const pool = this.#poolFor(url.origin);
      const headers = { "user-agent": this.#userAgent, ...request.headers };
      const options = { ...request, path: url.pathname + url.search, headers };
      const response = await pool.request(options).catch((error: unknown) => {
        // A server may close an idle connection just as we use it again, which is no outage.
        if (request.method === "GET" && HUNG_UP.has(codeOf(error) ?? "")) return pool.request(options);
        throw error;
      });
      return new Reply(url, response, "authorization" in headers);
    } catch (cause) {
      throw brokenOff(url, cause);
    }
  }

  #poolFor(origin: string): Pool {
    if (this.#closed) throw new Error("the repository is closed");
    let pool = this.#pools.get(origin);
    if (!pool) {
      const { timeoutMs = DEFAULT_TIMEOUT_MS } = this.settings;
      pool = new (poolClass())(origin, {
        connections: CONNECTIONS_PER_ORIGIN,
        connectTimeout: Math.min(timeoutMs, CONNECT_TIMEOUT_MS),
        headersTimeout: timeoutMs,
        bodyTimeout: timeoutMs,
      });
      this.#pools.set(origin, pool);
    }
    return pool;
  }
}

interface Request {
  readonly method: "GET" | "PUT";
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: Readable;
}

/** What `Reply` can decode, as a value for `Accept-Encoding`. */
export const COMPRESSED = "gzip, br";

/** A reply whose body is still to come. It holds a connection until it is read or discarded. */
export class Reply {
  constructor(
    readonly url: URL,
    private readonly response: Dispatcher.ResponseData,
    readonly sentToken: boolean,
  ) {}

  get status(): number {
    return this.response.statusCode;
  }

  header(name: string): string | undefined {
    return [this.response.headers[name]].flat()[0];
  }

  /** The body as it was sent. Some servers call a tarball's own gzip a content encoding, so none is undone. */
  stream(): Readable {
    const { url, response } = this;
    const chunks = async function* (): AsyncGenerator<Buffer> {
      try {
        yield* response.body;
      } catch (cause) {
        throw brokenOff(url, cause);
      }
    };
    // A generator that was never started cannot release the connection.
    return Readable.from(chunks(), { objectMode: false }).once("close", () => void this.discard());
  }

  /** The whole body, decompressed. */
  async bytes(mostBytes: number): Promise<Buffer> {
    const body = this.#decoded();
    const chunks: Buffer[] = [];
    let size = 0;
    try {
      await new Promise((resolve, reject) => {
        body.on("error", reject).on("end", resolve);
        body.on("data", (chunk: Buffer) => {
          chunks.push(chunk);
          size += chunk.length;
          if (size > mostBytes) body.destroy(new Error(`its reply is larger than ${mostBytes} bytes`));
        });
        if (body.destroyed) reject(body.errored ?? new Error("its reply was cut off"));
      });
    } catch (cause) {
      throw brokenOff(this.url, cause);
    }
    return Buffer.concat(chunks, size);
  }

  /** Reads a short body to its end, so that the connection can be used again, and drops a long one. */
  async discard(): Promise<void> {
    await this.response.body.dump();
  }

  /** undici can do this too, but prints a warning that it is experimental. */
  #decoded(): Readable {
    const encoding = this.header("content-encoding")?.toLowerCase();
    const decoder = encoding === "gzip" ? createGunzip() : encoding === "br" ? createBrotliDecompress() : undefined;
    // A failure destroys the decoder, and so reaches whoever reads that.
    return decoder ? pipeline(this.response.body, decoder, () => undefined) : this.response.body;
  }
}

/** Reads an address that came from outside. Undefined unless it is HTTP or HTTPS. */
export function httpUrl(text: unknown, base?: URL): URL | undefined {
  if (typeof text !== "string" || !URL.canParse(text, base?.href)) return undefined;
  const url = new URL(text, base);
  return url.protocol === "http:" || url.protocol === "https:" ? url : undefined;
}

/** An address as messages show it: without its query, which in a signed link is a secret. */
export function displayUrl({ origin, pathname }: URL): string {
  return origin + pathname;
}

export function unavailable(url: URL, reason: string, cause?: unknown): RookeryError {
  return new RookeryError("SERVER_UNAVAILABLE", `The request to ${displayUrl(url)} failed: ${reason}`, {
    hint: "Check that the address is that of a running registry, and try again.",
    cause,
  });
}

function brokenOff(url: URL, cause: unknown): RookeryError {
  // When every address of a host refuses, Node's error has a code but no message.
  return unavailable(url, messageOf(cause) || (codeOf(cause) ?? "no connection"), cause);
}
