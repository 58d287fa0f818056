import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer, request as httpRequest, type ServerResponse } from "node:http";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import express from "express";
import { expect, onTestFinished, test } from "vitest";
import type { RookeryError } from "../../../bundle/errors.js";
import { blobName } from "../../../server/blobs/blob-store.js";
import type { ServerStorage } from "../../../storage/server/storage.js";
import { type StreamFrame, framesIn, headOf, TARBALL_STREAM } from "../../../storage/tarball-stream/format.js";
import { countsOf, openDownloads } from "../../server/downloads-contract.js";
import { bundleTarball, integrityOf, streamOf, temporaryFolder } from "../../support/bundles.js";
import { listen } from "../../support/listen.js";
import { openTestHandler, serveApp } from "../../support/mount.js";
import { packument, startRegistry } from "../../support/registry.js";
import { openIn } from "../../support/repository.js";
import { publishRequest, put, startTestServer, type TestServer } from "../../support/server.js";
import { at, open } from "./support.js";

const ROUTE = "/-/rookery/v1/tarballs";
const pathOf = (name: string) => `/${name}/-/${name}-1.0.0.tgz`;
const numbered = (length: number) => Array.from({ length }, (_, index) => `p${index}`);
const read = async (storage: ServerStorage, name: string) => buffer(await storage.openUnlisted(name, "1.0.0")!);
const hashesOf = (tarballs: Buffer[]) => tarballs.map((tarball) => integrityOf(tarball));
const readAll = async (storage: ServerStorage, names: string[]) =>
  hashesOf(await Promise.all(names.map((name) => read(storage, name))));
const post = (url: string, body: object) => fetch(url + ROUTE, { method: "POST", body: JSON.stringify(body) });
const encoded = (frames: StreamFrame[]) =>
  Buffer.concat(frames.flatMap((frame) => [headOf(frame), ...(Buffer.isBuffer(frame.content) ? [frame.content] : [])]));

async function publishAll(server: TestServer, names: string[], bytes = 10): Promise<string[]> {
  const publishing = names.map((name) => server.publish({ name, version: "1.0.0" }, { noise: randomBytes(bytes) }));
  return hashesOf(await Promise.all(publishing));
}

/** A storage that has heard from the server before. */
async function acquainted(...parameters: Parameters<typeof open>): Promise<ServerStorage> {
  const storage = open(...parameters);
  await storage.list("absent");
  return storage;
}

/** Records the requests for tarballs, and cuts each stream off once it has passed `cutAfter` bytes. */
async function startRelay(target: string, cutAfter = Infinity) {
  const paths: string[] = [];
  const passed = { bytes: 0 };
  const relay = createServer((request, response) => {
    const { url = "", method, headers } = request;
    if (url === ROUTE || url.endsWith(".tgz")) paths.push(url);
    const forwarded = httpRequest(target + url, { method, headers }, async (reply) => {
      response.writeHead(reply.statusCode!, reply.headers);
      const body = await buffer(reply);
      const part = url === ROUTE ? body.subarray(0, cutAfter) : body;
      passed.bytes += part.length;
      if (part.length < body.length) response.write(part, () => response.socket?.end());
      else response.end(part);
    });
    request.pipe(forwarded);
  });
  onTestFinished(() => relay.close().closeAllConnections());
  return { url: `http://127.0.0.1:${await listen(relay)}`, paths, passed };
}

/** Says that it is Rookery, and has each name's tarball, whose content is the name. */
function startImitation(names: string[], stream?: (response: ServerResponse) => unknown) {
  return startRegistry({
    "/absent": (response) => response.writeHead(404, { "rookery-api": "1" }).end(),
    ...Object.fromEntries(names.map((name) => [pathOf(name), (response: ServerResponse) => response.end(name)])),
    ...(stream && { [ROUTE]: stream }),
  });
}

test("frames are read wherever the chunks divide them", async () => {
  const frames: StreamFrame[] = [
    { index: 999, content: Buffer.from("some bytes") },
    { index: 999, content: "complete" },
    { index: 0, content: "refused" },
  ];
  for (const size of [1, 3, 8, 9, 100]) {
    const seen: Record<number, string> = {};
    for await (const { index, content } of framesIn(streamOf(encoded(frames), size) as AsyncIterable<Buffer>))
      seen[index] = (seen[index] ?? "") + content.toString();
    expect(seen).toEqual({ 999: "some bytescomplete", 0: "refused" });
  }
});

test("one request brings the server's tarballs and the upstream's, and each counts as a download", async () => {
  const [upstream, data] = [await startTestServer(), temporaryFolder()];
  const server = await startTestServer({ data, upstream: upstream.url });
  const hashes = [...(await publishAll(upstream, ["far"], 200_000)), ...(await publishAll(server, ["@own/near"]))];
  const relay = await startRelay(server.url);
  const storage = await acquainted(relay.url);

  for (let round = 0; round < 2; round++) expect(await readAll(storage, ["far", "@own/near"])).toEqual(hashes);
  expect(relay.paths).toEqual([ROUTE, ROUTE]);
  await server.close();
  const { downloads } = await openDownloads({ data });
  expect([await countsOf(downloads, "far"), await countsOf(downloads, "@own/near")]).toEqual([[2], [2]]);
});

test("an empty home learns from its first tarballs who the server is, and no other registry is sent a list", async () => {
  const names = numbered(20);
  const server = await startTestServer();
  const hashes = await publishAll(server, names);
  const relay = await startRelay(server.url);
  expect(await readAll(open(relay.url), names)).toEqual(hashes);
  expect(relay.paths.sort()).toEqual([ROUTE, ...names.slice(0, 16).map(pathOf)].sort());

  const other = await startImitation(names);
  await readAll(open(other.url), names);
  expect(other.requests.map(({ path }) => path).sort()).toEqual(names.map(pathOf).sort());
});

test("an install takes one stream, without a lock and with one, and checks each hash", async () => {
  const names = numbered(20);
  const server = await startTestServer();
  await publishAll(server, names.slice(1));
  // Too large for the server's memory.
  const [hash] = await publishAll(server, names.slice(0, 1), 1_100_000);
  const relay = await startRelay(server.url);
  const dependencies = Object.fromEntries(names.map((name) => [name, "^1.0.0"]));
  const folder = temporaryFolder({ "package.json": { dependencies } });
  async function coldInstall(): Promise<void> {
    rmSync(join(folder, "node_modules"), { recursive: true, force: true });
    await (await openIn(folder, [{ type: "server", url: relay.url, isRookery: true }], temporaryFolder())).install();
  }

  await coldInstall();
  await coldInstall();
  expect(relay.paths).toEqual([ROUTE, ROUTE]);
  const blob = join(server.data, "blobs", blobName(hash!));
  writeFileSync(blob, readFileSync(blob).reverse());
  await expect(coldInstall()).rejects.toMatchObject({ code: "INTEGRITY" });
});

test("tarballs whose signatures are verified share a stream too", async () => {
  const names = numbered(3);
  const server = await startTestServer();
  await publishAll(server, names);
  const relay = await startRelay(server.url);
  const dependencies = Object.fromEntries(names.map((name) => [name, "^1.0.0"]));
  const storage = { type: "server", url: relay.url, isRookery: true, verifySignatures: true } as const;
  await (await openIn(temporaryFolder({ "package.json": { dependencies } }), [storage], temporaryFolder())).install();

  expect(relay.paths).toEqual([ROUTE]);
});

test("the small tarballs come first, and from memory once they have been sent", async () => {
  const server = await startTestServer();
  const hashes = [...(await publishAll(server, ["more"], 50_000)), ...(await publishAll(server, ["less"]))];
  async function stream(): Promise<StreamFrame[]> {
    const reply = await post(server.url, { tarballs: ["more@1.0.0", "less@1.0.0"] });
    const frames = [];
    for await (const frame of framesIn(Readable.from([Buffer.from(await reply.arrayBuffer())]))) frames.push(frame);
    return frames;
  }

  for (const name of ["more", "less"]) await (await fetch(`${server.url}/${name}`)).arrayBuffer();
  await stream();
  for (const hash of hashes) rmSync(join(server.data, "blobs", blobName(hash)));
  const seen = (await stream()).map(({ content }) => (Buffer.isBuffer(content) ? integrityOf(content) : content));
  expect(seen).toEqual([hashes[1], "complete", hashes[0], "complete"]);
});

test("an upstream that lists the hash of a tarball in memory does not get it sent", async () => {
  const upstream = await startRegistry();
  const server = await startTestServer({ upstream: upstream.url });
  const [integrity] = await publishAll(server, ["own"]);
  await (await post(server.url, { tarballs: ["own@1.0.0"] })).arrayBuffer();
  const dist = { integrity, tarball: upstream.url + pathOf("far") };
  upstream.routes["/far"] = { name: "far", ...packument({ "1.0.0": { name: "far", version: "1.0.0", dist } }) };

  const reply = await post(server.url, { tarballs: ["far@1.0.0"] });
  expect(Buffer.from(await reply.arrayBuffer())).toEqual(encoded([{ index: 0, content: "refused" }]));
});

test("what is hidden, blocked, too young or absent fails as it does alone, and the rest arrives", async () => {
  const upstream = await startTestServer();
  await publishAll(upstream, ["blocked", "young"]);
  const server = await startTestServer({
    upstream: upstream.url,
    upstreamBlock: ["blocked"],
    upstreamMinimumAge: "1d",
  });
  const hashes = await publishAll(server, ["a", "b"]);
  const secret = { ...publishRequest({ name: "@own/secret", version: "1.0.0" }), access: "restricted" };
  expect((await put(server.url, "@own/secret", secret)).status).toBe(201);
  const storage = await acquainted(server.url);
  const failureOf = (name: string) =>
    read(storage, name).then(
      () => "sent",
      ({ code, message }: RookeryError) => `${code} ${message}`,
    );

  const refused = ["@own/secret", "blocked", "young", "absent"];
  const [together, others] = await Promise.all([Promise.all(refused.map(failureOf)), readAll(storage, ["a", "b"])]);
  expect(others).toEqual(hashes);
  expect(together.map((failure) => /\b40\d\b(?= \()/.exec(failure)?.[0])).toEqual(["404", "403", "403", "404"]);
  for (const [index, name] of refused.entries()) expect(await failureOf(name)).toBe(together[index]);
});

test("tarballs that wait for the upstream hold up no other", async () => {
  const slow = numbered(20);
  const tarball = bundleTarball({ name: "slow", version: "1.0.0" });
  const release = new AbortController();
  const released = once(release.signal, "abort");
  const upstream = await startRegistry();
  for (const name of slow) {
    const dist = { integrity: integrityOf(tarball), tarball: upstream.url + pathOf(name) };
    upstream.routes[`/${name}`] = { name, ...packument({ "1.0.0": { name, version: "1.0.0", dist } }) };
    upstream.routes[pathOf(name)] = (response) => released.then(() => response.end(tarball));
  }
  const server = await startTestServer({ upstream: upstream.url });
  const hashes = await publishAll(server, ["near"]);
  const relay = await serveApp((request, response) => {
    expect(request.url).not.toContain(".tgz");
    const { method, headers } = request;
    const forward = httpRequest(server.url + request.url!, { method, headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode!, reply.headers)),
    );
    request.pipe(forward);
  });
  const storage = await acquainted(relay);

  const waiting = readAll(storage, slow);
  expect(await readAll(storage, ["near"])).toEqual(hashes);
  release.abort();
  expect(await waiting).toEqual(slow.map(() => integrityOf(tarball)));
});

test("a broken stream goes on at the byte where it stopped, also within one tarball", async () => {
  const names = numbered(3);
  const server = await startTestServer();
  const hashes = await publishAll(server, names, 150_000);
  const relay = await startRelay(server.url, 100_000);

  expect(await readAll(await acquainted(relay.url), names)).toEqual(hashes);
  expect(relay.paths).toEqual(Array(5).fill(ROUTE));
  expect(relay.passed.bytes).toBeLessThan(3 * 152_000);
});

test("a stream that breaks with little to show is given up for single requests", async () => {
  const names = numbered(2);
  const server = await startTestServer();
  const hashes = await publishAll(server, names, 5000);
  const relay = await startRelay(server.url, 1000);

  expect(await readAll(await acquainted(relay.url), names)).toEqual(hashes);
  expect(relay.paths.sort()).toEqual([ROUTE, ...names.map(pathOf)]);
});

test("a reader who leaves in the middle costs the others nothing", async () => {
  const names = numbered(3);
  const server = await startTestServer();
  const hashes = await publishAll(server, names, 300_000);
  const storage = await acquainted(server.url);
  const leaving = storage.openUnlisted("p0", "1.0.0")!.then((content) => content.destroy());

  expect(await readAll(storage, names.slice(1))).toEqual(hashes.slice(1));
  await leaving;
});

const streaming = (frames: StreamFrame[]) => (response: ServerResponse) =>
  response.writeHead(200, { "content-type": TARBALL_STREAM }).end(encoded(frames));

test.for([
  ["a released server", undefined, 1],
  ["a proxy that refuses the route", (response: ServerResponse) => response.writeHead(403).end(), 1],
  ["a portal's page", (response: ServerResponse) => response.end("<html>"), 1],
  ["a stream that ends early", streaming([{ index: 0, content: Buffer.from("p") }]), 2],
  ["a stream of something else", streaming([{ index: 7, content: Buffer.from("?") }]), 2],
] as const)("single requests make up for %s", async ([, stream, attempts]) => {
  const names = numbered(2);
  const server = await startImitation(names, stream);
  const storage = await acquainted(server.url);
  const hashes = hashesOf(names.map((name) => Buffer.from(name)));

  for (let round = 0; round < 2; round++) expect(await readAll(storage, names)).toEqual(hashes);
  expect(server.requests.filter(({ path }) => path === ROUTE)).toHaveLength(attempts);
});

test("the mirror stands in for a server that has shut down, and is sent no list", async () => {
  const names = numbered(2);
  const [server, mirror] = [await startTestServer(), await startImitation(names)];
  const storage = await acquainted(server.url, { mirror: at(mirror.url) });
  await server.close();

  expect(await readAll(storage, names)).toEqual(hashesOf(names.map((name) => Buffer.from(name))));
  expect(mirror.requests.map(({ path }) => path).sort()).toEqual(names.map(pathOf));
});

test("a handler that is mounted behind a body parser streams under its path", async () => {
  const paths: string[] = [];
  const app = express().use(express.json(), (request, _response, next) => {
    paths.push(request.url);
    next();
  });
  const url = `${await serveApp(app.use("/registry", await openTestHandler()))}/registry`;
  const manifests = ["a", "b"].map((name) => ({ name, version: "1.0.0" }));
  for (const manifest of manifests) await put(url, manifest.name, publishRequest(manifest));
  const storage = await acquainted(url);
  paths.length = 0;

  expect(await readAll(storage, ["a", "b"])).toEqual(hashesOf(manifests.map((manifest) => bundleTarball(manifest))));
  expect(paths).toEqual([`/registry${ROUTE}`]);
});

test("a client that does not read is sent little, and does not keep the server from stopping", async () => {
  const data = temporaryFolder();
  const server = await startTestServer({ data, shutdownTimeout: "50ms" });
  await publishAll(server, ["large"], 1_000_000);
  const reply = await post(server.url, { tarballs: Array(1000).fill("large@1.0.0") });
  await server.close();

  await expect(reply.arrayBuffer()).rejects.toThrow();
  const [sent] = await countsOf((await openDownloads({ data })).downloads, "large");
  expect(sent).toBeLessThan(20);
});

test("a request that is malformed or too long is refused", async () => {
  const { url } = await startTestServer();
  const bodies = [
    {},
    { tarballs: ["a"] },
    { tarballs: ["a@1.0.0"], skip: [-1] },
    { tarballs: Array(1001).fill("a@1") },
  ];
  for (const body of bodies) expect((await post(url, body)).status).toBe(400);
  expect((await post(url, { tarballs: [] })).status).toBe(200);
});
