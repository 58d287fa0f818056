import { once } from "node:events";
import { createServer, type RequestListener, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { codeOf, messageOf, RookeryError } from "../../bundle/errors.js";
import { urlOf } from "./paths.js";

/** Node's own five minutes would cut off the largest bundle on a line slower than 10 Mbit/s. */
const REQUEST_TIMEOUT_MS = 30 * 60_000;
const CLOSING_GRACE_MS = 5000;
const CLOSING_POLL_MS = 20;

const EVERY_ADDRESS = new Set(["0.0.0.0", "::"]);

export interface Listener {
  readonly url: string;
  close(): Promise<void>;
}

export async function listen(handler: RequestListener, host: string, port: number): Promise<Listener> {
  const server = createServer({ requestTimeout: REQUEST_TIMEOUT_MS }, handler);
  // Left alone, Node answers `Expect: 100-continue` before the route has seen the token.
  server.on("checkContinue", handler);
  try {
    await once(server.listen(port, host), "listening");
  } catch (cause) {
    const reason = codeOf(cause) === "EADDRINUSE" ? "the port is in use" : messageOf(cause);
    throw new RookeryError("CANNOT_LISTEN", `Cannot listen on port ${port} of ${host}: ${reason}`, {
      hint: "Choose another port or host. Port 0 takes any that is free.",
      cause,
    });
  }
  const bound = server.address() as AddressInfo;
  const reachableAt = EVERY_ADDRESS.has(bound.address) ? "127.0.0.1" : host;
  return { url: urlOf(reachableAt, bound.port), close: () => close(server) };
}

/** Lets the requests under way finish, for a while. */
async function close(server: Server): Promise<void> {
  // `close` ends only the connections that are idle at that moment.
  const poll = setInterval(() => server.closeIdleConnections(), CLOSING_POLL_MS);
  const deadline = setTimeout(() => server.closeAllConnections(), CLOSING_GRACE_MS);
  await once(server.close(), "close");
  clearInterval(poll);
  clearTimeout(deadline);
}
