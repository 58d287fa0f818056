// Tunnels through a SOCKS5 proxy. undici's own is experimental, and limits neither connections nor silence.
import { once } from "node:events";
import { createRequire } from "node:module";
import type { Socket } from "node:net";
import { unescape } from "node:querystring";
import type * as Socks from "socks";
import { messageOf } from "../bundle/errors.js";
import { portOf } from "./proxy.js";
import type { TransportOptions } from "./transport.js";

const DEFAULT_PORT = 1080;

/** Connects `socket` to `target`. Under `socks5:` this machine looks the name up, and otherwise the proxy does. */
export async function tunnel(socket: Socket, target: URL, proxy: URL, options: TransportOptions): Promise<void> {
  const { SocksClient } = createRequire(import.meta.url)("socks") as typeof Socks;
  const { connectTimeoutMs: timeout, localAddress } = options;
  const address = { host: hostOf(proxy), port: Number(proxy.port || DEFAULT_PORT) };
  const expire = (): void => void socket.destroy(new Error(`the tunnel was not open in ${timeout} ms`));
  const timer = setTimeout(expire, timeout);
  try {
    socket.on("error", () => undefined).connect({ ...address, noDelay: true, ...(localAddress && { localAddress }) });
    const [host] = await Promise.all([destinationOf(target, proxy), once(socket, "connect")]);
    if (socket.destroyed) throw socket.errored ?? new Error("it closed the connection");
    await SocksClient.createConnection({
      command: "connect",
      destination: { host, port: portOf(target) },
      proxy: { ...address, type: 5, userId: unescape(proxy.username), password: unescape(proxy.password) },
      existing_socket: socket,
      timeout,
    });
  } catch (error) {
    socket.destroy();
    // eslint-disable-next-line preserve-caught-error -- the library's error holds the proxy's password
    throw new Error(`through the proxy ${proxy.host}: ${messageOf(error)}`);
  } finally {
    clearTimeout(timer);
  }
}

async function destinationOf(target: URL, proxy: URL): Promise<string> {
  if (proxy.protocol !== "socks5:") return hostOf(target);
  const { lookup } = await import("node:dns/promises");
  return (await lookup(hostOf(target))).address;
}

/** Without the brackets of an IPv6 address. */
function hostOf({ hostname }: URL): string {
  return hostname.replace(/^\[|\]$/g, "");
}
