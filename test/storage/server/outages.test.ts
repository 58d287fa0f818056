import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { buffer, text } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { parseRetryAfter } from "../../../http/retry.js";
import { temporaryFolder } from "../../support/bundles.js";
import { type Route, startRegistry } from "../../support/registry.js";
import { at, download, inTurn, ONE_VERSION, open, status, tarballOf, withTarball } from "./support.js";

const ONCE_MORE = { retries: 1 };

function cutOff(content: Buffer, length: number): Route {
  return (response) =>
    response
      .writeHead(200, { "content-length": content.length })
      .write(content.subarray(0, length), () => response.destroy());
}

describe("retries", () => {
  test("get past each outage that may pass", async () => {
    const outages = [status(408), status(429), status(500), status(503), cutOff(Buffer.from("{    }"), 2)];
    const routes = Object.fromEntries(outages.map((outage, index) => [`/a${index}`, inTurn(outage, ONE_VERSION)]));
    const storage = open((await startRegistry(routes)).url, ONCE_MORE);
    const listings = await Promise.all(outages.map((_, index) => storage.list(`a${index}`)));
    expect(listings.map((listed) => listed?.versions)).toEqual(outages.map(() => ["1.0.0"]));
  });

  test("are two by default, and none for a refusal or after a plea for an hour's peace", async () => {
    const routes = {
      "/a": status(500),
      "/b": status(401),
      "/c": status(400),
      "/d": status(429, { "retry-after": 3600 }),
    };
    const { url, requests } = await startRegistry(routes);
    const storage = open(url, { retries: undefined });
    for (const name of ["a", "b", "c"]) await expect(storage.list(name)).rejects.toThrow(`/${name}`);
    await expect(storage.list("d")).rejects.toThrow("asks to wait 3600 s");
    expect(requests.map(({ path }) => path)).toEqual(["/a", "/a", "/a", "/b", "/c", "/d"]);
  });

  test("wait for Retry-After, until the storage is closed", async () => {
    const routes = { "/a": status(429, { "retry-after": 50 }), "/b": inTurn(status(500), ONE_VERSION) };
    const { url, requests } = await startRegistry(routes);
    const storage = open(url, ONCE_MORE);
    const waiting = storage.list("a").catch((error: unknown) => error);
    await storage.list("b");
    await storage.close();
    expect(await waiting).toMatchObject({ code: "SERVER_UNAVAILABLE" });
    expect(requests.filter(({ path }) => path === "/a")).toHaveLength(1);
  });

  test("read Retry-After as seconds or a date", () => {
    expect(["2", "Sun, 06 Nov 1994 08:49:37 GMT", "soon", undefined].map(parseRetryAfter)).toEqual([
      2000,
      0,
      undefined,
      undefined,
    ]);
    expect(parseRetryAfter(new Date(Date.now() + 86_400_000).toUTCString())).toBeGreaterThan(86_000_000);
  });

  test("repeat a publish only if the server did not act on it", async () => {
    const { url, requests } = await startRegistry({ "/@acme%2Fa": inTurn(status(429), status(502), {}) });
    const publishing = open(url, { retries: 5 }).publisher!.publish(tarballOf(randomBytes(99)), "latest");
    await expect(publishing).rejects.toThrow("502");
    expect(requests.map(({ path }) => path)).toEqual(["/-/ping", "/@acme%2Fa", "/@acme%2Fa"]);
    expect(requests[2]!.body.equals(requests[1]!.body)).toBe(true);
  });
});

describe("a tarball that breaks off", () => {
  const content = randomBytes(300_000);
  async function downloadWith(second: Buffer): Promise<Buffer> {
    const tarball = inTurn(cutOff(content, 100_001), (response) => response.end(second));
    const { url } = await startRegistry({ "/a": withTarball("/a.tgz"), "/a.tgz": tarball });
    return buffer(await download(open(url, ONCE_MORE), "a"));
  }

  test("is completed", async () => {
    expect((await downloadWith(content)).equals(content)).toBe(true);
  });

  test("is not completed with another file", async () => {
    const others = [randomBytes(300_000), content.subarray(0, 1)];
    await Promise.all(others.map((other) => expect(downloadWith(other)).rejects.toThrow("a different file")));
  });

  test("because its reader left gives up its connection", async () => {
    const { url, routes } = await startRegistry({ "/a": withTarball("/a.tgz") });
    const closed = new Promise(
      (resolve) => (routes["/a.tgz"] = (response) => response.on("close", resolve).write("a")),
    );
    const stream = await download(open(url, ONCE_MORE), "a");
    await once(stream, "readable");
    stream.destroy();
    await expect(closed).resolves.toBeUndefined();
  });
});

describe("a mirror", () => {
  const mirrored = (): Record<string, Route> => ({
    "/m/a": withTarball("a/-/a-1.0.0.tgz"),
    "/m/a/-/a-1.0.0.tgz": (response) => response.end("mirrored"),
  });
  async function setUp(routes: Record<string, Route>, home = temporaryFolder()) {
    const [primary, mirror] = [await startRegistry(routes), await startRegistry(mirrored())];
    const settings = { authorization: "Bearer primary", mirror: at(`${mirror.url}/m`) };
    return { primary, mirror, settings, storage: open(primary.url, settings, home) };
  }

  test("stands in for a registry that is down, without its token, and fills its cache", async () => {
    const home = temporaryFolder();
    const { primary, mirror, settings, storage } = await setUp({ "/a": status(503) }, home);

    expect(await text(await download(storage, "a"))).toBe("mirrored");

    expect(primary.requests).toHaveLength(1);
    expect(mirror.requests.map(({ headers }) => headers.authorization)).toEqual([undefined, undefined]);
    await storage.close();
    expect(await open(primary.url, { ...settings, offline: true }, home).list("a")).toBeDefined();
  });

  test("gives a tarball that the registry cannot", async () => {
    const { storage } = await setUp({ "/a": withTarball("/a.tgz"), "/a.tgz": cutOff(Buffer.from("mirrored"), 3) });
    expect(await text(await download(storage, "a"))).toBe("mirrored");
  });

  test("cannot say that a name is absent", async () => {
    const { storage } = await setUp({ "/b": status(503) });
    const failure = { code: "SERVER_UNAVAILABLE", message: expect.stringMatching(/503.*mirror.*404/) };
    await expect(storage.list("b")).rejects.toMatchObject(failure);
  });

  test("is not asked after a 404 or a refusal", async () => {
    const { storage, mirror } = await setUp({ "/b": status(403) });
    expect(await storage.list("a")).toBeUndefined();
    await expect(storage.list("b")).rejects.toMatchObject({ code: "ACCESS_DENIED" });
    expect(mirror.requests).toEqual([]);
  });
});
