import { setMaxListeners } from "node:events";
import { Readable } from "node:stream";
import { codeOf } from "../bundle/errors.js";
import { rookeryVersion } from "../bundle/platform.js";
import { httpUrl } from "./address.js";
import { ACCEPTED_ENCODINGS } from "./content-encoding.js";
import { authorizationFor, keepsCredentials } from "./credentials.js";
import { nodeTransport } from "./node-transport.js";
import { connectionOutage, Outage } from "./outage.js";
import { PaceWatch } from "./pace.js";
import { proxyFor } from "./proxy.js";
import { Reply } from "./reply.js";
import { withRetries } from "./retry.js";
import type { ClientCertificate, HttpSettings, Registry } from "./settings.js";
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
  /** Without it no credentials are sent. Nor are any once a redirect has left the origin. */
  readonly registry?: Registry | undefined;
  /** Whether the caller has another server to ask, so that a 429 is not waited out. */
  readonly hasFallback?: boolean | undefined;
  /** Set for a POST that changes nothing, and so may be sent twice. */
  readonly isQuery?: boolean | undefined;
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

/** Each carries one request at a time, so 600 names take ten round trips at the least. */
const CONNECTIONS_PER_ORIGIN = 64;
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
  /** By client certificate, and then by origin. */
  readonly #transports = new Map<ClientCertificate | undefined, Map<string, Transport>>();
  readonly #userAgent = `rookery/${rookeryVersion()} node/${process.version}`;
  readonly #closing = new AbortController();
  readonly #options: HttpClientOptions;
  readonly #timeoutMs: number;
  readonly #pace: PaceWatch;

  constructor(options: HttpClientOptions) {
    this.#options = options;
    this.#timeoutMs = options.timeoutMs ?? options.network?.timeoutMs ?? DEFAULT_TIMEOUT_MS;
    this.#pace = new PaceWatch(this.#timeoutMs, options.network?.onSlow);
    // Every request that waits for its retry listens to this signal.
    setMaxListeners(0, this.#closing.signal);
  }

  /** The time since more of any reply arrived. */
  get stillMs(): number {
    return this.#pace.stillMs;
  }

  /**
   * A GET follows redirects, and is retried after an outage. A PUT is retried only if the server cannot have acted on
   * it. A POST or DELETE is never retried.
   */
  request<Result>(request: HttpRequest, read: ReplyReader<Result>): Promise<Result> {
    const { method = "GET", hasFallback } = request;
    const isGet = method === "GET";
    const attempt = async (): Promise<Result> => read(await (isGet ? this.#follow(request) : this.#send(request)));
    const retries = isGet || method === "PUT" ? this.#options.retries : 0;
    return withRetries(attempt, {
      retries,
      network: this.#options.network,
      isIdempotent: isGet,
      hasFallback,
      signal: this.#closing.signal,
    });
  }

  /** Fails every request that is running, queued or waiting for a retry. */
  async close(): Promise<void> {
    this.#closing.abort();
    const transports = [...this.#transports.values()].flatMap((byOrigin) => [...byOrigin.values()]);
    await Promise.all(transports.map((transport) => transport.close()));
  }

  async #follow(request: HttpRequest): Promise<Reply> {
    let { registry } = request;
    let reply = await this.#send(request);
    for (let redirects = 0; REDIRECT_STATUSES.has(reply.status); redirects++) {
      await reply.discard();
      const url = httpUrl(reply.header("location"), reply.url);
      if (!url) throw new Outage(reply.url, "it redirects to something that is no HTTP address");
      if (redirects === MAX_REDIRECTS) throw new Outage(request.url, `it redirects more than ${MAX_REDIRECTS} times`);
      // They stay behind for good, or another host could choose what is requested with them.
      if (!keepsCredentials(reply.url, url)) registry = undefined;
      reply = await this.#send({ ...request, url, registry });
    }
    return reply;
  }

  async #send(request: HttpRequest): Promise<Reply> {
    const { method = "GET", url, body } = request;
    if (this.#closing.signal.aborted) throw new Outage(url, "the repository is closed");
    const headers = this.#headersOf(request);
    const transport = this.#transportTo(url);
    const send = (): Promise<TransportResponse> => {
      const content = body ? Readable.from(body.content(), { objectMode: false }) : null;
      const response = transport.request({ method, path: url.pathname + url.search, headers, body: content });
      return method === "GET" ? this.#pace.awaitReply(url, response) : response;
    };
    let reply: Reply;
    try {
      const response = await send().catch((error: unknown) => {
        // A server may close an idle connection just as we reuse it, which is no outage.
        if ((method === "GET" || request.isQuery) && CONNECTION_CLOSED_CODES.has(codeOf(error) ?? "")) return send();
        throw error;
      });
      reply = new Reply(url, response, "authorization" in headers, this.#pace);
    } catch (cause) {
      throw connectionOutage(url, cause);
    }
    const notice = reply.header("npm-notice");
    if (notice) this.#options.network?.onNotice?.(notice);
    return reply;
  }

  #headersOf({ url, registry, headers, body }: HttpRequest): Record<string, string> {
    const all = {
      "user-agent": this.#userAgent,
      "accept-encoding": ACCEPTED_ENCODINGS,
      ...headers,
      "content-type": body?.type,
      "content-length": body?.length.toString(),
      authorization: registry && authorizationFor(url, registry, this.#options.network ?? {}),
    };
    return Object.fromEntries(Object.entries(all).filter((header): header is [string, string] => Boolean(header[1])));
  }

  #transportTo(url: URL): Transport {
    const certificate = url.protocol === "https:" ? this.#options.network?.certificateFor?.(url) : undefined;
    const byOrigin = this.#transports.get(certificate) ?? new Map<string, Transport>();
    const transport = byOrigin.get(url.origin) ?? this.#openTransport(url, certificate);
    this.#transports.set(certificate, byOrigin.set(url.origin, transport));
    return transport;
  }

  #openTransport(url: URL, certificate: ClientCertificate | undefined): Transport {
    const { origin } = url;
    const { network = {}, isLongLived } = this.#options;
    const timeoutMs = this.#timeoutMs;
    const { ca, strictSsl, localAddress, connections = CONNECTIONS_PER_ORIGIN } = network;
    const options: TransportOptions = {
      connections,
      connectTimeoutMs: Math.min(timeoutMs, CONNECT_TIMEOUT_MS),
      timeoutMs,
      localAddress,
      tls: { ...certificate, ...(ca && { ca: [...ca] }), ...(strictSsl === false && { rejectUnauthorized: false }) },
    };
    const proxy = proxyFor(url, network);
    if (proxy) return proxyTransport(origin, options, proxy);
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
