import { once } from "node:events";
import { connect, createServer } from "node:net";

/**
 * A TCP proxy on loopback that makes `targetPort` seem far away. Bytes take half of `roundTripMs` each way, and a new
 * connection takes a round trip more, as its handshake would. Bandwidth is not limited.
 */
export async function startDistantProxy(targetPort, roundTripMs) {
  const sockets = new Set();

  function relay(from, to, opened) {
    let queue = opened;
    const later = (deliver) => {
      const travelled = opened.then(() => new Promise((resolve) => setTimeout(resolve, roundTripMs / 2)));
      queue = queue.then(() => travelled).then(deliver);
    };
    sockets.add(from);
    from.on("data", (chunk) => later(() => to.write(chunk)));
    from.on("end", () => later(() => to.end()));
    from.on("error", () => later(() => to.destroy()));
    from.on("close", () => sockets.delete(from));
  }

  const options = { noDelay: true, allowHalfOpen: true };
  const server = createServer(options, (client) => {
    const target = connect({ ...options, host: "127.0.0.1", port: targetPort });
    const opened = new Promise((resolve) => setTimeout(resolve, roundTripMs));
    relay(client, target, opened);
    relay(target, client, opened);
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
