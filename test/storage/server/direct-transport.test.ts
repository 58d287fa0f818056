import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import { Readable } from "node:stream";
import { buffer, text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { DirectTransport } from "../../../http/direct-transport.js";
import type { TransportOptions } from "../../../http/transport.js";
import { listen } from "../../support/listen.js";

const GET = { method: "GET", headers: {} } as const;

async function connectTo(listener: RequestListener, options: Partial<TransportOptions> = {}, scheme = "http") {
  const server = createServer(listener).on("clientError", () => undefined);
  const seen = { connections: 0 };
  server.on("connection", () => seen.connections++);
  const port = await listen(server);
  const origin = `${scheme}://127.0.0.1:${port}`;
  const transport = new DirectTransport(origin, {
    connections: 1,
    connectMs: 9000,
    silenceMs: 9000,
    tls: {},
    ...options,
  });
  onTestFinished(async () => {
    await transport.close();
    server.close().closeAllConnections();
  });
  return { server, transport, seen };
}

function put(length: number, content: Iterable<string> | AsyncIterable<string>) {
  const body = Readable.from(content, { objectMode: false });
  return { method: "PUT", headers: { "content-length": String(length) }, body } as const;
}

test("requests share a bounded number of connections", async () => {
  const { transport, seen } = await connectTo(({ url }, response) => response.end(url), { connections: 2 });
  const paths = Array.from({ length: 30 }, (_, index) => `/${index}`);
  expect(await Promise.all(paths.map(async (path) => text((await transport.send(path, GET)).body)))).toEqual(paths);
  expect(seen.connections).toBe(2);
});

test("closing fails what is under way and what waits, and connects no more", async () => {
  const { server, transport, seen } = await connectTo(() => undefined);
  const outcomes = Promise.allSettled(["/a", "/b", "/c"].map((path) => transport.send(path, GET)));
  await once(server, "request");
  await transport.close();
  expect((await outcomes).map(({ status }) => status)).toEqual(["rejected", "rejected", "rejected"]);
  expect(seen.connections).toBe(1);
});

test("a handshake that never ends is known to have sent no request", async () => {
  const { transport } = await connectTo(() => undefined, { connectMs: 30 }, "https");
  await expect(transport.send("/", GET)).rejects.toMatchObject({ code: "UND_ERR_CONNECT_TIMEOUT" });
});

test("silence within a body fails it, but a slow reader does not", async () => {
  const large = Buffer.alloc(1 << 20);
  const { transport } = await connectTo(
    ({ url }, response) => (url === "/large" ? response.end(large) : response.write("half")),
    { silenceMs: 200 },
  );
  const { body } = await transport.send("/large", GET);
  await sleep(300);
  expect((await buffer(body)).length).toBe(large.length);
  await expect(text((await transport.send("/stalled", GET)).body)).rejects.toThrow("silent for 200 ms");
});

test("an upload that goes wrong fails with its cause, and frees its connection", async () => {
  const { transport } = await connectTo((request, response) => request.resume().on("end", () => response.end("ok")));
  function* unreadable() {
    yield "a";
    throw new Error("unreadable");
  }
  await expect(transport.send("/", put(2, unreadable()))).rejects.toThrow("unreadable");
  await expect(transport.send("/", put(2, ["a"]))).rejects.toThrow("content-length");
  await expect(transport.send("/", put(2, ["abc"]))).rejects.toThrow("content-length");
  expect(await text((await transport.send("/", put(2, ["ab"]))).body)).toBe("ok");
});

test("a refusal that comes before the end of an upload is read, and frees its connection", async () => {
  const { transport } = await connectTo((_, response) => response.writeHead(413).end("too large"));
  async function* endless() {
    yield "a";
    await new Promise(() => undefined);
  }
  expect(await text((await transport.send("/", put(2, endless()))).body)).toBe("too large");
  expect((await transport.send("/", GET)).statusCode).toBe(413);
});
