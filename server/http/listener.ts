import { once } from "node:events";
import {
  createServer,
  type IncomingMessage,
  type RequestListener,
  type Server,
  type ServerResponse,
  STATUS_CODES,
} from "node:http";
import { createServer as createTlsServer, Server as TlsServer } from "node:https";
import type { AddressInfo } from "node:net";
import type { Duplex } from "node:stream";
import { codeOf, type ErrorCode, messageOf, RookeryError } from "../../bundle/errors.js";
import type { Settings } from "../settings/settings.js";
import type { MessageClasses } from "./app.js";
import { urlOf } from "./paths.js";
import { COMMON_HEADERS } from "./read-reply.js";
import { stopperOf } from "./stopping.js";

/** Node's own five minutes would cut off the largest bundle on a line slower than 10 Mbit/s. */
export const REQUEST_TIMEOUT_MS = 30 * 60_000;
const MAX_HEADER_BYTES = 16 * 1024;
const TIMEOUT_POLL_MS = 1000;
/** Proxies reuse a connection for a minute. We keep it open longer, since a request that races our close is lost. */
const KEEP_ALIVE_MARGIN_MS = 5000;
/** How long a refused client has to read why, before its connection is cut. */
const LINGER_MS = 1000;

const EVERY_ADDRESS = new Set(["0.0.0.0", "::"]);

type EarlyError = readonly [status: number, code: ErrorCode, error: string];

const TOO_SLOW: EarlyError = [408, "REQUEST_TIMEOUT", "The request took too long to arrive"];
const NOT_HTTP: EarlyError = [400, "INVALID_REQUEST", "The request is not valid HTTP"];
const REFUSALS: Partial<Record<string, EarlyError>> = {
  ERR_HTTP_REQUEST_TIMEOUT: TOO_SLOW,
  HPE_HEADER_OVERFLOW: [431, "REQUEST_TOO_LARGE", `The request's headers are larger than ${MAX_HEADER_BYTES} bytes`],
};

export interface HttpHandler {
  readonly handle: RequestListener;
  /** For a listener that serves nothing else. */
  readonly messageClasses: MessageClasses;
}

export interface Listener {
  readonly url: string;
  /** Gives later connections another certificate. */
  renew(tls: Settings["tls"]): void;
  close(): Promise<void>;
}

export async function listen(app: HttpHandler, settings: Settings): Promise<Listener> {
  const { host, port, tls, shutdownTimeoutMs } = settings;
  const server = createGuardedServer(app, settings);
  const close = stopperOf(server, shutdownTimeoutMs);
  const bound = await bind(server, port, host);
  const reachableAt = EVERY_ADDRESS.has(bound.address) ? "127.0.0.1" : host;
  const renew: Listener["renew"] = (next) => {
    if (next && server instanceof TlsServer) server.setSecureContext(next);
  };
  return { url: urlOf(tls ? "https" : "http", reachableAt, bound.port), renew, close };
}

/** A port that is free at this moment. */
export async function freePort(host: string): Promise<number> {
  const probe = createServer();
  const { port } = await bind(probe, 0, host);
  await once(probe.close(), "close");
  return port;
}

async function bind(server: Server, port: number, host: string): Promise<AddressInfo> {
  try {
    await once(server.listen(port, host), "listening");
  } catch (cause) {
    const reason = codeOf(cause) === "EADDRINUSE" ? "the port is in use" : messageOf(cause);
    throw new RookeryError("CANNOT_LISTEN", `Cannot listen on port ${port} of ${host}: ${reason}`, {
      hint: "Choose another port or host. Port 0 takes any that is free.",
      cause,
    });
  }
  return server.address() as AddressInfo;
}

/** A server that tells a client in JSON when its request is too slow, too large in its headers, or not HTTP. */
function createGuardedServer({ handle, messageClasses }: HttpHandler, { tls, clientTimeoutMs }: Settings): Server {
  const replies = new WeakMap<Duplex, ServerResponse>();
  const guarded: RequestListener = (request, response) => {
    const { socket } = request;
    handle(request, response);
    // Only a reply that is under way, or a body that is still to come, can meet a client's error.
    if (!response.writableFinished || hasBody(request)) replies.set(socket, response);
    // A cached reply has usually left by now, and needs no timer.
    if (response.writableFinished) return;
    response.setTimeout(clientTimeoutMs, () => {
      if (response.headersSent) socket.destroy();
      else if (!request.complete && request.readableLength === 0) refuse(socket, TOO_SLOW);
      // The server is the slow side, as when it waits for the database. Restart the timer: the client may stall later.
      else socket.setTimeout(clientTimeoutMs);
    });
  };
  const options = {
    ...messageClasses,
    maxHeaderSize: MAX_HEADER_BYTES,
    headersTimeout: clientTimeoutMs,
    keepAliveTimeout: clientTimeoutMs + KEEP_ALIVE_MARGIN_MS,
    requestTimeout: Math.max(REQUEST_TIMEOUT_MS, clientTimeoutMs),
    connectionsCheckingInterval: Math.min(TIMEOUT_POLL_MS, clientTimeoutMs),
  };
  const server: Server = tls
    ? createTlsServer({ ...options, ...tls, handshakeTimeout: clientTimeoutMs }, guarded)
    : createServer(options, guarded);
  // By default Node answers `Expect: 100-continue` before the route has checked the token.
  server.on("checkContinue", guarded);
  server.on("clientError", (error, socket) => {
    if (socket.writableEnded) return;
    const reply = replies.get(socket);
    const isAnswered = reply?.headersSent && !(reply.writableFinished && reply.req.complete);
    if (isAnswered || !socket.writable) socket.destroy();
    else refuse(socket, REFUSALS[codeOf(error) ?? ""] ?? NOT_HTTP);
  });
  return server;
}

function hasBody({ headers }: IncomingMessage): boolean {
  return headers["content-length"] !== undefined || headers["transfer-encoding"] !== undefined;
}

function refuse(socket: Duplex, [status, code, error]: EarlyError): void {
  const body = JSON.stringify({ error, code });
  const fields = {
    ...COMMON_HEADERS,
    Connection: "close",
    "Content-Type": "application/json",
    "Content-Length": body.length,
  };
  const headers = Object.entries(fields).map(([name, value]) => `${name}: ${value}`);
  socket.end([`HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ""}`, ...headers, "", body].join("\r\n"));
  setTimeout(() => socket.destroy(), LINGER_MS).unref();
}
