import { describe, expect, test } from "vitest";
import type { ServerSettings } from "../../../configuration/storage-settings.js";
import { fetchContent } from "../../../repository/fetch/fetch.js";
import { DependencyUtils } from "../../../resolver/index.js";
import { status } from "../../storage/server/support.js";
import { bundleTarball, integrityOf } from "../../support/bundles.js";
import { packument, type Route, startRegistry } from "../../support/registry.js";
import { contextWith, failure, id, lookupAt, MANIFEST } from "./support.js";

const TARBALL = bundleTarball(MANIFEST);
const OTHER = bundleTarball(MANIFEST, { "other.js": "" });
const integrity = integrityOf(TARBALL);
const USUAL = "/a/-/a-1.0.0.tgz";
const DAY = 24 * 60 * 60 * 1000;

const sending =
  (bytes: Buffer): Route =>
  (response) =>
    response.end(bytes);
const listing = (tarball: string, bytes = TARBALL) =>
  packument({ "1.0.0": { dist: { tarball, integrity: integrityOf(bytes) } } });

async function setUp(routes: Record<string, Route>, settings: Partial<ServerSettings> = {}, base = "") {
  const registry = await startRegistry(routes);
  const context = contextWith({ lookup: await lookupAt(registry.url + base, settings) });
  const fetch = (tarball?: string, storage = "server") =>
    fetchContent({ locator: { type: "storage", storage, tarball }, id, integrity }, context);
  return { registry, context, fetch, asked: () => registry.requests.map(({ path }) => path) };
}

describe("a locked version", () => {
  test("needs no metadata, and then no request", async () => {
    const { fetch, asked, context } = await setUp({ [USUAL]: sending(TARBALL) });
    expect((await fetch()).integrity).toBe(integrity);
    await fetch();
    expect([asked(), context.fetched]).toEqual([[USUAL], ["a@1.0.0"]]);
  });

  test("comes from the path in the lock", async () => {
    const { fetch, asked } = await setUp({ "/npm/files/1.tgz": sending(TARBALL) }, {}, "/npm");
    await fetch("files/1.tgz");
    expect(asked()).toEqual(["/npm/files/1.tgz"]);
  });

  test.each(["../x.tgz", "/x.tgz", "%2e%2e/x.tgz", "..%2fx.tgz", "//127.0.0.1:0/x", "http://127.0.0.1:0/x", "x?y"])(
    "is refused at %s",
    async (path) => {
      const { fetch, asked } = await setUp({}, {}, "/npm");
      await expect(fetch(path)).rejects.toMatchObject({ code: "INVALID_LOCK" });
      expect(asked()).toEqual([]);
    },
  );

  test.each([404, 403, 200])("is found through the metadata after a %i with no tarball", async (code) => {
    const elsewhere = await startRegistry({ "/a.tgz": sending(TARBALL) });
    const { fetch, asked, context } = await setUp({ [USUAL]: status(code), "/a": listing(`${elsewhere.url}/a.tgz`) });
    await Promise.all([fetch(), fetch()]);
    expect([asked(), context.fetched]).toEqual([[USUAL, "/a"], ["a@1.0.0"]]);
  });

  test("goes by metadata that is in memory", async () => {
    const { fetch, asked, context } = await setUp({ "/a": listing("/1.tgz"), "/1.tgz": sending(TARBALL) });
    await context.lookup.find("a");
    await fetch();
    expect(asked()).toEqual(["/a", "/1.tgz"]);
  });

  test("needs a signature where they are demanded", async () => {
    const { fetch, asked } = await setUp(
      { "/a": listing(USUAL), [USUAL]: sending(TARBALL) },
      { verifySignatures: true },
    );
    await expect(fetch()).rejects.toMatchObject({ code: "INTEGRITY" });
    expect(asked()).not.toContain(USUAL);
  });

  test("may have any age", async () => {
    const { fetch } = await setUp({ "/a": listing("/1.tgz"), "/1.tgz": sending(TARBALL) }, { minimumAgeMs: DAY });
    expect((await fetch()).integrity).toBe(integrity);
  });

  test("takes the registry's hash if the lock has none", async () => {
    const { context } = await setUp({ "/a": listing(USUAL), [USUAL]: sending(TARBALL) });
    const content = await fetchContent({ locator: { type: "storage", storage: "server" }, id }, context);
    expect(content.integrity).toBe(integrity);
  });

  test.each<[string, string, Record<string, Route>]>([
    ["INTEGRITY", "is locked as", { "/a": listing(USUAL, OTHER), [USUAL]: sending(OTHER) }],
    ["INTEGRITY", "fails its integrity check", { "/a": listing(USUAL), [USUAL]: sending(OTHER) }],
    ["BUNDLE_NOT_FOUND", "does not have it", {}],
    ["SERVER_UNAVAILABLE", "503", { [USUAL]: status(503) }],
    ["SERVER_UNAVAILABLE", "502", { "/a": status(502) }],
  ])("fails with %s: %s", async (code, text, routes) => {
    await expect((await setUp(routes)).fetch()).rejects.toMatchObject(failure(code, text));
  });

  test("is not taken from another storage than its own", async () => {
    const { fetch } = await setUp({ [USUAL]: sending(TARBALL) });
    await expect(fetch(undefined, "corp")).rejects.toMatchObject(failure("INVALID_CONFIGURATION", "corp"));
  });
});

test.each([
  ["/npm/a/-/a-1.0.0.tgz", undefined],
  ["/npm/download/a/1.0.0/abc", "download/a/1.0.0/abc"],
  ["/npm/a.tgz?token=secret", undefined],
  ["/elsewhere/a.tgz", undefined],
  ["http://127.0.0.1:0/npm/a.tgz", undefined],
])("the tarball at %s is listed as %s", async (address, path) => {
  const { context } = await setUp({ "/npm/a": listing(address) }, {}, "/npm");
  expect((await context.lookup.find("a"))?.listed.bundle("1.0.0").tarball).toBe(path);
});

describe("a project's minimum age", () => {
  const ago = (days: number): string => new Date(Date.now() - days * DAY).toISOString();
  const time = { "1.0.0": ago(30), "1.1.0": ago(5), "1.2.0": ago(0) };
  const week = { ms: 7 * DAY, isExempt: () => false };
  const newest = (name: string, version: string): boolean => `${name}@${version}` === "a@1.2.0";

  test.each([
    ["passes over young versions", {}, { minimumAge: week }, "1.0.0"],
    ["has exemptions", {}, { minimumAge: { ...week, isExempt: newest } }, "1.2.0"],
    ["gives way to the storage's", { minimumAgeMs: DAY }, { minimumAge: { ...week, isExempt: newest } }, "1.1.0"],
    ["spares a locked version", {}, { minimumAge: week, isLocked: newest }, "1.2.0"],
    ["spares it from the storage's too", { minimumAgeMs: DAY }, { isLocked: newest }, "1.2.0"],
  ])("%s", async (_, settings, options, version) => {
    const { context } = await setUp(
      { "/a": { ...packument({ "1.0.0": {}, "1.1.0": {}, "1.2.0": {} }), time } },
      settings,
    );
    const { nodes } = await DependencyUtils.satisfyDependencyDomain(["a@latest"], context.lookup, options);
    expect(Array.from(nodes.values(), (node) => node.id.toString())).toContain(`a@${version}`);
    expect((await context.lookup.find("a"))?.listed.tags.latest).toBe("minimumAgeMs" in settings ? "1.1.0" : "1.2.0");
  });
});
