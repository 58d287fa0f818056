// Connections through undici, which does the pooling, queueing, timeouts and HTTP tunnels by itself.
import { createRequire } from "node:module";
import { Socket } from "node:net";
import type * as Undici from "undici";
import { endlessHeaders } from "./outage.js";
import { tunnel } from "./socks.js";
import type { Transport, TransportOptions } from "./transport.js";

const loadUndici = (): typeof Undici => createRequire(import.meta.url)("undici") as typeof Undici;

/** Direct, or through a SOCKS proxy. */
export function undiciTransport(origin: string, options: TransportOptions, socksProxy?: URL): Transport {
  const { buildConnector } = loadUndici();
  // Destroying a pool leaves the sockets that are still connecting, and they would keep the process alive.
  const sockets = new Set<Socket>();
  const track = (socket: Socket): void => void sockets.add(socket.once("close", () => sockets.delete(socket)));
  // The connector returns its socket, although undici's types do not say so.
  const connector: (...args: Parameters<Undici.buildConnector.connector>) => unknown = buildConnector({
    timeout: options.connectTimeoutMs,
    ...options.tls,
  });
  const connectDirectly: Undici.buildConnector.connector = (target, callback) =>
    track(connector(target, callback) as Socket);
  const connectThrough =
    (proxy: URL): Undici.buildConnector.connector =>
    (target, callback) => {
      const socket = new Socket();
      track(socket);
      tunnel(socket, new URL(origin), proxy, options)
        .then(() => {
          if (target.protocol === "https:") connectDirectly({ ...target, httpSocket: socket }, callback);
          else callback(null, socket);
        })
        .catch((error: unknown) => callback(error as Error, null));
    };
  const pool = newPool(origin, { connect: socksProxy ? connectThrough(socksProxy) : connectDirectly }, options);
  return {
    request: (request) => pool.request({ ...request, onInfo: limitInterimReplies(options) }),
    async close() {
      await pool.destroy();
      for (const socket of sockets) socket.destroy(new Error("the client is closed"));
    },
  };
}

export function proxyTransport(origin: string, options: TransportOptions, proxy: URL): Transport {
  if (proxy.protocol.startsWith("socks")) return undiciTransport(origin, options, proxy);
  const { ProxyAgent } = loadUndici();
  const requestTls = { timeout: options.connectTimeoutMs, ...options.tls };
  const factory = (target: string | URL, given: object): Undici.Pool => newPool(target, given, options);
  const agent = new ProxyAgent({
    uri: proxy.href,
    // Many proxies tunnel only to port 443, so plain HTTP is forwarded.
    proxyTunnel: false,
    factory,
    clientFactory: factory,
    // A client certificate is meant for the server.
    proxyTls: { ...requestTls, cert: undefined, key: undefined },
    requestTls,
  });
  return {
    request: (request) => agent.request({ ...request, origin, onInfo: limitInterimReplies(options) }),
    close: () => agent.destroy(),
  };
}

/** Each 1xx reply starts undici's timeout for the headers again. */
function limitInterimReplies({ timeoutMs }: TransportOptions): () => void {
  let firstAt: number | undefined;
  return () => {
    firstAt ??= performance.now();
    if (performance.now() - firstAt > timeoutMs) throw endlessHeaders(timeoutMs);
  };
}

function newPool(origin: string | URL, given: object, options: TransportOptions): Undici.Pool {
  const { Pool } = loadUndici();
  const { connections, timeoutMs, localAddress } = options;
  const limits = { connections, headersTimeout: timeoutMs, bodyTimeout: timeoutMs };
  return new Pool(origin, { ...given, ...limits, ...(localAddress && { localAddress }) });
}
