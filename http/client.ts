import { setMaxListeners } from "node:events";
import { Readable } from "node:stream";
import { codeOf } from "../bundle/errors.js";
import { rookeryVersion } from "../bundle/platform.js";
import { httpUrl, isUnder } from "./address.js";
import { nodeTransport } from "./node-transport.js";
import { connectionOutage, Outage } from "./outage.js";
import { ACCEPTED_ENCODINGS, Reply } from "./reply.js";
import { withRetries } from "./retry.js";
import type { HttpSettings, Registry } from "./settings.js";
import type { Transport, TransportOptions, TransportRequest, TransportResponse } from "./transport.js";
import { proxyTransport, undiciTransport } from "./undici-transport.js";

interface HttpClientOptions extends HttpSettings {
  /** Set by a server, which can afford the time that undici takes to start. */
  readonly isLongLived?: boolean;
}

export interface HttpRequest {
  /** By default GET. */
  readonly method?: TransportRequest["method"];
  readonly url: URL;
  /** Its credentials are sent only if `url` is under its address, and never after a redirect. */
  readonly registry?: Registry | undefined;
  /** A header with no value is left out. */
  readonly headers?: Readonly<Record<string, string | undefined>>;
  readonly body?: RequestBody | undefined;
}

export interface RequestBody {
  /** The media type. */
  readonly type: string;
  /** In bytes. */
  readonly length: number;
  /** Called for each attempt. */
  content(): AsyncIterable<string | Uint8Array> | Iterable<string>;
}

/** Turns a reply into a result, and must read or discard the body. If it throws an `Outage`, a retry may follow. */
export type ReplyReader<Result> = (reply: Reply) => Promise<Result>;

const CONNECTIONS_PER_ORIGIN = 16;
const DEFAULT_TIMEOUT_MS = 60_000;
const CONNECT_TIMEOUT_MS = 10_000;
const MAX_REDIRECTS = 5;
const REDIRECT_STATUSES = new Set([301, 302, 303, 307, 308]);
const CONNECTION_CLOSED_CODES = new Set(["UND_ERR_SOCKET", "ECONNRESET", "EPIPE"]);

/**
 * The one HTTP client, for commands, `admin` and the server's upstream. It handles redirects, retries, decoding,
 * proxies, certificates and credentials. Every network failure is thrown as an `Outage`.
 */
export class HttpClient {
  readonly #transports = new Map<string, Transport>();
  readonly #userAgent = `rookery/${rookeryVersion()} node/${process.version}`;
  readonly #closing = new AbortController();
  readonly #options: HttpClientOptions;

  constructor(options: HttpClientOptions) {
    this.#options = options;
    // Every request that waits for its retry listens to this signal.
    setMaxListeners(0, this.#closing.signal);
  }

  /**
   * A GET follows redirects, and is retried after an outage. A PUT is retried only if the server cannot have acted on
   * it. A POST or DELETE is never retried.
   */
  request<Result>(request: HttpRequest, read: ReplyReader<Result>): Promise<Result> {
    const { method = "GET" } = request;
    const isGet = method === "GET";
    const attempt = async (): Promise<Result> => read(await (isGet ? this.#follow(request) : this.#send(request)));
    const retries = isGet || method === "PUT" ? this.#options.retries : 0;
    return withRetries(attempt, { retries, isIdempotent: isGet, signal: this.#closing.signal });
  }

  /** Fails every request that is running, queued or waiting for a retry. */
  async close(): Promise<void> {
    this.#closing.abort();
    await Promise.all([...this.#transports.values()].map((transport) => transport.close()));
  }

  async #follow(request: HttpRequest): Promise<Reply> {
    let reply = await this.#send(request);
    for (let redirects = 0; REDIRECT_STATUSES.has(reply.status); redirects++) {
      await reply.discard();
      const url = httpUrl(reply.header("location"), reply.url);
      if (!url) throw new Outage(reply.url, "it redirects to something that is no HTTP address");
      if (redirects === MAX_REDIRECTS) throw new Outage(request.url, `it redirects more than ${MAX_REDIRECTS} times`);
      reply = await this.#send({ ...request, url, registry: undefined });
    }
    return reply;
  }

  async #send(request: HttpRequest): Promise<Reply> {
    const { method = "GET", url, body } = request;
    if (this.#closing.signal.aborted) throw new Outage(url, "the repository is closed");
    const headers = this.#headersOf(request);
    const send = (): Promise<TransportResponse> => {
      const content = body ? Readable.from(body.content(), { objectMode: false }) : null;
      return this.#transportTo(url).request({ method, path: url.pathname + url.search, headers, body: content });
    };
    try {
      const response = await send().catch((error: unknown) => {
        // A server may close an idle connection just as we reuse it, which is no outage.
        if (method === "GET" && CONNECTION_CLOSED_CODES.has(codeOf(error) ?? "")) return send();
        throw error;
      });
      return new Reply(url, response, "authorization" in headers);
    } catch (cause) {
      throw connectionOutage(url, cause);
    }
  }

  #headersOf({ url, registry, headers, body }: HttpRequest): Record<string, string> {
    const all = {
      "user-agent": this.#userAgent,
      "accept-encoding": ACCEPTED_ENCODINGS,
      ...headers,
      "content-type": body?.type,
      "content-length": body?.length.toString(),
      authorization: registry && isUnder(url, registry.url) ? registry.authorization : undefined,
    };
    return Object.fromEntries(Object.entries(all).filter((header): header is [string, string] => Boolean(header[1])));
  }

  #transportTo(url: URL): Transport {
    let transport = this.#transports.get(url.origin);
    if (!transport) this.#transports.set(url.origin, (transport = this.#openTransport(url)));
    return transport;
  }

  #openTransport({ origin, protocol }: URL): Transport {
    const { timeoutMs = DEFAULT_TIMEOUT_MS, network = {}, isLongLived } = this.#options;
    const { ca, strictSsl, httpProxy, httpsProxy, noProxy } = network;
    const options: TransportOptions = {
      connections: CONNECTIONS_PER_ORIGIN,
      connectTimeoutMs: Math.min(timeoutMs, CONNECT_TIMEOUT_MS),
      timeoutMs,
      tls: { ...(ca && { ca: [...ca] }), ...(strictSsl === false && { rejectUnauthorized: false }) },
    };
    const proxy = protocol === "https:" ? httpsProxy : httpProxy;
    if (proxy) return proxyTransport(origin, options, proxy, noProxy);
    // Loading undici and making a first request takes 153 ms of CPU time, against 15 ms with `node:http` (medians of
    // 15 new processes on Node 20, over loopback). A server pays that once, but a command would on every run.
    return isLongLived ? undiciTransport(origin, options) : nodeTransport(origin, options);
  }
}

/** Runs `work` with a new client, and closes the client afterwards. */
export async function withClient<Result>(
  settings: HttpSettings,
  work: (http: HttpClient) => Promise<Result>,
): Promise<Result> {
  const http = new HttpClient(settings);
  try {
    return await work(http);
  } finally {
    await http.close();
  }
}

export function jsonBody(value: unknown): RequestBody {
  const text = JSON.stringify(value);
  return { type: "application/json", length: Buffer.byteLength(text), content: () => [text] };
}
