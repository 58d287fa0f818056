import { once } from "node:events";
import { rmSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { request } from "undici";
import { expect, test } from "vitest";
import { ABBREVIATED_METADATA, COMPACT_METADATA, FULL_METADATA } from "../../bundle/media-types.js";
import { blobName } from "../../server/blobs/blob-store.js";
import { integrityOf } from "../support/bundles.js";
import { download, readPackument, startTestServer } from "../support/server.js";

const needed = {
  name: "acme.lint",
  version: "1.0.0",
  libc: ["musl"],
  bin: { lint: "cli.js" },
  dependencies: { picomatch: "^4" },
  rookery: { dependencies: { "acme.api": "[1.0, 2.0)" } },
};
const devDependencies = { vitest: "^4" };
const lint = { ...needed, devDependencies, description: "Finds faults" };

const admin = expect.objectContaining({ name: "admin" });
const full = { ...lint, _id: "acme.lint@1.0.0", _npmUser: admin, maintainers: [admin] };

test.each([
  ["*/*", FULL_METADATA, full],
  ["text/html", FULL_METADATA, full],
  [
    `${ABBREVIATED_METADATA}; q=1.0, application/json; q=0.8, */*`,
    ABBREVIATED_METADATA,
    { ...needed, devDependencies, _npmUser: admin },
  ],
  [`${COMPACT_METADATA}, application/json`, COMPACT_METADATA, needed],
])("answers Accept: %s", async (accept, type, fields) => {
  const server = await startTestServer();
  const tarball = await server.publish(lint, { "README.md": "# Lint" });
  const response = await fetch(`${server.url}/acme.lint`, { headers: { accept } });
  expect(Object.fromEntries(response.headers)).toMatchObject({ "content-type": type, vary: "Accept, Accept-Encoding" });

  const { versions, time, readme } = await readPackument(server.url, "acme.lint", accept);
  const dist = { tarball: `${server.url}/acme.lint/-/acme.lint-1.0.0.tgz`, integrity: integrityOf(tarball) };
  expect(versions).toEqual({ "1.0.0": { ...fields, dist: expect.objectContaining(dist) } });
  expect(Object.keys(time as object)).toEqual(["created", "modified", "1.0.0"]);
  expect(readme).toBe(type === FULL_METADATA ? "# Lint" : undefined);
});

test("a restricted bundle is absent for others, though cached, and no shared cache may keep it", async () => {
  const { url, token, publish } = await startTestServer();
  await publish({ name: "a", version: "1.0.0" });
  const urls = ["a", "a/latest", "a/-/a-1.0.0.tgz"].map((path) => `${url}/${path}`);
  for (const url of urls) expect((await fetch(url)).status).toBe(200);
  const headers = { authorization: `Bearer ${token}` };
  await fetch(`${url}/-/package/a/access`, { method: "POST", headers, body: '{"access":"restricted"}' });
  for (const url of urls) {
    expect((await fetch(url, { headers: { "if-none-match": "*" } })).status).toBe(404);
    expect(Object.fromEntries((await fetch(url, { headers })).headers)).toMatchObject({
      "cache-control": "private, no-cache",
      vary: expect.stringContaining("Authorization"),
    });
  }
});

test("an ETag holds for one form, until the bundle changes", async () => {
  const server = await startTestServer();
  await server.publish(lint);
  const url = `${server.url}/acme.lint`;
  const etag = (await fetch(url)).headers.get("etag") ?? "";
  const revalidate = async (accept = "*/*") =>
    (await fetch(url, { headers: { accept, "if-none-match": etag } })).status;

  expect(await revalidate()).toBe(304);
  expect(await revalidate(COMPACT_METADATA)).toBe(200);
  await server.publish(lint);
  expect(await revalidate()).toBe(304);
  await server.publish({ ...lint, version: "1.1.0" });
  expect(await revalidate()).toBe(200);
});

test("names that are special to JavaScript, to URLs or to file systems stay apart", async () => {
  const server = await startTestServer();
  const names = ["constructor", "toString", "JSONStream", "@acme/lint", "@Acme/__proto__", "-a", "it's"];
  for (const name of names) expect((await fetch(`${server.url}/${name}`)).status).toBe(404);
  const tarballs = await Promise.all(names.map((name) => server.publish({ name, version: "1.0.0" })));
  for (const [index, name] of names.entries()) {
    const { versions } = await readPackument(server.url, name);
    expect(await download(versions["1.0.0"].dist.tarball)).toEqual(tarballs[index]);
  }
});

test.each(["@acme/lint", "@acme%2flint", "@acme%2Flint", "%40acme%2Flint"])(
  "serves a scope spelled %s",
  async (path) => {
    const server = await startTestServer();
    const tarball = await server.publish({ name: "@acme/lint", version: "1.0.0-rc.1" });
    const { versions } = await readPackument(server.url, path);
    for (const version of ["1.0.0-rc.1", "latest"]) {
      expect(await (await fetch(`${server.url}/${path}/${version}`)).json()).toEqual(versions["1.0.0-rc.1"]);
    }
    const url = `${server.url}/${path}/-/lint-1.0.0-rc.1.tgz`;
    expect(await download(url)).toEqual(tarball);
    const { headers } = await fetch(url, { method: "HEAD" });
    expect(headers.get("content-length")).toBe(String(tarball.length));
    expect((await fetch(url, { headers: { "if-none-match": headers.get("etag") ?? "" } })).status).toBe(304);
  },
);

test("each client gets tarball URLs with the host that it asked for", async () => {
  const server = await startTestServer();
  await server.publish(lint);
  const askAs = (host: string) => request(`${server.url}/acme.lint`, { headers: { host } });
  for (const host of ["localhost:81", "[::1]:82"]) {
    expect(await (await askAs(host)).body.text()).toContain(`"http://${host}/acme.lint/-/acme.lint-1.0.0.tgz"`);
  }
  expect(await (await askAs("localhost/path?")).body.json()).toMatchObject({ code: "INVALID_REQUEST" });
});

test("answers a ping, and in JSON what it cannot find or read", async () => {
  const server = await startTestServer();
  await server.publish(lint);
  expect(await (await fetch(`${server.url}/-/ping`)).json()).toEqual({});
  for (const [method, path, status, code] of [
    ["GET", "/missing", 404, "BUNDLE_NOT_FOUND"],
    ["GET", "/..%2fcatalog.db", 404, "BUNDLE_NOT_FOUND"],
    ["GET", "/acme.lint%00", 404, "BUNDLE_NOT_FOUND"],
    ["GET", "/acme.lint/constructor", 404, "BUNDLE_NOT_FOUND"],
    ["GET", "/acme.lint/-/acme.lint-2.0.0.tgz", 404, "BUNDLE_NOT_FOUND"],
    ["GET", "/acme.lint/-/acme.tool-1.0.0.tgz", 404, "BUNDLE_NOT_FOUND"],
    ["GET", "/-/nothing", 404, "ROUTE_NOT_FOUND"],
    ["DELETE", "/acme.lint", 404, "ROUTE_NOT_FOUND"],
    ["GET", "/%zz", 400, "INVALID_REQUEST"],
  ] as const) {
    const response = await fetch(server.url + path, { method });
    expect([path, response.status, await response.json()]).toEqual([path, status, { error: expect.any(String), code }]);
  }
});

test("a lost blob is a 500, whose cause only the host hears", async () => {
  const errors: unknown[] = [];
  const server = await startTestServer({ onError: (error) => errors.push(error) });
  rmSync(join(server.data, "blobs", blobName(integrityOf(await server.publish(lint)))));
  const response = await fetch(`${server.url}/acme.lint/-/acme.lint-1.0.0.tgz`);
  expect(response.status).toBe(500);
  expect(await response.text()).not.toContain(server.data);
  expect(errors).toMatchObject([{ code: "BLOB_MISSING" }]);
});

test("a blob of the wrong length is broken off", async () => {
  const errors: unknown[] = [];
  const server = await startTestServer({ onError: (error) => errors.push(error) });
  const tarball = await server.publish(lint);
  for (const damaged of [tarball.subarray(0, -1), Buffer.concat([tarball, Buffer.from("more")])]) {
    writeFileSync(join(server.data, "blobs", blobName(integrityOf(tarball))), damaged);
    const reply = once(get(`${server.url}/acme.lint/-/acme.lint-1.0.0.tgz`), "response");
    await expect(reply.then(([body]) => buffer(body))).rejects.toMatchObject({ code: "ECONNRESET" });
  }
  await expect.poll(() => errors).toMatchObject([{ code: "INTEGRITY" }, { code: "INTEGRITY" }]);
});
