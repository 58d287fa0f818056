import { DirectTransport } from "./direct-transport.js";
import { proxyTransport } from "./proxy-transport.js";
import type { NetworkSettings } from "./settings.js";
import type { Transport, TransportOptions } from "./transport.js";

const CONNECTIONS_PER_ORIGIN = 16;
const DEFAULT_TIMEOUT_MS = 60_000;
const CONNECT_TIMEOUT_MS = 10_000;

/** A bounded pool of connections for each origin, direct or through a proxy. */
export class Connections {
  readonly #transports = new Map<string, Transport>();

  constructor(
    private readonly network: NetworkSettings = {},
    private readonly timeoutMs = DEFAULT_TIMEOUT_MS,
  ) {}

  to(url: URL): Transport {
    let transport = this.#transports.get(url.origin);
    if (!transport) this.#transports.set(url.origin, (transport = this.#open(url)));
    return transport;
  }

  async close(): Promise<void> {
    await Promise.all([...this.#transports.values()].map((transport) => transport.close()));
  }

  #open({ origin, protocol }: URL): Transport {
    const { ca, strictSsl, httpProxy, httpsProxy, noProxy = "" } = this.network;
    const options: TransportOptions = {
      connections: CONNECTIONS_PER_ORIGIN,
      connectMs: Math.min(this.timeoutMs, CONNECT_TIMEOUT_MS),
      silenceMs: this.timeoutMs,
      tls: { ...(ca && { ca: [...ca] }), ...(strictSsl === false && { rejectUnauthorized: false }) },
    };
    const proxy = protocol === "https:" ? httpsProxy : httpProxy;
    return proxy ? proxyTransport(origin, { proxy, noProxy }, options) : new DirectTransport(origin, options);
  }
}
