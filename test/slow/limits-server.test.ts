// Each limit that the docs state of the server, with its default, at its edge and one past it. The heap is capped.
import { once } from "node:events";
import { connect } from "node:net";
import { gzipSync } from "node:zlib";
import { expect, test, vi } from "vitest";
import { bundleTarball, tarOf, temporaryFolder } from "../support/bundles.js";
import { spawnServe } from "../support/serve-process.js";
import { ADMIN_TOKEN, publishRequest } from "../support/server.js";

vi.setConfig({ testTimeout: 180_000 });

const MiB = 1024 * 1024;
const A = { name: "a", version: "1.0.0" };

type Send = (method: string, path: string, body?: object | string, headers?: object) => Promise<Response>;
/** `reason` is part of the refusal of one more than `most`. */
type Edge = [limit: string, most: number, reason: string, attempt: (size: number) => Promise<Response>];

async function start(): Promise<{ url: string; send: Send }> {
  const env = { ROOKERY_ADMIN_TOKEN: ADMIN_TOKEN, NODE_OPTIONS: "--max-old-space-size=256" };
  const url = await spawnServe(["--data", temporaryFolder()], env).listening();
  const send: Send = (method, path, body, headers) =>
    fetch(url + path, {
      method,
      headers: { authorization: `Bearer ${ADMIN_TOKEN}`, "content-type": "application/json", ...headers },
      body: typeof body === "string" || Buffer.isBuffer(body) ? body : JSON.stringify(body),
    });
  return { url, send };
}

async function expectEdges(edges: readonly Edge[]): Promise<void> {
  for (const [limit, most, reason, attempt] of edges) {
    const past = await attempt(most + 1);
    expect.soft(`${past.status} ${await past.text()}`, `past ${limit}`).toMatch(new RegExp(`^4.*${reason}`));
    const at = await attempt(most);
    expect.soft(`${at.status} ${(await at.text()).slice(0, 300)}`, `at ${limit}`).toMatch(/^20/);
  }
}

/** JSON of exactly that many bytes. */
const padded = (value: object, bytes: number): string => JSON.stringify(value).padEnd(bytes);
const nested = (depth: number): unknown => JSON.parse("[".repeat(depth) + "]".repeat(depth));
const headerOf = (path: string, size: number): Buffer => tarOf([{ path: `package/${path}`, size }]).subarray(0, 512);

test("the limits of a publish", async () => {
  const { send } = await start();
  let patch = 0;
  const next = () => ({ name: "a", version: `1.0.${patch++}` });
  const publish = (fields: object, files = {}, manifest = { ...next(), ...fields }) =>
    send("PUT", `/${manifest.name}`, publishRequest(manifest, bundleTarball(manifest, files)));
  const withTags = (count: number, manifest = next()) => {
    const tags = Array.from({ length: count }, (_, index) => [`tag${index}`, manifest.version]);
    return send("PUT", "/a", { ...publishRequest(manifest), "dist-tags": Object.fromEntries(tags) });
  };
  const withRange = (range: string) => publish({ rookery: { dependencies: { b: range } } });
  const withEnvelope = (bytes: number, request = publishRequest(next())) =>
    send("PUT", "/a", padded(request, bytes + Object.values(request._attachments)[0].data.length));
  const withManifest = (bytes: number, manifest = next()) =>
    publish(manifest, { "package.json": padded(manifest, bytes) });
  const deprecate = (length: number) =>
    send("PUT", "/a", { name: "a", versions: { "1.0.0": { deprecated: "x".repeat(length) } } });
  const pathOf = (length: number) => `${"d".repeat(99)}/`.repeat(19).padEnd(length, "f");

  await publish({});
  await expectEdges([
    ["a name", 214, "not a bundle name", (size) => publish({ name: "n".repeat(size) })],
    ["tags", 32, "more than 32 tags", withTags],
    ["nesting", 64, "more than 64 deep", (size) => publish({ config: nested(size - 1) })],
    ["rangeDepth", 32, "rangeDepth", (size) => withRange(`${"{".repeat(size)}1${"}".repeat(size)}`)],
    ["manifestBytes", 4 * MiB, "manifestBytes", withManifest],
    ["the request's JSON", 12 * MiB, "manifestBytes", withEnvelope],
    ["a path", 2048, "longer than 2048", (size) => publish({}, { [pathOf(size)]: "" })],
    ["a file's name", 255, "no file system", (size) => publish({}, { ["n".repeat(size)]: "" })],
    ["a deprecation", 4096, "4096", deprecate],
  ]);
});

test("the limits of a tarball", async () => {
  const { send } = await start();
  const upload = (name: string, parts: (manifest: Buffer, manifestBytes: number) => Buffer[]) => {
    const content = JSON.stringify({ ...A, name });
    const manifest = tarOf([{ path: "package/package.json", content }]).subarray(0, 1024);
    const tarball = Buffer.concat(parts(manifest, content.length));
    return send("PUT", `/-/rookery/v1/bundles/${name}/1.0.0`, tarball, { "content-type": "application/octet-stream" });
  };
  const end = Buffer.alloc(1024);
  const files = (count: number) =>
    upload("files", (manifest) => {
      const headers = Array.from({ length: count - 1 }, (_, index) => headerOf(`${index}`, 0));
      return [gzipSync(Buffer.concat([manifest, ...headers, end]), { level: 1 })];
    });
  const packed = (bytes: number) =>
    upload("packed", (manifest) => {
      const whole = gzipSync(Buffer.concat([manifest, end]));
      return [whole, Buffer.alloc(bytes - whole.length)];
    });
  // Members of gzip may follow each other, so a gibibyte takes no time to compress.
  const unpacked = (bytes: number) =>
    upload("unpacked", (manifest, manifestBytes) => [
      gzipSync(Buffer.concat([manifest, headerOf("zeros", bytes - manifestBytes)])),
      ...Array<Buffer>(1024).fill(gzipSync(Buffer.alloc(MiB))),
      gzipSync(end),
    ]);

  await expectEdges([
    ["files", 100_000, "limit files", files],
    ["packedBytes", 256 * MiB, "packedBytes", packed],
    ["unpackedBytes", 1024 * MiB, "unpackedBytes", unpacked],
  ]);
});

test("the limits of other requests", async () => {
  const { url, send } = await start();
  const addUser = (user: object) => send("POST", "/-/rookery/v1/admin/users", user);
  const addGroup = (body: string | Buffer, headers = {}) => send("POST", "/-/rookery/v1/admin/groups", body, headers);
  const gzipped = (bytes: number) => addGroup(gzipSync(padded({ name: "b" }, bytes)), { "content-encoding": "gzip" });
  const resolve = (bytes: number) => send("POST", "/-/rookery/v1/resolve", padded({ root: {} }, bytes));

  await expectEdges([
    ["a user's name", 64, "64", (size) => addUser({ name: "u".repeat(size) })],
    ["a password", 1024, "1024", (size) => addUser({ name: "long", password: "p".repeat(size) })],
    ["a short password", -8, "8", (size) => addUser({ name: "short", password: "p".repeat(-size) })],
    ["a body", MiB, "REQUEST_TOO_LARGE", (size) => addGroup(padded({ name: "a" }, size))],
    ["a body once decompressed", MiB, "REQUEST_TOO_LARGE", gzipped],
    ["a request to resolve", 8 * MiB, "REQUEST_TOO_LARGE", resolve],
  ]);

  // Node counts the address, and the headers' names and values.
  const statusAt = async (bytes: number) => {
    const socket = connect(Number(new URL(url).port), "127.0.0.1");
    socket.write(`GET /-/ping HTTP/1.1\r\nHost: h\r\nX: ${"x".repeat(bytes - "/-/pingHosthX".length)}\r\n\r\n`);
    const [reply] = await once(socket, "data");
    socket.destroy();
    return String(reply).split(" ")[1];
  };
  expect([await statusAt(16 * 1024 - 1), await statusAt(16 * 1024 + 1)]).toEqual(["200", "431"]);
});

test("the limits of a search", async () => {
  const { send } = await start();
  const search = async (text: string, size = 20) =>
    (await (await send("GET", `/-/v1/search?text=${encodeURIComponent(text)}&size=${size}`)).json()).objects;
  const publish = (name: string, fields: object, files = {}, manifest = { ...A, name, ...fields }) =>
    send("PUT", `/${name}`, publishRequest(manifest, bundleTarball(manifest, files)));
  const words = Array.from({ length: 4095 }, (_, index) => `w${index}`).join(" ");

  await Promise.all(Array.from({ length: 251 }, (_, index) => publish(`n${index}`, { description: "common" })));
  await publish("wordy", {}, { "README.md": `${words} last beyond` });
  await publish("long", {}, { "README.md": `${"edge".padStart(262_144)}past` });

  expect(await search("common", 251)).toHaveLength(250);
  const texts = ["last", "beyond", "edge", "edgep", `${"last".padEnd(255)}z`, `${"last".padEnd(256)}z`];
  expect(await Promise.all(texts.map(async (text) => (await search(text)).length))).toEqual([1, 0, 1, 0, 0, 1]);
  for (const text of ["\0", "%_\\", "keywords:", "keywords:,", '"', "\u0301".repeat(256), "İ".repeat(256)]) {
    expect(await search(text), text).toBeInstanceOf(Array);
  }
});
