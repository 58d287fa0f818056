import { once } from "node:events";
import { connect, createServer } from "node:net";

/**
 * A TCP proxy on loopback in front of `targetPort`, through which a test breaks the network.
 *
 * - `cut()` resets the connections that are open.
 * - `refuse()` does so too, and resets each new one. The port stays taken, so that nobody else gets it.
 * - `stall()` takes connections but passes nothing on, like a server that hangs.
 * - `resume()` ends either.
 * - `divert(port)` cuts, and leads new connections to another port, or without one to the first again.
 */
export async function startProxy(targetPort) {
  /** Each open socket, and the one that it feeds. */
  const routes = new Map();
  let state = "passing";
  let destination = targetPort;

  function join(from, to) {
    routes.set(from, to);
    from.on("error", () => to.destroy());
    from.on("close", () => {
      routes.delete(from);
      if (state === "passing") pass(to, from);
    });
    if (state === "passing") pass(from, to);
  }

  function cut() {
    for (const socket of routes.keys()) {
      // A socket that is connecting or ending cannot be reset.
      if (socket.readyState === "open") socket.resetAndDestroy();
      else socket.destroy();
    }
    routes.clear();
  }

  const server = createServer({ noDelay: true }, (client) => {
    if (state === "refusing") return void client.on("error", () => undefined).resetAndDestroy();
    const target = connect({ host: "127.0.0.1", port: destination, noDelay: true });
    join(client, target);
    join(target, client);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  return {
    port: server.address().port,
    connections: () => routes.size / 2,
    cut,
    divert(port = targetPort) {
      destination = port;
      cut();
    },
    refuse() {
      state = "refusing";
      cut();
    },
    stall() {
      state = "stalling";
      for (const [from, to] of routes) from.unpipe(to);
    },
    resume() {
      if (state === "stalling") for (const [from, to] of routes) pass(from, to);
      state = "passing";
    },
    async close() {
      cut();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

/** What is meant for a closed socket is read and dropped, or the sender's own end would never be seen. */
function pass(from, to) {
  if (to.destroyed) from.unpipe(to).end().resume();
  else from.pipe(to);
}
