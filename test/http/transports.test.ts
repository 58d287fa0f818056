import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { Socket } from "node:net";
import { Readable } from "node:stream";
import { buffer, text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { nodeTransport } from "../../http/node-transport.js";
import type { TransportOptions } from "../../http/transport.js";
import { undiciTransport } from "../../http/undici-transport.js";
import { listen } from "../support/listen.js";

const get = (path: string) => ({ method: "GET", path, headers: {} }) as const;

function put(length: number, content: Iterable<string> | AsyncIterable<string>) {
  const body = Readable.from(content, { objectMode: false });
  return { method: "PUT", path: "/", headers: { "content-length": String(length) }, body } as const;
}

describe.each([
  { name: "node:http", open: nodeTransport, silent: "silent for 200 ms" },
  { name: "undici", open: undiciTransport, silent: "Timeout" },
])("over $name", ({ open, silent }) => {
  async function connectTo(listener: RequestListener, options: Partial<TransportOptions> = {}, scheme = "http") {
    const server = createServer(listener).on("clientError", () => undefined);
    const seen = { connections: 0 };
    server.on("connection", () => seen.connections++);
    const port = await listen(server);
    const origin = `${scheme}://127.0.0.1:${port}`;
    const transport = open(origin, {
      connections: 1,
      connectTimeoutMs: 9000,
      timeoutMs: 9000,
      tls: {},
      ...options,
    });
    onTestFinished(async () => {
      await transport.close();
      server.close().closeAllConnections();
    });
    return { server, transport, seen };
  }

  test("port 0 is not taken for the default port", async () => {
    const transport = open("http://127.0.0.1:0", { connections: 1, connectTimeoutMs: 9000, timeoutMs: 9000, tls: {} });
    onTestFinished(() => transport.close());
    await expect(transport.request(get("/"))).rejects.toThrow(/^connect E\w+ 127\.0\.0\.1(?!:80)/);
  });

  test("requests share a bounded number of connections", async () => {
    const { transport, seen } = await connectTo(({ url }, response) => response.end(url), { connections: 2 });
    const paths = Array.from({ length: 30 }, (_, index) => `/${index}`);
    expect(await Promise.all(paths.map(async (path) => text((await transport.request(get(path))).body)))).toEqual(
      paths,
    );
    expect(seen.connections).toBe(2);
  });

  test("closing fails what is under way and what waits, and connects no more", async () => {
    const { server, transport, seen } = await connectTo(() => undefined);
    const outcomes = Promise.allSettled(["/a", "/b", "/c"].map((path) => transport.request(get(path))));
    await once(server, "request");
    await transport.close();
    expect((await outcomes).map(({ status }) => status)).toEqual(["rejected", "rejected", "rejected"]);
    expect(seen.connections).toBe(1);
  });

  test("a handshake that never ends is known to have sent no request", async () => {
    const { transport } = await connectTo(() => undefined, { connectTimeoutMs: 30 }, "https");
    await expect(transport.request(get("/"))).rejects.toMatchObject({ code: "UND_ERR_CONNECT_TIMEOUT" });
  });

  test("silence within a body fails it, but a slow reader does not", async () => {
    const large = Buffer.alloc(1 << 20);
    const { transport } = await connectTo(
      ({ url }, response) => (url === "/large" ? response.end(large) : response.write("half")),
      { timeoutMs: 200 },
    );
    const { body } = await transport.request(get("/large"));
    // undici looks at its timers only twice a second.
    await sleep(1500);
    expect((await buffer(body)).length).toBe(large.length);
    await expect(text((await transport.request(get("/stalled"))).body)).rejects.toThrow(silent);
  });

  test("an upload that goes wrong fails with its cause, and frees its connection", async () => {
    const { transport } = await connectTo((request, response) => request.resume().on("end", () => response.end("ok")));
    function* unreadable() {
      yield "a";
      throw new Error("unreadable");
    }
    await expect(transport.request(put(2, unreadable()))).rejects.toThrow("unreadable");
    await expect(transport.request(put(2, ["a"]))).rejects.toThrow("content-length");
    await expect(transport.request(put(2, ["abc"]))).rejects.toThrow("content-length");
    expect(await text((await transport.request(put(2, ["ab"]))).body)).toBe("ok");
  });

  test("a refusal that comes before the end of an upload is read, and frees its connection", async () => {
    const { transport } = await connectTo((_, response) => response.writeHead(413).end("too large"));
    async function* endless() {
      yield "a";
      await new Promise(() => undefined);
    }
    expect(await text((await transport.request(put(2, endless()))).body)).toBe("too large");
    expect((await transport.request(get("/"))).statusCode).toBe(413);
  });

  test("silence before the reply fails the request", async () => {
    const { transport } = await connectTo(() => undefined, { timeoutMs: 200 });
    await expect(transport.request(get("/"))).rejects.toThrow(silent);
  });

  test("closing ends a handshake", async () => {
    const { server, transport } = await connectTo(() => undefined, { connectTimeoutMs: 600_000 }, "https");
    const outcome = Promise.allSettled([transport.request(get("/"))]);
    const [socket] = (await once(server, "connection")) as [Socket];
    const closed = new Promise((resolve) => socket.once("close", resolve).once("end", resolve));
    await transport.close();
    await closed;
    expect(await outcome).toMatchObject([{ status: "rejected" }]);
  });

  test.each([65_536, 70_000, 1 << 20])(
    "a slow reader gets all %i bytes from a server that then hangs up",
    async (size) => {
      const { transport } = await connectTo(({ url, socket }) => {
        const length = url === "/announced" ? `content-length: ${size}\r\n` : "";
        socket.end(`HTTP/1.1 200 OK\r\nconnection: close\r\n${length}\r\n${"a".repeat(size)}`);
      });
      for (const path of ["/announced", "/unannounced"]) {
        const { body } = await transport.request(get(path));
        await sleep(50);
        let received = 0;
        for await (const chunk of body as AsyncIterable<Buffer>) received += await sleep(5, chunk.length);
        expect(received).toBe(size);
      }
    },
  );
});
