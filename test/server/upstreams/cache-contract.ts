// What a server makes of its cache: in searches, in an outage, and when the upstream moves, goes or withdraws.
import { expect, onTestFinished, test, vi } from "vitest";
import { COMPACT_METADATA } from "../../../bundle/media-types.js";
import type { ServerOptions } from "../../../server/index.js";
import { collectGarbage } from "../../../server/operations/gc.js";
import { openState } from "../../../server/state.js";
import { integrityOf, temporaryFolder } from "../../support/bundles.js";
import { packument, type Route, startRegistry } from "../../support/registry.js";
import { download, readPackument, startTestServer, type TestServer } from "../../support/server.js";

type Place = Pick<ServerOptions, "data"> & { database?: string; blobs?: string };

const PATIENCE = { timeout: 20_000 };
const FAILING: Route = (response) => response.writeHead(500).end();

/** The routes of a registry that has these versions of a name. Each tarball is its version's text. */
function listed(name: string, manifests: Record<string, object>): Record<string, Route> {
  const routes: Record<string, Route> = {};
  const versions = Object.entries(manifests).map(([version, manifest]) => {
    const [tarball, content] = [`/${name}-${version}.tgz`, Buffer.from(name + version)];
    routes[tarball] = (response) => response.end(content);
    return [version, { ...manifest, dist: { tarball, integrity: integrityOf(content) } }] as const;
  });
  return { ...routes, [`/${name.replace("/", "%2F")}`]: packument(Object.fromEntries(versions)) };
}

const statusOf = async ({ url }: TestServer, path: string) => (await fetch(url + path)).status;
const versionsOf = async ({ url }: TestServer, name: string) => Object.keys((await readPackument(url, name)).versions);
const pageOf = async ({ url }: TestServer, path: string) =>
  (await fetch(url + path, { headers: { accept: "text/html" } })).text();

function administer({ url, token }: TestServer, method: string, path: string, body?: object): Promise<Response> {
  const headers = { authorization: `Bearer ${token}` };
  return fetch(`${url}/-/rookery/v1/admin/${path}`, { method, headers, body: JSON.stringify(body) });
}

async function search({ url }: TestServer, text: string, token?: string): Promise<string[]> {
  const reply = await fetch(`${url}/-/v1/search?text=${text}`, {
    headers: token ? { authorization: `Bearer ${token}` } : {},
  });
  const { objects } = (await reply.json()) as {
    objects: { package: { name: string; version: string; cached?: true } }[];
  };
  return objects.map(({ package: { name, version, cached } }) => `${name}@${version}${cached ? " cached" : ""}`);
}

const expectFound = (server: TestServer, text: string, hits: string[], token?: string) =>
  vi.waitFor(async () => expect(await search(server, text, token)).toEqual(hits), PATIENCE);

export function testUpstreamCache(newPlace: () => Promise<Place> | Place): void {
  /** A server that has cached the tarball of a@1.0.0, but not that of a@1.1.0, and only the metadata of b. */
  async function setUp(options: Partial<ServerOptions> = {}, more: Record<string, Route> = {}) {
    const place = await newPlace();
    const routes = {
      ...listed("a", { "1.0.0": { description: "Parses" }, "1.1.0": { description: "Parses" } }),
      ...listed("b", { "1.0.0": { description: "Parses too", dependencies: { a: "^1" } } }),
      ...more,
    };
    const upstream = await startRegistry(routes);
    const start = (settings: Partial<ServerOptions> = {}) => startTestServer({ ...place, ...settings });
    const server = await start({ upstream: upstream.url, ...options });
    const headers = { authorization: `Bearer ${server.token}` };
    for (const path of ["/b", "/a/-/a-1.0.0.tgz"]) await (await fetch(server.url + path, { headers })).text();
    await vi.waitFor(async () => {
      expect(await (await administer(server, "GET", "caches")).json()).toMatchObject({ caches: [{ tarballs: 1 }] });
    }, PATIENCE);
    const gc = async () => (await collectGarbage(place, { upstreamAge: "0" })).upstream.count;
    return { place, routes, upstream, server, start, gc };
  }

  test("search, dependents and recent bundles mark what is cached, until a local name or a scope hides it", async () => {
    const { server, upstream, start } = await setUp({}, listed("@acme/c", { "1.0.0": { description: "Parses" } }));
    await readPackument(server.url, "@acme/c");
    await server.publish({ name: "ours", version: "1.0.0", description: "Parses" });
    const other = await start({ upstream: upstream.url });
    await expectFound(other, "parses", ["ours@1.0.0", "a@1.1.0 cached", "b@1.0.0 cached", "@acme/c@1.0.0 cached"]);
    for (const path of ["/", "/-/web/search?q=too", "/-/web/bundle/a/dependents"]) {
      expect(await pageOf(server, path)).toMatch(/>b<\/a>.{0,80}cached from upstream/);
    }

    const specs = ["a@1.1.0", "b", "ours"];
    await Promise.all(specs.map((spec) => administer(server, "POST", "blocks", { spec, reason: "Bad" })));
    await expectFound(other, "parses", ["a@1.0.0 cached", "@acme/c@1.0.0 cached"]);
    await Promise.all(specs.map((spec) => administer(server, "DELETE", `blocks/${spec}`)));

    await administer(server, "POST", "groups", { name: "team" });
    await administer(server, "PUT", "scopes/@acme", { group: "team" });
    await server.publish({ name: "b", version: "2.0.0" });
    await expectFound(other, "parses", ["ours@1.0.0", "a@1.1.0 cached"]);
    expect(await search(server, "b")).toEqual(["b@2.0.0"]);
    expect(await pageOf(server, "/-/web/bundle/a/dependents")).not.toContain(">b</a>");
  });

  test("a search describes the version that it offers, and not a blocked one", async () => {
    const [good, bad] = [{ description: "Pads", keywords: ["good"] }, { description: "Pads badly" }];
    const { server } = await setUp({}, listed("c", { "1.0.0": good, "1.1.0": bad }));
    await readPackument(server.url, "c");
    await server.publish({ name: "ours", version: "1.0.0", ...good });
    await server.publish({ name: "ours", version: "1.1.0", ...bad });
    for (const spec of ["c@1.1.0", "ours@1.1.0"]) await administer(server, "POST", "blocks", { spec, reason: "Bad" });
    await expectFound(server, "pads", ["ours@1.0.0", "c@1.0.0 cached"]);
    const found: unknown = await (await fetch(`${server.url}/-/v1/search?text=pads`)).json();
    expect(found).toMatchObject({ objects: [{ package: good }, { package: good }] });
  });

  test("lists mark the cached version that they offer, also from an index of schema 4", async () => {
    const needsA = { dependencies: { a: "^1" } };
    const more = listed("c", { "1.0.0": needsA, "1.1.0": { ...needsA, deprecated: "Gone" } });
    const { server, upstream, place } = await setUp({}, more);
    await readPackument(server.url, "c");
    await expectFound(server, "c", ["c@1.1.0 cached"]);
    await server.close();
    const state = await openState(place);
    onTestFinished(() => state.close());
    const olderPlace = await newPlace();
    const older = await openState(olderPlace, { create: true, schema: 4 });
    onTestFinished(() => older.close());
    const tables = ["upstream_bundles", "search_entries", "search_terms", "dependents", "indexed_listings"] as const;
    for (const table of tables) {
      const rows = await state.database.selectFrom(table).selectAll().execute();
      for (const row of rows) Reflect.deleteProperty(row, "deprecated");
      await older.database.insertInto(table).values(rows).execute();
    }

    const later = await startTestServer({ ...olderPlace, upstream: upstream.url });
    await expectFound(later, "c", ["c@1.1.0 cached"]);
    const paths = ["/", "/-/web/search?q=c", "/-/web/bundle/a/dependents"];
    for (const path of paths) expect(await pageOf(later, path)).toMatch(/>c<\/a>.{0,80}>deprecated</);
    await administer(later, "POST", "blocks", { spec: "c@1.1.0", reason: "Bad" });
    for (const path of paths) expect(await pageOf(later, path)).not.toContain(">deprecated<");
  });

  test("a cache with no index gets one, which shows only what the caller is served", async () => {
    const { server, upstream, start, place } = await setUp();
    await server.close();
    const state = await openState(place);
    onTestFinished(() => state.close());
    for (const table of ["indexed_listings", "search_terms", "search_entries"] as const) {
      await state.database.deleteFrom(table).execute();
    }
    const blocking = await start({ upstream: upstream.url, upstreamBlock: ["b", "a@1.1.0"], upstreamReaders: "users" });
    await expectFound(blocking, "", ["a@1.0.0 cached"], await blocking.addUser("ann"));
    expect(await search(blocking, "")).toEqual([]);
    expect(await search(blocking, "", await blocking.addUser("bob", { limitedTo: ["x"], limitReads: true }))).toEqual(
      [],
    );
    expect(await search(await start({ upstream: (await startRegistry()).url }), "")).toEqual([]);
  });

  test("an outage narrows the offer to cached tarballs, a hiccup does not, and all returns with the upstream", async () => {
    const { server, routes } = await setUp({}, listed("a-aix", { "1.0.0": { os: ["aix"] } }));
    const working = { ...routes };
    const get = (etag = "") =>
      fetch(`${server.url}/a`, { headers: { accept: COMPACT_METADATA, "if-none-match": etag } });
    const whole = (await get()).headers.get("etag")!;
    await readPackument(server.url, "a-aix");

    routes["/a-1.1.0.tgz"] = (response) => response.writeHead(403).end();
    routes["/a"] = (response) => (Object.assign(routes, working), response.writeHead(500).end());
    expect(await statusOf(server, "/a/-/a-1.1.0.tgz")).toBe(503);
    expect((await get(whole)).status).toBe(304);

    for (const path of ["/a", "/b", "/a-aix"]) routes[path] = FAILING;
    routes["/a-1.1.0.tgz"] = (response) => response.writeHead(403).end();
    expect(await statusOf(server, "/a/-/a-1.1.0.tgz")).toBe(503);
    const narrow = await vi.waitUntil(() => get(whole).then((reply) => reply.status === 200 && reply), PATIENCE);
    expect(narrow.headers.get("npm-notice")).toContain("only cached versions");
    expect(await narrow.json()).toMatchObject({
      "dist-tags": { latest: "1.0.0" },
      "rookery-withheld": { "1.1.0": "is not cached, and this server's upstream is down" },
    });
    const paths = ["/b", "/a/1.1.0", "/a/-/a-1.1.0.tgz", "/a/-/a-1.0.0.tgz", "/a-aix"];
    expect(await Promise.all(paths.map((path) => statusOf(server, path)))).toEqual([503, 503, 503, 200, 200]);

    Object.assign(routes, working);
    await vi.waitFor(async () => expect((await get(whole)).status).toBe(304), PATIENCE);
    expect(await statusOf(server, "/b")).toBe(200);
  });

  test("started without its upstream, a server serves the cache to the same readers, and gc keeps it", async () => {
    const { server, upstream, start, gc } = await setUp({ upstreamReaders: "users" });
    await server.close();
    const asked = upstream.requests.length;
    const closed = await start();
    expect(await statusOf(closed, "/a")).toBe(404);
    await closed.close();

    const alone = await start({ upstreamReaders: "anyone" });
    expect(await gc()).toBe(0);
    expect(await versionsOf(alone, "a")).toEqual(["1.0.0"]);
    expect(String(await download(`${alone.url}/a/-/a-1.0.0.tgz`))).toBe("a1.0.0");
    const paths = ["/b", "/c", "/a/-/a-1.1.0.tgz", "/-/npm/v1/keys", "/-/rookery/v1/names?under=a"];
    expect(await Promise.all(paths.map((path) => statusOf(alone, path)))).toEqual([404, 404, 404, 200, 200]);
    await expectFound(alone, "", ["a@1.0.0 cached"]);
    await alone.publish({ name: "ours", version: "1.0.0" });
    expect(upstream.requests).toHaveLength(asked);

    expect((await administer(alone, "POST", "caches/drop", { registry: upstream.url })).status).toBe(201);
    expect(await statusOf(alone, "/a")).toBe(404);
  });

  test("what a token cached for a private server does not become public without the upstream", async () => {
    const { server, start } = await setUp({ private: true, upstreamToken: "secret-of-upstream" });
    await server.close();
    const open = await start();
    expect([await statusOf(open, "/a"), await search(open, "")]).toEqual([404, []]);
    await expectFound(open, "", ["a@1.0.0 cached"], open.token);
    expect(await statusOf(await start({ upstreamReaders: "anyone" }), "/a")).toBe(200);
  });

  test("an absent upstream keeps the terms with which it overruled the server's", async () => {
    const { upstream, start } = await setUp();
    const shared = { upstreamReaders: "anyone", upstreamMinimumAge: "1d", upstreamBlock: ["b"] };
    await start({ ...shared, upstream: { url: upstream.url, readers: "users", minimumAge: "5d", audit: false } });
    const described = async (options: Partial<ServerOptions>): Promise<unknown> =>
      (await administer(await start(options), "GET", "upstreams")).json();
    const terms = { state: "absent", readers: ["users"], minimumAge: "5d", block: ["b"], audit: false };
    expect(await described(shared)).toMatchObject({ upstreams: [terms] });
    expect(await described({ upstreamMinimumAge: "2d" })).toMatchObject({
      upstreams: [{ ...terms, minimumAge: "2d" }],
    });
  });

  test("a name that a pattern no longer covers is absent, or passes on with a warning", async () => {
    const { upstream, start } = await setUp();
    const narrowed = await start({ upstream: `b=${upstream.url}` });
    expect([await statusOf(narrowed, "/a"), await statusOf(narrowed, "/b")]).toEqual([404, 200]);

    const lines: string[] = [];
    const other = { name: "other", url: (await startRegistry()).url };
    const replaced = await start({ upstream: other, log: { write: (line) => lines.push(line) } });
    expect(await statusOf(replaced, "/b")).toBe(404);
    expect(lines.join("")).toContain("no longer has b, so other is now asked");
  });

  test("at another address, tarballs are found by hash, and metadata only once an administrator moves it", async () => {
    const { server, upstream, routes, start } = await setUp();
    await server.close();
    const moved = await startRegistry({ "/a": routes["/a"]!, "/b": (response) => response.writeHead(403).end() });
    const restored = await start({ upstream: moved.url, readOnly: true });
    expect(String(await download(`${restored.url}/a/-/a-1.0.0.tgz`))).toBe("a1.0.0");
    await expectFound(restored, "", ["a@1.1.0 cached"]);

    const move = async (from: string, to: string) =>
      (await administer(restored, "POST", "caches/move", { from, to })).status;
    expect([
      await move(moved.url, upstream.url),
      await move(upstream.url, upstream.url),
      await move("x", moved.url),
    ]).toEqual([409, 409, 404]);
    expect(await move(upstream.url, moved.url)).toBe(201);
    await expectFound(restored, "", ["a@1.1.0 cached", "b@1.0.0 cached"]);
    expect(await (await administer(restored, "GET", "caches")).json()).toEqual({
      caches: [{ registry: `${moved.url}/`, state: "configured", names: 2, tarballs: 1 }],
    });
    expect(await (await administer(restored, "GET", "audit?limit=1")).json()).toMatchObject({
      entries: [{ action: "cache.move" }],
    });
  });

  test.each([false, true])("a withdrawn version is served and spared by gc only if kept: %s", async (isKept) => {
    const { server, routes, gc } = await setUp({ upstreamTtl: 0, upstreamKeepWithdrawn: isKept });
    routes["/a"] = packument({ "2.0.0": {} });
    await vi.waitFor(
      async () => expect(await versionsOf(server, "a")).toEqual(isKept ? ["1.0.0", "2.0.0"] : ["2.0.0"]),
      PATIENCE,
    );
    expect(await gc()).toBe(isKept ? 0 : 1);
    delete routes["/a"];
    expect(await statusOf(server, "/a/-/a-1.0.0.tgz")).toBe(isKept ? 200 : 404);
    await expectFound(server, "a", isKept ? ["a@1.0.0 cached"] : []);
  });

  test("what an upstream restricted is in no search, and stays restricted when it is withdrawn and kept", async () => {
    const upstream = await startTestServer({ data: temporaryFolder() });
    const headers = { authorization: `Bearer ${upstream.token}` };
    await upstream.publish({ name: "secret", version: "1.0.0" });
    await fetch(`${upstream.url}/-/package/secret/access`, {
      method: "POST",
      headers,
      body: '{"access":"restricted"}',
    });
    const options = { upstream: upstream.url, upstreamToken: upstream.token, upstreamTtl: 0 as const };
    const server = await startTestServer({ ...(await newPlace()), ...options, upstreamKeepWithdrawn: true });
    const { _rev } = (await (await fetch(`${upstream.url}/secret`, { headers })).json()) as { _rev: string };
    await (await fetch(`${server.url}/secret/-/secret-1.0.0.tgz`, { headers })).arrayBuffer();
    await expectFound(server, "secret", ["secret@1.0.0 cached"], server.token);
    expect(await search(server, "secret")).toEqual([]);

    await fetch(`${upstream.url}/secret/-rev/${_rev}`, { method: "DELETE", headers });
    await vi.waitFor(async () => {
      expect(await (await fetch(`${server.url}/secret`, { headers })).text()).toContain("has withdrawn");
    }, PATIENCE);
    expect([await statusOf(server, "/secret"), await search(server, "secret")]).toEqual([404, []]);
  });
}
