import { once } from "node:events";
import { connect, createServer } from "node:net";
import { setTimeout } from "node:timers/promises";

/** A sender stops while this much of its data is under way, as it would at the end of TCP's window. */
const WINDOW_BYTES = 2 * 1024 * 1024;

/**
 * A TCP proxy on loopback that makes `targetPort` seem far away. Bytes take half of `roundTripMs` each way, and a new
 * connection takes a round trip more, as its handshake would. In each direction, all connections share `megabits` a
 * second. There is no slow start, no loss and no TLS.
 */
export async function startDistantProxy(targetPort, { roundTripMs, megabits = Infinity }) {
  const sockets = new Set();
  const [up, down] = [{ freeAt: 0 }, { freeAt: 0 }];

  function relay(from, to, link, openAt) {
    let queue = Promise.resolve();
    let underWay = 0;
    const later = (deliver, bytes = 0) => {
      const now = performance.now();
      link.freeAt = Math.max(link.freeAt, now) + (bytes * 8) / (megabits * 1000);
      const arrival = Math.max(link.freeAt, openAt) + roundTripMs / 2;
      if ((underWay += bytes) > WINDOW_BYTES) from.pause();
      queue = queue.then(async () => {
        if (arrival > performance.now()) await setTimeout(arrival - performance.now());
        deliver();
        if ((underWay -= bytes) <= WINDOW_BYTES) from.resume();
      });
    };
    sockets.add(from);
    from.on("data", (chunk) => later(() => to.write(chunk), chunk.length));
    from.on("end", () => later(() => to.end()));
    from.on("error", () => later(() => to.destroy()));
    from.on("close", () => sockets.delete(from));
  }

  const options = { noDelay: true, allowHalfOpen: true };
  const server = createServer(options, (client) => {
    const target = connect({ ...options, host: "127.0.0.1", port: targetPort });
    const openAt = performance.now() + roundTripMs;
    relay(client, target, up, openAt);
    relay(target, client, down, openAt);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  return {
    url: `http://127.0.0.1:${server.address().port}/`,
    async close() {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), "close");
    },
  };
}
