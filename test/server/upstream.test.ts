import { createHash, randomBytes } from "node:crypto";
import { readdirSync, rmSync } from "node:fs";
import type { ServerResponse } from "node:http";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { describe, expect, test, vi } from "vitest";
import { ABBREVIATED_METADATA } from "../../bundle/media-types.js";
import type { ServerOptions } from "../../server/index.js";
import { BlockList } from "../../server/upstream/block-list.js";
import { Broadcast } from "../../server/upstream/broadcast.js";
import { integrityOf } from "../support/bundles.js";
import { packument, type Route, startRegistry } from "../support/registry.js";
import { download, readPackument, startTestServer } from "../support/server.js";

const CONTENT = randomBytes(300_000);
const DIST = { integrity: integrityOf(CONTENT), tarball: "/files/a.tgz" };
const TARBALL = "/a/-/a-1.0.0.tgz";

async function setUp(changes: Record<string, Route> = {}, options: Partial<ServerOptions> = {}) {
  const routes: Record<string, Route> = {
    "/a": packument({ "1.0.0": { dist: DIST } }),
    "/files/a.tgz": (response) => response.end(CONTENT),
    ...changes,
  };
  const upstream = await startRegistry(routes);
  const start = (more: Partial<ServerOptions>) => startTestServer({ upstream: upstream.url, ...options, ...more });
  const server = await start({});
  const asked = (path: string) => upstream.requests.filter((request) => request.path === path);
  const status = async (path: string) => (await fetch(server.url + path)).status;
  return { routes, upstream, server, start, asked, status };
}

const blobsIn = (data: string) =>
  readdirSync(data, { recursive: true, encoding: "utf8" }).filter((path) => path.endsWith(".tgz"));
const isContent = async (url: string) => (await download(url)).equals(CONTENT);

describe("metadata", () => {
  test("keeps what installs need, and drops bad versions and what only the upstream can say", async () => {
    const good = {
      dist: DIST,
      _from: "their-folder",
      libc: ["musl"],
      rookery: { x: 1 },
      deprecated: "old",
      scripts: { install: "make" },
    };
    const { server } = await setUp({ "/a": packument({ "1.0.0": good, nonsense: {}, "2.0.0": { dist: null } }) });
    const document = await readPackument(server.url, "a", ABBREVIATED_METADATA);
    expect(document["dist-tags"]).toEqual({ latest: "1.0.0" });
    expect(Object.values(document.versions)).toMatchObject([
      {
        libc: ["musl"],
        rookery: { x: 1 },
        deprecated: "old",
        hasInstallScript: true,
        dist: { tarball: server.url + TARBALL },
      },
    ]);
    expect(JSON.stringify(document)).not.toMatch(/their-folder|files\/a/);
  });

  test("concurrent misses make one request, and a 404 is remembered", async () => {
    const { status, asked } = await setUp();
    expect(await Promise.all(["/a", "/a", "/b", "/b"].map(status))).toEqual([200, 200, 404, 404]);
    expect(await Promise.all(["/a", "/b"].map(status))).toEqual([200, 404]);
    expect([asked("/a").length, asked("/b").length]).toEqual([1, 1]);
  });

  test("is revalidated by its ETag, and a version keeps its first hash even after an absence", async () => {
    const tagged: Route = (response) =>
      response.setHeader("etag", '"1"').end(JSON.stringify(packument({ "1.0.0": { dist: DIST } })));
    const { server, routes, asked, status } = await setUp({ "/a": tagged }, { upstreamTtl: 0 });
    const first = await readPackument(server.url, "a");
    routes["/a"] = (response) => response.writeHead(304).end();
    expect(await readPackument(server.url, "a")).toEqual(first);
    expect(asked("/a")[1]?.headers["if-none-match"]).toBe('"1"');
    delete routes["/a"];
    expect(await status("/a")).toBe(404);
    routes["/a"] = packument({ "1.0.0": {}, "1.1.0": {} });
    expect((await readPackument(server.url, "a")).versions).toMatchObject({
      "1.0.0": { dist: { integrity: DIST.integrity } },
      "1.1.0": {},
    });
  });

  test("a version whose hash has changed still follows the upstream's deprecation, both ways", async () => {
    const { server, routes } = await setUp({}, { upstreamTtl: 0 });
    await readPackument(server.url, "a");
    for (const deprecated of ["Old", undefined]) {
      routes["/a"] = packument({ "1.0.0": { deprecated } });
      const listed = (await readPackument(server.url, "a")).versions["1.0.0"];
      expect([listed.deprecated, listed.dist.integrity]).toEqual([deprecated, DIST.integrity]);
    }
  });

  test("a name published here is never asked for", async () => {
    const { server, asked } = await setUp();
    await server.publish({ name: "a", version: "2.0.0" });
    const before = asked("/a").length;
    expect(Object.keys((await readPackument(server.url, "a")).versions)).toEqual(["2.0.0"]);
    expect(asked("/a")).toHaveLength(before);
  });

  test("with the upstream down, a restarted server serves what it cached, SHA-1 tarballs too, and 503 for the rest", async () => {
    const dist = { shasum: createHash("sha1").update(CONTENT).digest("hex"), tarball: DIST.tarball };
    const { server, upstream, start } = await setUp(
      { "/a": packument({ "1.0.0": { dist }, "1.1.0": {} }) },
      { upstreamTtl: 0 },
    );
    expect(await isContent(server.url + TARBALL)).toBe(true);
    await vi.waitFor(() => expect(blobsIn(server.data)).toHaveLength(1));
    await server.close();
    upstream.stop();
    const { url } = await start({ data: server.data });
    expect(await isContent(url + TARBALL)).toBe(true);
    const replies = await Promise.all(["/a", "/b", "/a/-/a-1.1.0.tgz"].map((path) => fetch(url + path)));
    expect(replies.map(({ status }) => status)).toEqual([200, 503, 503]);
  });

  test("a refusal or a web page from the upstream is a 503", async () => {
    const { status } = await setUp({
      "/a": (response) => response.writeHead(401).end(),
      "/b": (response) => response.end("<html>"),
    });
    expect([await status("/a"), await status("/b")]).toEqual([503, 503]);
  });
});

describe("tarballs", () => {
  test("stream to several clients from one request, which outlives the client that began it", async () => {
    let sending: ServerResponse | undefined;
    const { server, asked } = await setUp({
      "/files/a.tgz": (response) => (sending = response).write(CONTENT.subarray(0, 200_000)),
    });
    const leaver = await fetch(server.url + TARBALL);
    const stayer = await fetch(server.url + TARBALL);
    await leaver.body?.cancel();
    sending?.end(CONTENT.subarray(200_000));
    expect(CONTENT.equals(Buffer.from(await stayer.arrayBuffer()))).toBe(true);
    expect(await isContent(server.url + TARBALL)).toBe(true);
    expect(asked("/files/a.tgz")).toHaveLength(1);
  });

  test.each([10, 300_000])("of %i wrong bytes are neither delivered nor kept", async (size) => {
    const { server, routes } = await setUp({ "/files/a.tgz": (response) => response.end(randomBytes(size)) });
    const outcome = fetch(server.url + TARBALL).then((reply) => reply.arrayBuffer().then(() => reply.status));
    expect([503, "broken off"]).toContain(await outcome.catch(() => "broken off"));
    expect(blobsIn(server.data)).toEqual([]);
    routes["/files/a.tgz"] = (response) => response.end(CONTENT);
    await vi.waitFor(async () => expect(await isContent(server.url + TARBALL)).toBe(true));
  });

  test("are delivered although the cache fails", async () => {
    const { server } = await setUp();
    rmSync(join(server.data, "blobs"), { recursive: true });
    expect(await isContent(server.url + TARBALL)).toBe(true);
  });

  test("published here are not served for an upstream version that lists their hash", async () => {
    const { server, routes, status } = await setUp();
    const integrity = integrityOf(await server.publish({ name: "ours", version: "1.0.0" }));
    routes["/a"] = packument({ "1.0.0": { dist: { integrity, tarball: "/absent.tgz" } } });
    expect(await status(TARBALL)).toBe(503);
  });

  test("a reader that falls behind takes the rest from a replay", async () => {
    const chunks = ["a", "b", "c", "d"].map((letter) => Buffer.alloc(3_000_000, letter));
    const [broadcast, whole] = [new Broadcast(), Buffer.concat(chunks)];
    const reader = broadcast.read(() => Promise.resolve(Readable.from([whole.subarray(0, 5), whole.subarray(5)])));
    const first = reader.next();
    broadcast.send(whole.subarray(0, 100));
    expect((await first).value).toHaveLength(100);
    for (const chunk of [whole.subarray(100, 3_000_000), ...chunks.slice(1)]) broadcast.send(chunk);
    expect((await buffer(reader)).equals(whole.subarray(100))).toBe(true);
  });
});

describe("withholding", () => {
  const time = { "1.0.0": "2020-01-01T00:00:00Z", "1.1.0": new Date().toISOString() };
  const two = { "/a": { ...packument({ "1.0.0": {}, "1.1.0": {} }), time } };

  test.each([
    [{ upstreamMinimumAge: "1d" }, "minimum age"],
    [{ upstreamBlock: ["a@>1.0"] }, "block-list"],
  ])("%o hides a version, repairs the tag and refuses the tarball", async (options, reason) => {
    const { server } = await setUp(two, options);
    const document = await readPackument(server.url, "a");
    expect([document["dist-tags"], Object.keys(document.versions)]).toEqual([{ latest: "1.0.0" }, ["1.0.0"]]);
    const refusal = await fetch(`${server.url}/a/-/a-1.1.0.tgz`);
    expect([refusal.status, await refusal.text()]).toEqual([403, expect.stringContaining(reason)]);
  });

  test("a blocked name is refused without asking", async () => {
    const { status, upstream } = await setUp({}, { upstreamBlock: ["a*"] });
    expect([await status("/a"), await status(TARBALL), upstream.requests]).toEqual([403, 403, []]);
  });

  test("entries match whole names, and bad ones are refused", () => {
    const list = new BlockList(["@acme/*", "a.b", "c@<2"]);
    expect(["@acme/x", "@acmes/x", "a.b", "axb", "c"].filter((name) => list.entryFor(name))).toEqual([
      "@acme/x",
      "a.b",
    ]);
    expect(list.entryFor("c", "1.5.0-beta")).toBe("c@<2");
    for (const entry of ["", "a b", "a@latest"]) expect(() => new BlockList([entry])).toThrow("block-list");
  });
});
