import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { buffer } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { listen } from "./listen.js";
import { startProxy } from "./proxy.js";

const PATIENTLY = { timeout: 30_000 };
/** More than the sockets on the way can hold. */
const LARGE = Buffer.alloc(20 * 1024 * 1024);

/** Both ends can go on sending after the other has hung up. */
async function connectThroughProxy() {
  const listener = createServer({ allowHalfOpen: true });
  const port = await listen(listener);
  const proxy = await startProxy(port);
  const client = connect({ host: "127.0.0.1", port: proxy.port, allowHalfOpen: true });
  const [[server]] = (await Promise.all([once(listener, "connection"), once(client, "connect")])) as [[Socket], []];
  for (const socket of [client, server]) socket.on("error", () => undefined);
  onTestFinished(async () => {
    for (const socket of [client, server]) socket.destroy();
    listener.close();
    await proxy.close();
  });
  return { proxy, client, server };
}

test.each([
  { leaves: "client", stays: "server", stalled: false },
  { leaves: "client", stays: "server", stalled: true },
  { leaves: "server", stays: "client", stalled: false },
  { leaves: "server", stays: "client", stalled: true },
] as const)(
  "a connection ends when the $leaves hangs up and the $stays has more to send (stalled: $stalled)",
  async ({ leaves, stays, stalled }) => {
    const { proxy, ...ends } = await connectThroughProxy();
    if (stalled) proxy.stall();
    ends[stays].resume();
    ends[leaves].destroy();
    await expect.poll(proxy.connections, PATIENTLY).toBeLessThan(1);
    proxy.resume();
    await expect.poll(() => ends[stays].readableEnded, PATIENTLY).toBe(true);
    ends[stays].end(LARGE);
    await expect.poll(proxy.connections, PATIENTLY).toBe(0);
  },
);

test("all that is sent before a hang-up arrives", async () => {
  const { client, server } = await connectThroughProxy();
  server.end(LARGE);
  expect((await buffer(client)).length).toBe(LARGE.length);
});
