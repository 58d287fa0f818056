import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { type IncomingMessage, type OutgoingHttpHeaders, request } from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { bundleTarball, filesBelow, integrityOf } from "../support/bundles.js";
import { ADMIN_TOKEN, download, publishRequest, put, readPackument, startTestServer } from "../support/server.js";

const lint = { name: "acme.lint", version: "1.0.0" };
const good = publishRequest(lint);
const withTarball = (manifest: object) => publishRequest(lint, bundleTarball(manifest));
const withDist = (dist: object) => ({ ...good, versions: { "1.0.0": { ...lint, dist } } });
const nested = (depth: number): unknown => JSON.parse("[".repeat(depth) + "]".repeat(depth));

test("the metadata is the tarball's manifest, tidied, whatever the request says", async () => {
  const server = await startTestServer();
  const old = {
    version: "v1.0.0",
    dependencies: ["a >=1"],
    bundledDependencies: true,
    directories: { bin: "./tools" },
  };
  const forged = { dist: { tarball: "elsewhere" }, _hasShrinkwrap: true };
  const tarball = bundleTarball({ ...lint, ...old, ...forged }, { "binding.gyp": "", "tools/lint": "" });
  const response = await put(server.url, lint.name, publishRequest({ ...lint, dependencies: { b: "1" } }, tarball));
  expect(response.status).toBe(201);
  expect((await readPackument(server.url, lint.name)).versions["1.0.0"]).toEqual({
    ...lint,
    _id: "acme.lint@1.0.0",
    _npmUser: { name: "admin", email: "" },
    maintainers: [{ name: "admin", email: "" }],
    dependencies: { a: ">=1" },
    bundleDependencies: ["a"],
    directories: old.directories,
    bin: { lint: "tools/lint" },
    hasInstallScript: true,
    dist: expect.objectContaining({ tarball: `${server.url}/acme.lint/-/acme.lint-1.0.0.tgz`, fileCount: 3 }),
  });
});

test.each<[string, object | string, string]>([
  ["another name in the tarball", withTarball({ ...lint, name: "other" }), "INVALID_BUNDLE"],
  ["another version in the tarball", withTarball({ ...lint, version: "1.0.1" }), "INVALID_BUNDLE"],
  ["another name than the URL's", publishRequest({ ...lint, name: "other" }), "INVALID_REQUEST"],
  ["a wrong integrity", withDist({ integrity: integrityOf(Buffer.from("other")) }), "INTEGRITY"],
  ["a wrong shasum", withDist({ shasum: "0".repeat(40) }), "INTEGRITY"],
  ["text for a tarball", publishRequest(lint, Buffer.from("hello")), "INVALID_BUNDLE"],
  ["a cut-off tarball", publishRequest(lint, bundleTarball(lint).subarray(0, 60)), "INVALID_BUNDLE"],
  [
    "a manifest that npm skips",
    publishRequest(lint, bundleTarball(lint, { ".\\package.json": lint })),
    "INVALID_BUNDLE",
  ],
  ["a NUL in a command", withTarball({ ...lint, bin: { "a\0": "a.js" } }), "INVALID_MANIFEST"],
  ["an unpublishable manifest", withTarball({ ...lint, dependencies: { a: "[1.0, 2.0)" } }), "INVALID_MANIFEST"],
  ["a manifest nested too deep", withTarball({ ...lint, config: nested(100) }), "INVALID_MANIFEST"],
  ["a request nested too deep", { ...good, more: nested(1000) }, "INVALID_REQUEST"],
  ["a tag that reads as a range", publishRequest(lint, undefined, "1.x"), "INVALID_REQUEST"],
  ["a tag on another version", { ...good, "dist-tags": { latest: "2.0.0" } }, "INVALID_REQUEST"],
  ["two versions", { ...good, versions: { ...good.versions, "2.0.0": lint } }, "INVALID_REQUEST"],
  ["no versions", { ...good, versions: null }, "INVALID_REQUEST"],
  ["no tarball", { ...good, _attachments: {} }, "INVALID_REQUEST"],
  ["two tarballs", { ...good, _attachments: { ...good._attachments, "b.tgz": { data: "" } } }, "INVALID_REQUEST"],
  ["cut-off JSON", JSON.stringify(good).slice(0, -40), "INVALID_REQUEST"],
  ["an empty body", "", "INVALID_REQUEST"],
])("refuses %s, and keeps nothing", async (_, body, code) => {
  const server = await startTestServer();
  const response = await put(server.url, lint.name, body);
  expect([response.status, await response.json()]).toMatchObject([400, { code }]);
  expect((await fetch(`${server.url}/acme.lint`)).status).toBe(404);
  expect(filesBelow(join(server.data, "blobs"))).toEqual([]);
});

test("a version never changes", async () => {
  const server = await startTestServer();
  const statuses = [];
  for (const body of [good, good, withTarball({ ...lint, description: "changed" })]) {
    statuses.push((await put(server.url, lint.name, body)).status);
  }
  expect(statuses).toEqual([201, 200, 409]);
  expect(await download(`${server.url}/acme.lint/-/acme.lint-1.0.0.tgz`)).toEqual(bundleTarball(lint));
  expect(filesBelow(join(server.data, "blobs"))).toHaveLength(1);
});

test.each([
  [["1.9.0", "1.10.0"], { latest: "1.10.0" }],
  [["2.0.0", "1.0.1"], { latest: "2.0.0" }],
  [["1.0.0", "2.0.0-rc.1"], { latest: "1.0.0" }],
  [["2.0.0-rc.1", "2.0.0-rc.2"], { latest: "2.0.0-rc.2" }],
  [["2.0.0-rc.1", "1.0.0"], { latest: "1.0.0" }],
  [["1.0.0", "3.0.0 next", "2.0.0 next"], { latest: "1.0.0", next: "2.0.0" }],
  [["2.0.0 next", "3.0.0 next"], { latest: "2.0.0", next: "3.0.0" }],
  [["2.0.0 next", "1.0.0"], { latest: "1.0.0", next: "2.0.0" }],
  [["1.0.0", "2.0.0 constructor", "2.0.0"], { latest: "2.0.0", constructor: "2.0.0" }],
])("publishing %j leaves the tags %j", async (publishes, tags) => {
  const server = await startTestServer();
  for (const [version, tag] of publishes.map((text) => text.split(" "))) {
    await server.publish({ ...lint, version }, {}, tag);
  }
  expect((await readPackument(server.url, lint.name))["dist-tags"]).toEqual(tags);
});

test.each([
  ["packedBytes", 1000, 413],
  ["unpackedBytes", 1000, 400],
  ["files", 1, 400],
  ["manifestBytes", 10, 400],
  ["rangeDepth", 1, 400],
])("a refusal names the limit %s", async (limit, value, status) => {
  const server = await startTestServer({ limits: { [limit]: value } });
  const manifest = { ...lint, rookery: { dependencies: { a: "{{{1}}}" } } };
  const tarball = bundleTarball(manifest, { noise: randomBytes(2 << 20) });
  const response = await put(server.url, lint.name, publishRequest(manifest, tarball));
  expect([response.status, await response.json()]).toMatchObject([status, { error: expect.stringContaining(limit) }]);
});

describe("an upload under way", () => {
  const authorization = `Bearer ${ADMIN_TOKEN}`;

  function startUpload(url: string, headers: OutgoingHttpHeaders) {
    const upload = request(`${url}/acme.lint`, { method: "PUT", headers, agent: false });
    onTestFinished(() => void upload.destroy());
    upload.on("error", () => undefined).flushHeaders();
    const answer = new Promise<IncomingMessage>((resolve) => upload.once("response", resolve));
    return { upload, answer };
  }

  test.each([
    ["no token", { "content-length": 1000 }, 401],
    ["a wrong token", { "content-length": 1000, authorization: "Bearer wrong" }, 401],
    ["too long a body", { "content-length": 2 ** 30, authorization }, 413],
  ])("is refused for %s before its body is asked for", async (_, headers, status) => {
    const server = await startTestServer();
    const { upload, answer } = startUpload(server.url, { ...headers, expect: "100-continue" });
    const onContinue = vi.fn();
    upload.on("continue", onContinue);
    expect((await answer).statusCode).toBe(status);
    expect(onContinue).not.toHaveBeenCalled();
  });

  test("is refused as it passes a limit, without waiting for its end", async () => {
    const server = await startTestServer({ limits: { packedBytes: 1000 } });
    const { upload, answer } = startUpload(server.url, { authorization });
    upload.write(`{"_attachments":{"a.tgz":{"data":"${"A".repeat(2000)}`);
    expect(await json(await answer)).toMatchObject({ code: "REQUEST_TOO_LARGE" });
  });

  test("leaves nothing when the client hangs up", async () => {
    const onError = vi.fn();
    const server = await startTestServer({ onError });
    const { upload } = startUpload(server.url, { authorization });
    upload.write(JSON.stringify(good).slice(0, -40));
    const blobs = expect.poll(() => filesBelow(join(server.data, "blobs")), { timeout: 30_000 });
    await blobs.toHaveLength(1);
    upload.destroy();
    await blobs.toHaveLength(0);
    await server.close();
    expect(onError).not.toHaveBeenCalled();
  });

  test("may finish while the server closes", async () => {
    const server = await startTestServer();
    const { upload, answer } = startUpload(server.url, { authorization, expect: "100-continue" });
    await once(upload, "continue");
    const closed = server.close();
    upload.end(JSON.stringify(good));
    expect((await answer).resume().statusCode).toBe(201);
    await closed;
  });
});
