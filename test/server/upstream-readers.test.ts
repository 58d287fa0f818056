import { describe, expect, test } from "vitest";
import type { ServerOptions } from "../../server/index.js";
import { openState } from "../../server/state.js";
import { packument, startRegistry } from "../support/registry.js";
import { ADMIN_TOKEN, startTestServer, type TestServer } from "../support/server.js";

const READS = ["/NAME", "/NAME/1.0.0", "/NAME/-/NAME-1.0.0.tgz"];

/** The status, and `private` if no shared cache may keep the reply. It must be the same on each path, and again. */
async function read({ url }: TestServer, name: string, token?: string): Promise<string> {
  const outcomes = new Set<string>();
  for (const path of [...READS, ...READS]) {
    const reply = await fetch(url + path.replaceAll("NAME", name), {
      headers: token ? { authorization: `Bearer ${token}` } : {},
    });
    await reply.arrayBuffer();
    const isPrivate = reply.ok && reply.headers.get("cache-control")?.includes("private");
    outcomes.add(isPrivate ? "private" : String(reply.status));
  }
  return [...outcomes].join();
}

async function setUp(options: Partial<ServerOptions> = {}, upstreamOptions: Partial<ServerOptions> = {}) {
  const upstream = await startTestServer(upstreamOptions);
  await upstream.publish({ name: "open", version: "1.0.0" });
  await upstream.publish({ name: "secret", version: "1.0.0", publishConfig: { access: "restricted" } });
  const start = (more: Partial<ServerOptions> = {}) =>
    startTestServer({ upstream: upstream.url, upstreamToken: ADMIN_TOKEN, ...options, ...more });
  return { upstream, start, server: await start() };
}

/** Leaves the cache as a release that knew nothing of access wrote it. */
async function forgetAccess(server: TestServer): Promise<void> {
  await server.close();
  const state = await openState({ data: server.data });
  for (const { name, listing } of await state.database.selectFrom("upstream_bundles").selectAll().execute()) {
    const earlier = listing.replace(/,"access":"\w+"\}$/, "}");
    await state.database.updateTable("upstream_bundles").set({ listing: earlier }).where("name", "=", name).execute();
  }
  await state.close();
}

test.each([
  // For nobody, a user, and a member of the group.
  [undefined, "200 200 200", "404 404 404"],
  ["anyone", "200 200 200", "404 404 404"],
  ["anyone,group:web", "200 200 200", "404 404 private"],
  ["users", "404 private private", "404 private private"],
  ["user:dev", "404 private 404", "404 private 404"],
])("with the readers %s, a public bundle is %s, and a restricted one %s", async (upstreamReaders, open, secret) => {
  const { server } = await setUp({ upstreamReaders });
  const tokens = [undefined, await server.addUser("dev"), await server.addUser("member", { groups: ["web"] })];
  const readAll = async (name: string) => (await Promise.all(tokens.map((each) => read(server, name, each)))).join(" ");
  expect(await read(server, "secret", server.token)).toBe("private");
  expect([await readAll("open"), await readAll("secret")]).toEqual([open, secret]);
});

test("a reader's token keeps its limits", async () => {
  const { server } = await setUp({ upstreamReaders: "users" });
  const outcomes = [];
  for (const [index, terms] of [{ limitedTo: ["x"] }, { limitedTo: ["secret"], limitReads: true }].entries()) {
    const token = await server.addUser(`user${index}`, terms);
    outcomes.push(await read(server, "open", token), await read(server, "secret", token));
  }
  expect(outcomes).toEqual(["private", "404", "403", "private"]);
});

test("a private upstream's bundles are for users, unless the operator says anyone", async () => {
  const { server, start } = await setUp({}, { private: true });
  const token = await server.addUser("dev");
  expect([await read(server, "open"), await read(server, "open", token)]).toEqual(["404", "private"]);
  expect(await read(server, "secret", token)).toBe("404");
  const mirror = await start({ upstreamReaders: "anyone" });
  expect([await read(mirror, "open"), await read(mirror, "secret")]).toEqual(["200", "404"]);
});

test("a change of access arrives with a 304, and outlasts a restart during an outage", async () => {
  const { server, upstream, start } = await setUp({ upstreamTtl: 0 });
  expect([await read(server, "open"), await read(server, "secret")]).toEqual(["200", "404"]);
  for (const [name, access] of Object.entries({ open: "restricted", secret: "public" })) {
    const headers = { authorization: `Bearer ${ADMIN_TOKEN}` };
    await fetch(`${upstream.url}/-/package/${name}/access`, {
      method: "POST",
      headers,
      body: `{"access":"${access}"}`,
    });
  }
  expect([await read(server, "open"), await read(server, "secret")]).toEqual(["404", "200"]);
  await server.close();
  await upstream.close();
  const restarted = await start({ data: server.data });
  expect([await read(restarted, "open"), await read(restarted, "open", ADMIN_TOKEN)]).toEqual(["503", "private"]);
});

describe.skipIf(process.env.TEST_POSTGRES)("a copy that an earlier release cached", () => {
  test.each([
    ["up", "200", "404"],
    ["down", "503", "503"],
  ])("is not trusted to be public while the upstream is %s", async (state, open, secret) => {
    const { server, upstream, start } = await setUp();
    for (const name of ["open", "secret"]) await read(server, name, ADMIN_TOKEN);
    await forgetAccess(server);
    if (state === "down") await upstream.close();
    const upgraded = await start({ data: server.data });
    expect([await read(upgraded, "open"), await read(upgraded, "secret")]).toEqual([open, secret]);
    expect(await read(upgraded, "secret", ADMIN_TOKEN)).toBe("private");
  });

  test("from another kind of registry is served during an outage", async () => {
    const body = JSON.stringify(packument({ "1.0.0": {} }));
    const upstream = await startRegistry({ "/a": (response) => response.setHeader("etag", '"1"').end(body) });
    const options = { upstream: upstream.url, upstreamToken: "token" };
    const server = await startTestServer(options);
    await fetch(`${server.url}/a`);
    await forgetAccess(server);
    upstream.stop();
    expect((await fetch(`${(await startTestServer({ ...options, data: server.data })).url}/a`)).status).toBe(200);
  });
});

test.each([
  [{}, 1],
  [{ private: true }, 0],
  [{ upstreamReaders: "anyone" }, 0],
  [{ upstreamToken: undefined }, 0],
])("a server with a token for its upstream and %o warns %i times", async (options, count) => {
  const lines: string[] = [];
  const log = { write: (line: string) => lines.push(line) };
  await startTestServer({ upstream: (await startRegistry()).url, upstreamToken: "token", log, ...options });
  expect(lines.filter((line) => /"warn".*--upstream-readers/.test(line))).toHaveLength(count);
});

test.each([["web"], ["group:"], ["user:Dev"], [[]]])("the readers %j are refused", async (upstreamReaders) => {
  await expect(startTestServer({ upstreamReaders })).rejects.toMatchObject({ code: "INVALID_CONFIGURATION" });
});
