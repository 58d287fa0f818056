import { randomBytes } from "node:crypto";
import { buffer, text } from "node:stream/consumers";
import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { COMPACT_METADATA } from "../../../bundle/media-types.js";
import { packument, type Route, startRegistry } from "../../support/registry.js";
import { at, download, ONE_VERSION, open, SHASUM, tarballOf, withTarball } from "./support.js";

describe("metadata", () => {
  test("is asked for once, under the path prefix, in the compact form", async () => {
    const { url, requests } = await startRegistry({ "/npm/@acme%2Flint": ONE_VERSION });
    const storage = open(`${url}/npm`);

    const [first, second] = await Promise.all([storage.list("@acme/lint"), storage.list("@acme/lint")]);

    expect(first?.versions).toEqual(["1.0.0"]);
    expect(second).toBe(first);
    expect(await storage.list("@acme/lint")).toBe(first);
    expect(requests.map(({ headers }) => headers.accept)).toEqual([`${COMPACT_METADATA}, application/json;q=0.9`]);
  });

  test("of many names shares a few connections", async () => {
    const registry = await startRegistry();
    const storage = open(registry.url);
    await Promise.all(Array.from({ length: 200 }, (_, index) => storage.list(`name${index}`)));
    expect(registry.requests).toHaveLength(200);
    expect(registry.connections()).toBeLessThanOrEqual(64);
  });

  test.for([
    { encoding: "gzip", compress: gzipSync },
    { encoding: "deflate", compress: deflateSync },
    { encoding: "br", compress: brotliCompressSync },
  ])("may come as $encoding", async ({ encoding, compress }) => {
    const body = compress(JSON.stringify(ONE_VERSION));
    const { url } = await startRegistry({ "/a": (r) => r.writeHead(200, { "content-encoding": encoding }).end(body) });
    expect((await open(url).list("a"))?.versions).toEqual(["1.0.0"]);
  });

  test("keeps the good versions beside bad, loose and old ones", async () => {
    const { versions } = packument({
      "1.0.0": { name: "impostor", description: "exact", bin: "exact.js" },
      "v1.0.0": { bin: "loose.js" },
      "2.0.0beta": {},
      "0.1.0": { dist: { shasum: SHASUM } },
      nonsense: {},
    });
    const tags = { next: "2.0.0beta", gone: "9.0.0", odd: 7 };
    const { url } = await startRegistry({ "/a": { versions: { ...versions, "3.0.0": null }, "dist-tags": tags } });

    const listed = (await open(url).list("a"))!;

    expect(listed.versions).toEqual(["1.0.0", "2.0.0-beta", "0.1.0", "3.0.0"]);
    expect(listed.tags).toEqual({ next: "2.0.0-beta" });
    expect(listed.bundle("1.0.0").manifest.json).toMatchObject({ name: "a", version: "1.0.0", bin: "exact.js" });
    expect(listed.bundle("0.1.0").integrity).toBe(`sha1-${Buffer.from(SHASUM, "hex").toString("base64")}`);
    expect(() => listed.bundle("3.0.0")).toThrow("gives no hash for a@3.0.0");
  });

  test("is asked for again if the server hangs up before it answers", async () => {
    const { url, routes } = await startRegistry();
    routes["/a"] = (response) => {
      routes["/a"] = ONE_VERSION;
      response.destroy();
    };
    expect((await open(url).list("a"))?.versions).toEqual(["1.0.0"]);
  });

  test("is absent after a 404, or once every version is unpublished", async () => {
    const { url } = await startRegistry({ "/gone": { name: "gone", time: { unpublished: {} } } });
    expect(await open(url).list("never")).toBeUndefined();
    expect(await open(url).list("gone")).toBeUndefined();
  });
});

describe("an outage is not absence", () => {
  const outages: [string, Route, string][] = [
    ["a 503", (r) => r.writeHead(503).end('{"error":"down\\nfor repairs"}'), "503 (down for repairs)"],
    ["a 429", (r) => r.writeHead(429).end(), "429"],
    ["a web page", (r) => r.end("<html>Sign in</html>"), "a web page"],
    ["other JSON", { ok: true }, "lists no versions"],
    ["a cut-off body", (r) => r.writeHead(200, { "content-length": 99 }).write("{", () => r.destroy()), "closed"],
    ["broken gzip", (r) => r.writeHead(200, { "content-encoding": "gzip" }).end("plain"), "header check"],
    ["endless redirects", (r) => r.writeHead(302, { location: "/a" }).end(), "more than 5 times"],
    ["a redirect to a file", (r) => r.writeHead(302, { location: "file:///a" }).end(), "no HTTP address"],
  ];
  test.for(outages)("%s", async ([, route, reason]) => {
    const { url, routes } = await startRegistry({ "/a": route });
    const storage = open(url);
    const failure = { code: "SERVER_UNAVAILABLE", message: expect.stringContaining(reason) };
    await expect(storage.list("a")).rejects.toMatchObject(failure);

    routes["/a"] = ONE_VERSION;
    expect(await storage.list("a")).toBeDefined();
  });

  test("silence", async () => {
    const { url } = await startRegistry({ "/a": () => undefined });
    await expect(open(url, { timeoutMs: 50 }).list("a")).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  });

  test.for([401, 403])("a %i says how to log in", async (status) => {
    const { url } = await startRegistry({ "/a": (r) => r.writeHead(status).end() });
    const failure = { code: "ACCESS_DENIED", hint: expect.stringContaining("ROOKERY_TOKEN") };
    await expect(open(url).list("a")).rejects.toMatchObject(failure);
  });

  test("a tarball that is missing or breaks off", async () => {
    const { url } = await startRegistry({
      "/missing": withTarball("/missing.tgz?signature=secret"),
      "/cut": withTarball("/cut.tgz"),
      "/cut.tgz": (r) => r.writeHead(200, { "content-length": 99 }).write("half", () => r.destroy()),
    });
    const storage = open(url);
    await expect(download(storage, "missing")).rejects.toThrow(`${url}/missing.tgz failed: the server answered 404`);
    await expect(download(storage, "cut").then(buffer)).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  });
});

test("the token goes to any path of its own origin, and to no other origin", async () => {
  const content: Route = (response) => response.end("content");
  const other = await startRegistry({ "/npm/far.tgz": content });
  const own = await startRegistry({
    "/npm/near": withTarball("/npm/near.tgz"),
    "/npm/beside": withTarball("/npm-other/beside.tgz"),
    "/npm/far": withTarball(`${other.url}/npm/far.tgz`),
    "/npm/moved": withTarball("/npm/moved.tgz"),
    "/npm/near.tgz": content,
    "/npm-other/beside.tgz": content,
    "/npm/moved.tgz": (response) => response.writeHead(307, { location: `${other.url}/npm/far.tgz` }).end(),
  });
  const storage = open(`${own.url}/npm`, { authorization: "Bearer secret" });

  for (const name of ["near", "beside", "far", "moved"])
    expect(await text(await download(storage, name))).toBe("content");

  const without = own.requests.filter(({ headers }) => headers.authorization !== "Bearer secret");
  expect(without.map(({ path }) => path)).toEqual([]);
  expect(other.requests.map(({ headers }) => headers.authorization)).toEqual([undefined, undefined]);
});

describe("publishing", () => {
  test.for([300_000, 300_001, 300_002])("sends npm's document around %i bytes", async (size) => {
    const { url, requests } = await startRegistry({ "/@acme%2Fa": {} });
    const bytes = randomBytes(size);

    await open(url).publisher!.publish(tarballOf(bytes), "next");

    expect(JSON.parse(requests.at(-1)!.body.toString())).toMatchObject({
      "dist-tags": { next: "1.0.0" },
      versions: { "1.0.0": { description: 'say "grüß"', dist: { integrity: "sha512-x", shasum: SHASUM } } },
      _attachments: { "@acme/a-1.0.0.tgz": { length: size, data: bytes.toString("base64") } },
    });
  });

  test("sends the tarball as it is to a server that marks itself as ours", async () => {
    const [bytes, path] = [
      randomBytes(999),
      "/-/rookery/v1/bundles/%40acme%2Fa/1.0.0?tag=next&integrity=sha512-x&warnings=body",
    ];
    const { url, requests } = await startRegistry({
      "/-/ping": (r) => r.setHeader("Rookery-Api", "1").end("{}"),
      [path]: {},
    });
    await open(url).publisher!.publish(tarballOf(bytes), "next");
    expect([requests[1]!.path, requests[1]!.body.equals(bytes)]).toEqual([path, true]);
  });

  test("passes on the server's reason for a refusal", async () => {
    const { url } = await startRegistry({ "/@acme%2Fa": (r) => r.writeHead(409).end('{"error":"it exists"}') });
    await expect(open(url).publisher!.publish(tarballOf(randomBytes(9)), "latest")).rejects.toMatchObject({
      code: "PUBLISH_REFUSED",
      message: expect.stringContaining("@acme/a@1.0.0: 409 (it exists)"),
    });
  });
});

test("a scope is read from and published to its own registry, with its own credentials", async () => {
  const [main, corp] = [await startRegistry({ "/a": ONE_VERSION }), await startRegistry({ "/@acme%2Fa": ONE_VERSION })];
  const scopes = new Map([["@acme", at(corp.url, "Basic Y29ycA==")]]);
  const storage = open(main.url, { authorization: "Bearer main", readOnly: true, scopes });

  await Promise.all([storage.list("a"), storage.list("@acme/a")]);
  await storage.publisher!.publish(tarballOf(randomBytes(9)), "latest");

  expect(main.requests.map(({ path, headers }) => [path, headers.authorization])).toEqual([["/a", "Bearer main"]]);
  expect(corp.requests.map(({ headers }) => headers.authorization)).toEqual(Array(3).fill("Basic Y29ycA=="));
  expect(storage.publisher!.destinationOf("@acme/a")).toBe(`${corp.url}/`);
  expect(() => storage.publisher!.destinationOf("a")).toThrow("No server to publish a to");
});

test("describe gives full manifests, times and tags", async () => {
  const time = { "1.0.0": "2020-01-01T00:00:00.000Z", odd: {} };
  const { url, requests } = await startRegistry({ "/a": { ...packument({ "1.0.0": { license: "MIT" } }), time } });

  const description = (await open(url).describe("a"))!;

  expect(requests[0]!.headers.accept).toBe("application/json");
  expect(description.fullManifest("1.0.0")).toMatchObject({ license: "MIT", dist: { tarball: "absent.tgz" } });
  expect([description.times, description.tags]).toEqual([{ "1.0.0": time["1.0.0"] }, { latest: "1.0.0" }]);
});

test("search sends its text as text, and drops what is no result", async () => {
  const objects = [
    { package: { name: "a", version: "1.0.0", description: 7, keywords: ["k", 1] } },
    { package: {} },
    null,
  ];
  const { url } = await startRegistry({
    "/-/v1/search?text=a%26size%3D9&size=5&from=10": { objects, total: 31 },
    "/-/v1/search?text=odd&size=20&from=0": { ok: true },
  });
  const hits = [{ name: "a", version: "1.0.0", keywords: ["k"] }];
  expect(await open(url).search("a&size=9", { size: 5, from: 10 })).toEqual({ total: 31, hits });
  await expect(open(url).search("odd")).rejects.toThrow("lists no results");
});
