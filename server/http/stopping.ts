import { once } from "node:events";
import type { Server } from "node:http";
import type { Socket } from "node:net";

const POLL_MS = 20;

/**
 * Returns a function that stops the server, and gives the requests under way `graceMs` to finish. Node alone takes a
 * connection that has said nothing for busy, and does not know of one whose TLS handshake has not ended.
 */
export function stopperOf(server: Server, graceMs: number): () => Promise<void> {
  const sockets = new Set<Socket>();
  const track = (socket: Socket): void => void sockets.add(socket.once("close", () => sockets.delete(socket)));
  // Under TLS a connection has two sockets, and the second counts only the bytes after the handshake.
  server.on("connection", track).on("secureConnection", track);

  function closeIdle(): void {
    server.closeIdleConnections();
    for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
  }

  return async () => {
    const poll = setInterval(closeIdle, POLL_MS);
    const deadline = setTimeout(() => sockets.forEach((socket) => socket.destroy()), graceMs);
    await once(server.close(), "close");
    clearInterval(poll);
    clearTimeout(deadline);
  };
}
