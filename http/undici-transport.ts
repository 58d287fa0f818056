// Connections through undici, which does the pooling, queueing, timeouts, tunnels and `no_proxy` by itself.
import { createRequire } from "node:module";
import type { Socket } from "node:net";
import type * as Undici from "undici";
import type { Transport, TransportOptions } from "./transport.js";

const loadUndici = (): typeof Undici => createRequire(import.meta.url)("undici") as typeof Undici;

export function undiciTransport(origin: string, options: TransportOptions): Transport {
  const { buildConnector } = loadUndici();
  // Destroying a pool leaves the sockets that are still connecting, and they would keep the process alive.
  const sockets = new Set<Socket>();
  // The connector returns its socket, although undici's types do not say so.
  const connector: (...args: Parameters<Undici.buildConnector.connector>) => unknown = buildConnector({
    timeout: options.connectTimeoutMs,
    ...options.tls,
  });
  const connect: Undici.buildConnector.connector = (target, callback) => {
    const socket = connector(target, callback) as Socket;
    sockets.add(socket.once("close", () => sockets.delete(socket)));
  };
  const pool = newPool(origin, { connect }, options);
  return {
    request: (request) => pool.request(request),
    async close() {
      await pool.destroy();
      for (const socket of sockets) socket.destroy(new Error("the client is closed"));
    },
  };
}

/** `noProxy` lists the hosts that bypass the proxy. */
export function proxyTransport(origin: string, options: TransportOptions, proxy: string, noProxy = ""): Transport {
  const { EnvHttpProxyAgent } = loadUndici();
  const connect = { timeout: options.connectTimeoutMs, ...options.tls };
  const factory = (target: string | URL, given: object): Undici.Pool => newPool(target, given, options);
  const agent = new EnvHttpProxyAgent({
    // With these three given, the agent reads nothing from the environment.
    httpProxy: proxy,
    httpsProxy: proxy,
    noProxy,
    // Many proxies tunnel only to port 443, so plain HTTP is forwarded.
    proxyTunnel: false,
    factory,
    clientFactory: factory,
    connect,
    proxyTls: connect,
    requestTls: connect,
  });
  return { request: (request) => agent.request({ ...request, origin }), close: () => agent.destroy() };
}

function newPool(origin: string | URL, given: object, { connections, timeoutMs }: TransportOptions): Undici.Pool {
  const { Pool } = loadUndici();
  return new Pool(origin, { ...given, connections, headersTimeout: timeoutMs, bodyTimeout: timeoutMs });
}
