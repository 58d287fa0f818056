import { EventEmitter, once } from "node:events";
import { gunzipSync } from "node:zlib";
import { expect, test, vi } from "vitest";
import { ChangeFeed } from "../../../server/catalog/changes.js";
import { Blocks } from "../../../server/incidents/blocks.js";
import { RESOLVER_ANSWER } from "../../../storage/answer/answer.js";
import { publishRequest, put, readPackument, startTestServer, type TestServer } from "../../support/server.js";
import { ADMIN, etagOf, send, statusOf } from "../../support/shared-catalog.js";
import { openTestState } from "../operations/support.js";
import { ask, block, unblock } from "./support.js";

const REFUSAL = /^403 .*pad@1\.1\.0 is blocked on this server: .*steals tokens/s;

async function withVersions(server: TestServer, versions = ["1.0.0", "1.1.0"]): Promise<TestServer> {
  for (const version of versions) await server.publish({ name: "pad", version }, { "index.js": version });
  return server;
}

test.for(["local", "cached"])("a block holds on every path to a %s version, until it is lifted", async (kind) => {
  const source = await withVersions(await startTestServer());
  const server = kind === "local" ? source : await startTestServer({ upstream: source.url });
  const streamed = async () => (await ask(server, "/-/rookery/v1/tarballs", { tarballs: ["pad@1.1.0"] })).length > 100;
  async function answer(): Promise<string> {
    const request = { method: "POST", body: '{"root":"pad"}', headers: { accept: RESOLVER_ANSWER } };
    const response = await fetch(`${server.url}/-/rookery/v1/resolve`, request);
    return gunzipSync(await response.arrayBuffer()).toString();
  }
  const paths = [
    "/pad/1.1.0",
    "/pad/-/pad-1.1.0.tgz",
    "/-/web/bundle/pad/v/1.1.0",
    "/-/web/bundle/pad/v/1.1.0/raw/index.js",
  ];
  // The second round comes from the caches.
  for (const path of [...paths, ...paths]) expect(await ask(server, path), path).toMatch(/^200/);
  const before = { etag: await etagOf(`${server.url}/pad`), answer: await answer() };
  expect(await streamed()).toBe(true);

  await block(server, "pad@>1.0.0");
  for (const path of paths) expect(await ask(server, path), path).toMatch(REFUSAL);
  expect(await streamed()).toBe(false);
  expect(await answer()).toContain("steals tokens");
  expect(await etagOf(`${server.url}/pad`)).not.toBe(before.etag);
  const { versions, "dist-tags": tags } = await readPackument(server.url, "pad");
  expect([Object.keys(versions), tags]).toEqual([["1.0.0"], { latest: "1.0.0" }]);
  expect(await ask(server, "/pad/latest")).toContain("pad@1.0.0");

  await unblock(server, "pad@>1.0.0");
  for (const path of paths) expect(await ask(server, path), path).toMatch(/^200/);
  expect({ etag: await etagOf(`${server.url}/pad`), answer: await answer() }).toEqual(before);
});

test("the reason is given where no version is left, and where the upstream is down", async () => {
  const upstream = await withVersions(await startTestServer());
  const server = await startTestServer({ upstream: upstream.url });
  await Promise.all(["pad@1", "@acme/*", "gone@2.0.0"].map((spec) => block(server, spec)));
  expect(await ask(server, "/pad")).toMatch(REFUSAL);
  await upstream.close();
  for (const path of ["/@acme/any", "/gone/-/gone-2.0.0.tgz"]) expect(await ask(server, path)).toMatch(/^403.*steals/);
});

test("an edit of a document that lacks a blocked version keeps that version", async () => {
  const server = await withVersions(await startTestServer(), ["1.0.0", "1.0.1", "1.1.0"]);
  const whole = async () => (await (await send(server.url, "GET /pad?write=true")).json()) as { versions: object };
  await block(server, "pad@1.1.0");
  expect(await ask(server, "/pad?write=true")).not.toContain("pad-1.1.0.tgz");
  let seen = await readPackument(server.url, "pad");
  const edit = { versions: { "1.0.0": {} } };
  expect(await statusOf(server.url, `PUT /pad/-rev/${String(seen._rev)}`, edit)).toBe(200);
  expect(Object.keys((await whole()).versions)).toEqual(["1.0.0", "1.1.0"]);

  seen = await readPackument(server.url, "pad");
  await unblock(server, "pad@1.1.0");
  expect(await statusOf(server.url, `PUT /pad/-rev/${String(seen._rev)}`, edit)).toBe(409);
  await block(server, "pad@1.1.0");
  expect(await statusOf(server.url, `DELETE /pad/-rev/${String(seen._rev)}`)).toBe(200);
  expect(Object.keys((await whole()).versions)).toEqual(["1.1.0"]);
});

test("a blocked version that is unpublished by name goes, though the client's document lacked it", async () => {
  const server = await withVersions(await startTestServer());
  await block(server, "pad@1.1.0");
  const { _rev } = await readPackument(server.url, "pad");
  expect(await statusOf(server.url, `DELETE /pad/-/pad-1.1.0.tgz/-rev/${String(_rev)}`)).toBe(200);
  await unblock(server, "pad@1.1.0");
  expect(await ask(server, "/pad")).not.toContain("pad-1.1.0.tgz");
});

test("whoever publishes a version that is blocked is told that nobody can install it", async () => {
  const server = await startTestServer();
  await block(server, "pad@>1.0.0");
  const noticeOf = async (version: string) =>
    (await put(server.url, "pad", publishRequest({ name: "pad", version }))).headers.get("npm-notice");
  expect(await noticeOf("1.0.0")).toBeNull();
  expect(await noticeOf("1.1.0")).toMatch(/^pad@1\.1\.0 is blocked.*steals tokens.*Nobody can install it/);
});

test("a block does not show that a restricted name is in use", async () => {
  const server = await withVersions(await startTestServer());
  await statusOf(server.url, "POST /-/package/pad/access", { access: "restricted" });
  const beside = async (name: string) =>
    expect(await ask(server, "/pad")).toBe((await ask(server, `/${name}`)).replace(name, "pad"));
  await block(server, "pad");
  await beside("pat");
  await block(server, "pa*", "typosquats");
  await beside("pat");
});

test("a process that has slept through many blocks reads them with one query", async () => {
  const server = await startTestServer();
  const { database } = await openTestState(server);
  const changes = new ChangeFeed(database);
  const blocks = new Blocks(database, changes);
  await block(server, "lifted");
  await changes.catchUp();
  const names = Array.from({ length: 10 }, (_, number) => `evil-${number}`);
  await Promise.all([unblock(server, "lifted"), ...names.map((name) => block(server, name))]);
  const queries = vi.spyOn(database, "selectFrom");
  await changes.catchUp();
  expect(queries.mock.calls.flat()).toEqual(["changes", "blocks"]);
  expect(["lifted", ...names].filter((name) => blocks.concerns(name))).toEqual(names);
});

test("the late answer to a poll that timed out does not lift a block", async () => {
  const server = await startTestServer();
  const [{ database }, other] = [await openTestState(server), await openTestState(server)];
  const changes = new ChangeFeed(database);
  const following = vi.spyOn(changes, "followInBatches");
  const blocks = new Blocks(database, changes);
  const steps = new EventEmitter();
  const slow = other.database.withPlugin({
    transformQuery: ({ node }) => node,
    transformResult: async ({ result }) => (steps.emit("read"), await once(steps, "answer"), result),
  });
  vi.spyOn(database, "selectFrom").mockImplementationOnce(slow.selectFrom.bind(slow));
  const read = once(steps, "read");
  const late = following.mock.calls[0]?.[1]();
  await read;

  await block(server, "pad");
  await changes.catchUp();
  steps.emit("answer");
  await late;
  expect(blocks.concerns("pad")).toBe(true);
});

test("slips are refused", async () => {
  const { url } = await startTestServer();
  const slips = [
    ["pad@", "x"],
    ["pad@latest", "x"],
    ["a b", "x"],
    ["pad", " "],
    ["pad", "two\nlines"],
  ];
  for (const [spec, reason] of slips) expect(await statusOf(url, `POST ${ADMIN}/blocks`, { spec, reason })).toBe(400);
  await block({ url }, "pad@1.1.0");
  expect(await (await send(url, `DELETE ${ADMIN}/blocks/pad`)).text()).toMatch(/no block.*pad@1\.1\.0/);
});
