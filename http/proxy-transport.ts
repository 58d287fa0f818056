import { createRequire } from "node:module";
import type * as Undici from "undici";
import type { Transport, TransportOptions } from "./transport.js";

export interface ProxySettings {
  readonly proxy: string;
  /** The hosts that are reached without it. */
  readonly noProxy: string;
}

/** Node's own client knows no proxies, so this loads undici. */
export function proxyTransport(
  origin: string,
  { proxy, noProxy }: ProxySettings,
  options: TransportOptions,
): Transport {
  const { EnvHttpProxyAgent, Pool } = createRequire(import.meta.url)("undici") as typeof Undici;
  const { connections, connectMs, silenceMs, tls } = options;
  const connect = { timeout: connectMs, ...tls };
  const boundedPool = (target: string | URL, given: object): Undici.Pool =>
    new Pool(target, { ...given, connections, headersTimeout: silenceMs, bodyTimeout: silenceMs });
  const agent = new EnvHttpProxyAgent({
    // With all three given, it reads nothing from the environment.
    httpProxy: proxy,
    httpsProxy: proxy,
    noProxy,
    // Many proxies tunnel only to port 443, so plain HTTP is forwarded.
    proxyTunnel: false,
    factory: boundedPool,
    clientFactory: boundedPool,
    connect,
    requestTls: connect,
    proxyTls: connect,
  });
  return { send: (path, request) => agent.request({ ...request, origin, path }), close: () => agent.destroy() };
}
