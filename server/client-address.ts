// The address that a request comes from, in one spelling, and what the limits count it as.
import type { IncomingMessage } from "node:http";
import { isIP, isIPv4, type Socket, SocketAddress } from "node:net";

const IPV4_MAPPED = /^::ffff:(?=\d+\.)/;
const IPV6_GROUPS = 8;
/** One subscriber commonly has a whole /64. */
const NETWORK_GROUPS = 4;

const peers = new WeakMap<Socket, string>();

/** Whether an address is a trusted proxy's. The sender that is nearest to us is hop 0. */
export type ProxyTest = (address: string, hop: number) => boolean;

/**
 * The nearest sender that is not a trusted proxy. An entry of `X-Forwarded-For` that is no address counts as the proxy
 * that passed it on, or else each new text would have limits of its own.
 */
export function clientAddress({ headers, socket }: IncomingMessage, isTrusted: ProxyTest): string {
  let address = peerOf(socket);
  const forwarded = headers["x-forwarded-for"];
  if (typeof forwarded !== "string") return address;
  const entries = forwarded.match(/[^\s,]+/g)?.reverse() ?? [];
  for (const [hop, entry] of entries.entries()) {
    const sender = isTrusted(address, hop) ? parseAddress(entry) : undefined;
    if (sender === undefined) break;
    address = sender;
  }
  return address;
}

/** What a limit counts for a result of `clientAddress`: an IPv4 address itself, and the /64 of an IPv6 address. */
export function networkOf(address: string): string {
  if (!address.includes(":")) return address;
  const [head = [], tail = []] = address.split("::").map((part) => part.match(/[^:]+/g) ?? []);
  const zeros = Array.from({ length: IPV6_GROUPS - head.length - tail.length }, () => "0");
  return `${[...head, ...zeros, ...tail].slice(0, NETWORK_GROUPS).join(":")}::/64`;
}

function peerOf(socket: Socket): string {
  let address = peers.get(socket);
  if (address === undefined) peers.set(socket, (address = parseAddress(socket.remoteAddress ?? "") ?? ""));
  return address;
}

/** Drops a port, brackets and a zone, and writes an IPv4-mapped address as IPv4. Undefined if it is no address. */
function parseAddress(written: string): string | undefined {
  // What a socket reports takes this short way.
  const plain = written.replace(IPV4_MAPPED, "");
  if (isIPv4(plain)) return plain;
  const host = isIP(written) ? written : written.replace(/:\d{1,5}$/, "");
  const address = host.replace(/^\[(.*)\]$/, "$1").replace(/%.*/, "");
  if (isIPv4(address)) return address;
  if (!isIP(address)) return undefined;
  return new SocketAddress({ address, family: "ipv6" }).address.replace(IPV4_MAPPED, "");
}
