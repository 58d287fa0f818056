import { createRequire } from "node:module";
import type * as Undici from "undici";
import type { NetworkSettings } from "../settings.js";

const CONNECTIONS_PER_ORIGIN = 16;
const DEFAULT_TIMEOUT_MS = 60_000;
const CONNECT_TIMEOUT_MS = 10_000;

const require = createRequire(import.meta.url);

/** A bounded pool of connections for each origin, direct or through a proxy. */
export class Connections {
  readonly #dispatchers = new Map<string, Undici.Dispatcher>();

  constructor(
    private readonly network: NetworkSettings = {},
    private readonly timeoutMs = DEFAULT_TIMEOUT_MS,
  ) {}

  to(url: URL): Undici.Dispatcher {
    let dispatcher = this.#dispatchers.get(url.origin);
    if (!dispatcher) this.#dispatchers.set(url.origin, (dispatcher = this.#open(url)));
    return dispatcher;
  }

  async close(): Promise<void> {
    await Promise.all([...this.#dispatchers.values()].map((dispatcher) => dispatcher.destroy()));
  }

  #open({ origin, protocol }: URL): Undici.Dispatcher {
    const { network, timeoutMs } = this;
    const bounds = { connections: CONNECTIONS_PER_ORIGIN, headersTimeout: timeoutMs, bodyTimeout: timeoutMs };
    const connect = {
      timeout: Math.min(timeoutMs, CONNECT_TIMEOUT_MS),
      ...(network.ca && { ca: [...network.ca] }),
      ...(network.strictSsl === false && { rejectUnauthorized: false }),
    };
    const proxy = protocol === "https:" ? network.httpsProxy : network.httpProxy;
    if (!proxy) return new (poolClass())(origin, { ...bounds, connect });

    const { EnvHttpProxyAgent, Pool } = require("undici") as typeof Undici;
    const boundedPool = (target: string | URL, options: object): Undici.Pool =>
      new Pool(target, { ...options, ...bounds });
    return new EnvHttpProxyAgent({
      // With all three given, it reads nothing from the environment.
      httpProxy: proxy,
      httpsProxy: proxy,
      noProxy: network.noProxy ?? "",
      // Many proxies tunnel only to port 443, so plain HTTP is forwarded.
      proxyTunnel: false,
      factory: boundedPool,
      clientFactory: boundedPool,
      connect,
      requestTls: connect,
      proxyTls: connect,
    });
  }
}

let loaded: typeof Undici.Pool | undefined;

/**
 * undici's `Pool`, loaded on first use. The whole package takes a tenth of a second to load, mostly for fetch,
 * WebSocket and mocks, so this takes only the two files that it needs, unless a release has moved them.
 */
function poolClass(): typeof Undici.Pool {
  if (loaded) return loaded;
  try {
    const Pool = require("undici/lib/dispatcher/pool.js") as typeof Undici.Pool;
    loaded = class extends Pool {};
    loaded.prototype.request = require("undici/lib/api/api-request.js") as Undici.Pool["request"];
  } catch {
    loaded = (require("undici") as typeof Undici).Pool;
  }
  return loaded;
}
