// Which proxy, if any, leads to an address.
import { RookeryError } from "../bundle/errors.js";
import type { NetworkSettings } from "./settings.js";

export const PROXY_SCHEMES = ["http", "https", "socks", "socks5", "socks5h"];

/** Checked on use, since a proxy in the environment must not fail a command that makes no request through it. */
export function proxyFor(url: URL, { httpProxy, httpsProxy, noProxy = "" }: NetworkSettings): URL | undefined {
  const written = url.protocol === "https:" ? httpsProxy : httpProxy;
  if (!written || noProxy.split(",").some((entry) => covers(entry, url))) return undefined;
  const usable = proxyAt(written);
  if (usable) return usable;
  const proxy = URL.canParse(written) ? new URL(written) : undefined;
  const problem = proxy?.hostname ? `has the scheme ${proxy.protocol}//, which is not supported` : "is no address";
  throw new RookeryError("INVALID_CONFIGURATION", `The proxy for ${url.origin} ${problem}`, {
    hint: `The schemes are ${PROXY_SCHEMES.join(", ")}. \`rookery config\` shows where the proxy is set.`,
  });
}

/** Undefined unless it is an address with one of the schemes. */
export function proxyAt(written: string): URL | undefined {
  const proxy = URL.canParse(written) ? new URL(written) : undefined;
  return proxy?.hostname && PROXY_SCHEMES.includes(proxy.protocol.slice(0, -1)) ? proxy : undefined;
}

export function portOf({ port, protocol }: URL): number {
  return Number(port || (protocol === "https:" ? 443 : 80));
}

/** An entry of `no_proxy` is `*`, or a host with its subdomains, and perhaps a port. */
function covers(entry: string, url: URL): boolean {
  const [, host = "", port] = /^(?:\*?\.)?(.*?)(?::(\d+))?$/.exec(entry.toLowerCase()) ?? [];
  const isHost = host !== "" && `.${url.hostname}`.endsWith(`.${host}`);
  return entry === "*" || (isHost && (port === undefined || Number(port) === portOf(url)));
}
