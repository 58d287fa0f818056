import { readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import type { ServerSettings } from "../../../configuration/storage-settings.js";
import { DiskMetadataCache } from "../../../storage/server/metadata-cache.js";
import { filesBelow, temporaryFolder } from "../../support/bundles.js";
import { packument, type Route, startRegistry } from "../../support/registry.js";
import { openIn } from "../../support/repository.js";
import { startTestServer } from "../../support/server.js";
import { download, ONE_VERSION, open, status, tarballOf } from "./support.js";

const OFFLINE = { offline: true };

const tagged: Route = (response) => {
  const headers = { etag: '"one"', "cache-control": "max-age=300" };
  if (response.req.headers["if-none-match"] === headers.etag) response.writeHead(304, headers).end();
  else response.writeHead(200, headers).end(JSON.stringify(ONE_VERSION));
};

async function setUp(routes: Record<string, Route> = { "/a": tagged }) {
  const [registry, home] = [await startRegistry(routes), temporaryFolder()];
  /** As one command does: open, ask, close. */
  async function versionsOf(name: string, settings: Partial<ServerSettings> = {}, prefix = "") {
    const storage = open(registry.url + prefix, settings, home);
    return (await storage.list(name).finally(() => storage.close()))?.versions;
  }
  return { ...registry, home, versionsOf };
}

test("an entry is revalidated each time, and replaced when it has changed", async () => {
  const { versionsOf, requests, routes } = await setUp();
  expect([await versionsOf("a"), await versionsOf("a")]).toEqual([["1.0.0"], ["1.0.0"]]);
  expect(requests.map(({ headers }) => headers["if-none-match"])).toEqual([undefined, '"one"']);

  routes["/a"] = packument({ "2.0.0": {} });
  expect([await versionsOf("a"), await versionsOf("a", OFFLINE)]).toEqual([["2.0.0"], ["2.0.0"]]);
  routes["/a"] = status(404);
  expect([await versionsOf("a"), await versionsOf("a", OFFLINE)]).toEqual([undefined, undefined]);
});

test.for([status(503), { ok: true }])(
  "an outage is an error in spite of an entry, and leaves it be",
  async (outage) => {
    const { versionsOf, routes } = await setUp();
    await versionsOf("a");
    routes["/a"] = outage;
    await expect(versionsOf("a")).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
    expect(await versionsOf("a", OFFLINE)).toEqual(["1.0.0"]);
  },
);

test("offline makes no request, and names what it lacks", async () => {
  const { versionsOf, requests, url, home } = await setUp();
  await versionsOf("a");
  const storage = open(url, OFFLINE, home);
  const lacks = (what: string) => ({ code: "OFFLINE", message: expect.stringContaining(what) });

  expect((await storage.describe("a"))?.versions).toEqual(["1.0.0"]);
  await expect(storage.list("b")).rejects.toMatchObject(lacks("metadata of b"));
  await expect(download(storage, "a")).rejects.toMatchObject(lacks("tarball of a@1.0.0"));
  await expect(storage.search("a")).rejects.toMatchObject(lacks("search"));
  await expect(storage.publisher!.publish(tarballOf(Buffer.of(1)), "x")).rejects.toMatchObject(lacks("@acme/a@1.0.0"));
  expect(requests).toHaveLength(1);
});

test("a login's entry serves no anonymous request, other path prefix or letter case", async () => {
  const { versionsOf, home } = await setUp();
  const login = { authorization: "Bearer secret", ...OFFLINE };
  await versionsOf("a", { ...login, offline: false });

  expect(await versionsOf("a", login)).toEqual(["1.0.0"]);
  await expect(versionsOf("a", OFFLINE)).rejects.toMatchObject({ code: "OFFLINE" });
  await expect(versionsOf("a", login, "/other")).rejects.toMatchObject({ code: "OFFLINE" });
  await expect(versionsOf("A", login)).rejects.toMatchObject({ code: "OFFLINE" });
  expect(filesBelow(home)).toEqual([expect.stringMatching(/^cache\/metadata\/[0-9a-f]{64}$/)]);
  expect(readFileSync(join(home, filesBelow(home)[0]!), "utf8")).not.toContain("secret");
});

test("an entry outlasts a token, and online the registry checks the new one", async () => {
  const { versionsOf, routes, requests } = await setUp();
  await versionsOf("a", { authorization: "Bearer old" });
  expect(await versionsOf("a", { authorization: "Bearer new", ...OFFLINE })).toEqual(["1.0.0"]);

  routes["/a"] = status(403);
  await expect(versionsOf("a", { authorization: "Bearer new" })).rejects.toMatchObject({ code: "ACCESS_DENIED" });
  expect(requests.map(({ headers }) => headers.authorization)).toEqual(["Bearer old", "Bearer new"]);
});

test("offline, a new token finds what was cached under an old one's key, but takes no anonymous 404", async () => {
  const { versionsOf, url, home } = await setUp();
  const key = DiskMetadataCache.keyOf(`${url}/`, "./private", "any type", "Bearer old");
  const entry = { asked: `${url}/private`, url: `${url}/private`, etag: undefined };
  new DiskMetadataCache(join(home, "cache/metadata")).write(key, {
    ...entry,
    body: Buffer.from(JSON.stringify(ONE_VERSION)),
  });
  for (const name of ["a", "private", "absent"]) await versionsOf(name);

  const login = { authorization: "Bearer new", ...OFFLINE };
  expect([await versionsOf("a", login), await versionsOf("private", login)]).toEqual([["1.0.0"], ["1.0.0"]]);
  await expect(versionsOf("absent", login)).rejects.toMatchObject({ code: "OFFLINE" });
});

test.for<[string, (text: string) => string]>([
  ["emptied", () => ""],
  ["cut short", (text) => text.slice(0, -9)],
  ["changed", (text) => text.replaceAll("1.0.0", "7.0.0")],
])("an entry that was %s is a miss", async ([, damage]) => {
  const { versionsOf, home } = await setUp();
  await versionsOf("a");
  const path = join(home, filesBelow(home)[0]!);
  writeFileSync(path, damage(readFileSync(path, "utf8")));

  await expect(versionsOf("a", OFFLINE)).rejects.toMatchObject({ code: "OFFLINE" });
  expect([await versionsOf("a"), await versionsOf("a", OFFLINE)]).toEqual([["1.0.0"], ["1.0.0"]]);
});

test("a cache that cannot be written is done without", async () => {
  const { versionsOf, home } = await setUp();
  writeFileSync(join(home, "cache"), "in the way");
  expect(await versionsOf("a")).toEqual(["1.0.0"]);
});

test("what ran once runs offline, with an absent optional dependency and from a later storage", async () => {
  const [empty, server, cwd] = [await startRegistry(), await startTestServer(), temporaryFolder()];
  const manifest = { name: "tool", bin: "bin.js", optionalDependencies: { absent: "^1" } };
  async function run(offline: boolean): Promise<number> {
    const storages = [empty, server].map(({ url }, index) => ({
      type: "server" as const,
      name: `s${index}`,
      url,
      offline,
    }));
    const repository = await openIn(cwd, storages);
    return repository.run("tool").finally(() => repository.close());
  }
  await server.publish({ ...manifest, version: "1.0.0" }, { "bin.js": "process.exit(11)" });
  expect(await run(false)).toBe(11);
  await server.publish({ ...manifest, version: "1.0.1" }, { "bin.js": "process.exit(12)" });
  expect(await run(false)).toBe(12);

  empty.stop();
  await server.close();
  expect(await run(true)).toBe(12);
});

const MANY_VERSIONS = packument(
  Object.fromEntries(Array.from({ length: 100 }, (_, minor) => [`1.${minor}.0`, { description: "long ".repeat(200) }])),
);

function gzipped(bytes: Buffer): Route {
  return (response) => response.writeHead(200, { "content-encoding": "gzip" }).end(bytes);
}

test("an entry stays compressed, has the versions that were read beside it, and still gives all others", async () => {
  const { url, home } = await setUp({ "/a": gzipped(gzipSync(JSON.stringify(MANY_VERSIONS))) });
  async function read(versions: string[], settings = {}) {
    const storage = open(url, settings, home);
    const listed = await storage.list("a");
    for (const version of versions) {
      expect((await listed?.bundle(version))?.integrity).toBe(MANY_VERSIONS.versions[version]?.dist.integrity);
      await setImmediate();
    }
    await storage.close();
    const entry = new DiskMetadataCache(join(home, "cache/metadata")).read(basename(filesBelow(home)[0]!));
    return Object.keys(entry?.preview?.manifests ?? {});
  }
  expect(await read(["1.1.0", "1.2.0"])).toEqual(["1.1.0", "1.2.0"]);
  expect(await read(["1.2.0", "1.3.0"], OFFLINE)).toEqual(["1.1.0", "1.2.0", "1.3.0"]);
  expect(statSync(join(home, filesBelow(home)[0]!)).size).toBeLessThan(20_000);
  expect(await read(Object.keys(MANY_VERSIONS.versions), OFFLINE)).toHaveLength(32);
});

test("what was read of an old reply does not replace a newer one", async () => {
  const { url, home, routes, versionsOf } = await setUp({ "/a": MANY_VERSIONS });
  const slow = open(url, {}, home);
  const listed = await slow.list("a");
  await setImmediate();
  routes["/a"] = packument({ "2.0.0": {} });
  await versionsOf("a");
  await listed?.bundle("1.1.0");
  await slow.close();
  expect(await versionsOf("a", OFFLINE)).toEqual(["2.0.0"]);
});

test.for([0, 3, 100])("a compressed reply that ends after %i bytes is an outage, and is not cached", async (length) => {
  const { versionsOf } = await setUp({ "/a": gzipped(gzipSync(JSON.stringify(MANY_VERSIONS)).subarray(0, length)) });
  await expect(versionsOf("a", { retries: 0 })).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  await expect(versionsOf("a", OFFLINE)).rejects.toMatchObject({ code: "OFFLINE" });
});
