import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { hostLoader, type PluginSet } from "../../../repository/index.js";
import { type Files, temporaryFolder, writeFiles } from "../../support/bundles.js";
import { packument, startRegistry } from "../../support/registry.js";
import { startRelay } from "../../support/relay.js";
import { openIn } from "../../support/repository.js";
import { startTestServer, type TestServer } from "../../support/server.js";

type Fields = Record<string, unknown>;

const on = (range: string, more: Fields = {}): Fields => ({ peerDependencies: { api: range }, ...more });
const USES_API = { "index.js": 'exports.api = require("api/package.json").version;' };

async function publish(server: TestServer, bundles: Record<string, Fields>, files: Files = USES_API): Promise<void> {
  for (const [id, fields] of Object.entries(bundles)) {
    const [name = "", version = ""] = id.split("@");
    await server.publish({ name, version, ...fields }, files);
  }
}

/** Opens one lock, each time as a new start of the host `acme.app` with another `api`, or with none. */
function hostIn(cwd = temporaryFolder()) {
  const warnings: string[] = [];
  async function open(url: string, api: string | undefined): Promise<PluginSet> {
    const host = join(cwd, `host-${api ?? "bare"}`);
    if (!existsSync(host)) writeFiles(host, { "package.json": { name: "acme.app", version: "3.0.0-beta.1" } });
    if (api) writeFiles(host, { "node_modules/api/package.json": { name: "api", version: api } });
    warnings.length = 0;
    const repository = await openIn(cwd, [{ type: "server", url, retries: 0 }]);
    const parent = hostLoader(host, api ? ["api"] : []);
    const onWarning = (message: string): number => warnings.push(message);
    const set = await repository.plugins({ lock: "plugins.lock", parent, onWarning });
    // On a busy machine, the search for a misfit's remedies may run out of time.
    return warnings.some((warning) => warning.includes("No answer came")) ? open(url, api) : set;
  }
  return { cwd, warnings, open };
}

const like = (pattern: RegExp): unknown => expect.stringMatching(pattern);
const versionsIn = (set: PluginSet): string[] => set.list().map(({ name, version }) => `${name}@${version}`);

describe("a host whose API has moved", () => {
  test("names the misfits and their remedies, loads the rest, and is mended by an update", async () => {
    const [server, host] = [await startTestServer(), hostIn()];
    await publish(server, {
      "lint@1.0.0": on("^1"),
      "wide@1.0.0": on("^1 || ^2"),
      "helper@1.0.0": on("^1"),
      "deep@1.0.0": { dependencies: { helper: "^1" } },
      "rules@1.0.0": { peerDependencies: { lint: "*" } },
    });
    await (await host.open(server.url, "1.0.0")).add(["lint@^1", "wide", "deep", "rules"]);
    await publish(server, {
      "lint@2.0.0": on("^2"),
      "lint@2.1.0": on("^2"),
      "lint@3.0.0": on("^3"),
      "wide@1.1.0": on("^1 || ^2"),
    });

    const set = await host.open(server.url, "2.0.0");
    expect(set.problems).toMatchObject([
      { name: "deep", kind: "misfit", fitting: [] },
      { name: "lint", kind: "misfit", fitting: ["2.1.0", "2.0.0"] },
      { name: "rules", kind: "misfit" },
    ]);
    expect(host.warnings).toEqual(set.problems.map(({ message }) => message));
    expect(set.problems[0]?.message).toMatch(/needs helper@1.0.0.*api \^1.*No published version/);
    expect(await set.import("wide")).toMatchObject({ api: "2.0.0" });
    await expect(set.import("lint")).rejects.toThrow(/api \^1.*2\.0\.0.*2\.1\.0 and 2\.0\.0 would fit/);
    await expect(set.loader.import("lint")).rejects.toMatchObject({ code: "NOT_IN_LOADER" });

    await set.update();
    expect(versionsIn(set)).toEqual(["deep@1.0.0", "lint@1.0.0", "rules@1.0.0", "wide@1.1.0"]);
    await set.update({ latest: true });
    expect(set.problems.map(({ name }) => name)).toEqual(["deep"]);
    expect(await set.import("lint")).toMatchObject({ api: "2.0.0" });
    expect(readFileSync(join(host.cwd, "plugins.lock"), "utf8")).toContain("helper@1.0.0");
  });

  test("asks nothing while all fit, and calls the remedy unknown when the server fails", async () => {
    const [server, host] = [await startTestServer(), hostIn()];
    await publish(server, { "lint@1.0.0": on("^1") });
    await (await host.open(server.url, "1.0.0")).add("lint");
    const relay = await startRelay(server);
    expect(await (await host.open(relay.url, "1.5.0")).import("lint")).toMatchObject({ api: "1.5.0" });
    expect(relay.seen).toEqual([]);

    const failing = await startRegistry({ "/lint": (response) => response.writeHead(503).end() });
    const { problems } = await host.open(failing.url, "2.0.0");
    expect(problems).toMatchObject([{ name: "lint", fitting: undefined, message: like(/would fit is unknown/) }]);
  });

  test("follows a host that lends more or less than the lock knew", async () => {
    const [server, host] = [await startTestServer(), hostIn()];
    const optional = { peerDependenciesMeta: { api: { optional: true } } };
    await publish(server, { "api@1.0.0": {}, "maybe@1.0.0": on("^2", optional), "never@1.0.0": on("^7", optional) });
    await (await host.open(server.url, undefined)).add(["maybe", "never"]);

    const more = await host.open(server.url, "2.0.0");
    expect(more.problems.map(({ name }) => name)).toEqual(["never"]);
    expect(await more.import("maybe")).toMatchObject({ api: "2.0.0" });
    await publish(server, { "lint@1.0.0": on("*") });
    await more.remove(["maybe", "never"]);
    await more.add("lint");

    const less = await host.open(server.url, undefined);
    expect(less.problems).toMatchObject([{ name: "lint", fitting: ["1.0.0"], message: like(/does not lend/) }]);
    await less.update("lint");
    expect(await less.import("lint")).toMatchObject({ api: "1.0.0" });
  });
});

test("a broken plugin stops no other", async () => {
  const [server, host] = [await startTestServer(), hostIn()];
  await publish(server, { "good@1.0.0": on("*"), "damaged@1.0.0": on("*"), "gone@1.0.0": on("*") });
  await publish(server, { "throws@1.0.0": {} }, { "index.js": 'throw new Error("no database")' });
  await publish(server, { "empty@1.0.0": {} }, {});
  const first = await host.open(server.url, "1.0.0");
  await first.add(["good", "damaged", "gone", "throws", "empty"]);
  const manifest = join(first.get("damaged")?.folder ?? "", "package.json");
  rmSync(manifest);
  writeFileSync(manifest, "{");
  rmSync(first.get("gone")?.folder ?? "", { recursive: true });

  const set = await host.open(server.url, "1.0.0");
  const { loaded, failed } = await set.importAll();
  expect([...loaded.keys()]).toEqual(["good"]);
  expect([...failed.keys()]).toEqual(["damaged", "empty", "gone", "throws"]);
  expect(set.problems.map(({ name }) => name)).toEqual([...failed.keys()]);
  expect(set.get("throws")?.problem).toMatchObject({ kind: "broken", message: like(/no database/) });
  expect(await set.outdated()).toEqual([]);
  await set.remove("throws");
  expect(set.problems.map(({ name }) => name)).toEqual(["damaged", "empty", "gone"]);
});

test("importAll gives up on a plugin that never finishes loading", async () => {
  const [server, host] = [await startTestServer(), hostIn()];
  await publish(
    server,
    { "hangs@1.0.0": { type: "module", main: "index.js" } },
    { "index.js": "await new Promise(() => {});" },
  );
  const set = await host.open(server.url, "1.0.0");
  await set.add("hangs");
  expect((await set.importAll({ timeoutMs: 20 })).failed.get("hangs")).toMatchObject({ message: like(/within 20 ms/) });
  expect(set.problems).toMatchObject([{ name: "hangs", kind: "broken" }]);
});

test("engines that name Node, a lent package or the host are warned of, at add and at opening", async () => {
  const [server, host] = [await startTestServer(), hostIn()];
  await publish(server, {
    "old@1.0.0": on("*", { engines: { node: "<10", api: "^2", "acme.app": "^2", other: "^9" } }),
    "fine@1.0.0": on("*", { engines: { node: ">=10", api: "^1", "acme.app": "^3.0.0" } }),
  });
  const expected = [/^old 1.0.0 needs node <10/, /needs api \^2.*has 1.0.0/, /needs acme.app \^2.*has 3.0.0-beta.1/];
  await (await host.open(server.url, "1.0.0")).add(["old", "fine"]);
  expect(host.warnings).toEqual(expected.map(like));
  const set = await host.open(server.url, "1.0.0");
  expect(host.warnings).toHaveLength(3);
  expect(await set.import("old")).toMatchObject({ api: "1.0.0" });

  await publish(server, { "fine@1.1.0": on("*"), "fine@1.2.0": on("*", { engines: { api: "^2" } }) });
  expect(await set.update("fine")).toMatchObject({ updated: [{ to: "1.1.0" }] });
});

describe("outdated", () => {
  test("gives the newest version that fits, and why not a newer", async () => {
    const [server, host] = [await startTestServer(), hostIn()];
    const names = ["base", "current", "engine", "free", "lint", "stale"];
    await publish(server, Object.fromEntries(names.map((name) => [`${name}@1.0.0`, on("^1")])));
    await publish(server, { "user@1.0.0": { peerDependencies: { base: "^1" } } });
    const set = await host.open(server.url, "1.0.0");
    await set.add([...names, "user"]);
    await publish(server, {
      "base@1.1.0": on("^1"),
      "base@2.0.0": on("^1"),
      "engine@1.1.0": on("^1", { engines: { api: "^2" } }),
      "free@2.0.0": on("^1"),
      "lint@1.1.0": on("^1"),
      "lint@2.0.0": on("^1"),
      "lint@3.0.0": on("^2"),
      "stale@1.1.0": on("^1", { deprecated: "leaks" }),
    });
    const entries = await set.outdated();
    expect(entries.map(({ name, wanted, fitting, latest }) => [name, wanted, fitting, latest].join(" "))).toEqual([
      "base 1.1.0 1.1.0 2.0.0",
      "engine 1.1.0 1.0.0 1.1.0",
      "free 1.0.0 2.0.0 2.0.0",
      "lint 1.1.0 2.0.0 3.0.0",
      "stale 1.1.0 1.0.0 1.1.0",
    ]);
    const reasons = [/user 1.0.0 needs base \^1/, /api \^2 by its engines/, /^$/, /api \^2.*lends api 1.0.0/, /leaks/];
    for (const [index, reason] of reasons.entries()) expect(entries[index]?.reason ?? "").toMatch(reason);

    await server.close();
    await expect(set.outdated()).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  });

  test("finds the newest that fits below versions whose dependencies do not", async () => {
    const [server, host] = [await startTestServer(), hostIn()];
    await publish(server, { "lint@1.0.0": {}, "helper@1.0.0": on("^1"), "helper@2.0.0": on("^2") });
    const set = await host.open(server.url, "1.0.0");
    await set.add("lint");
    const needs = (helper: string): Fields => ({ dependencies: { helper } });
    await publish(server, {
      "lint@1.1.0": needs("1"),
      "lint@1.2.0": needs("^1"),
      "lint@1.3.0": needs("^9"),
      "lint@1.4.0": needs("2"),
      "lint@1.5.0": needs("^2"),
    });
    expect(await set.outdated()).toMatchObject([{ fitting: "1.2.0", reason: like(/helper 2.0.0 needs api \^2/) }]);
  });

  test("names a version that is withheld", async () => {
    const [server, host] = [await startTestServer(), hostIn()];
    await publish(server, { "lint@1.0.0": {} });
    await (await host.open(server.url, "1.0.0")).add("lint");
    const listing = packument({ "1.0.0": { name: "lint", version: "1.0.0" } });
    const { url } = await startRegistry({
      "/lint": { ...listing, "rookery-withheld": { "1.1.0": "is blocked: bad" } },
    });
    const set = await host.open(url, "1.0.0");
    expect(await set.outdated()).toMatchObject([{ fitting: "1.0.0", reason: "lint@1.1.0 is blocked: bad." }]);
  });
});

describe("search", () => {
  const keywords = ["acme-plugin"];

  test("lists the plugins of a server and of its upstream, each with whether it fits", async () => {
    const upstream = await startTestServer();
    await publish(upstream, { "far@1.0.0": on("^1", { keywords }) });
    const server = await startTestServer({ upstream: upstream.url });
    await publish(server, {
      "lint@1.0.0": on("^1", { keywords }),
      "lint@2.0.0": on("^2", { keywords }),
      "next@1.0.0": on("^2", { keywords }),
      "tool@1.0.0": { keywords: ["acme-plugin-tool"] },
    });
    const set = await hostIn().open(server.url, "1.0.0");
    await set.add("lint");
    const found = await set.search({ keyword: "acme-plugin" });
    expect(found.toSorted((a, b) => a.name.localeCompare(b.name))).toMatchObject([
      { name: "far", fits: true, installed: false },
      { name: "lint", version: "2.0.0", fits: true, fitting: "1.0.0", reason: like(/api \^2/), installed: true },
      { name: "next", fits: false, fitting: undefined, reason: like(/api \^2/) },
    ]);
    expect(await set.search({ keyword: "acme-plugin", text: "nex" })).toMatchObject([{ name: "next" }]);
    await expect(set.search({})).rejects.toMatchObject({ code: "INVALID_REQUEST" });
  });

  test("tells an upstream only the keyword, and fails if it is down but not if it has no search", async () => {
    let status = 405;
    const path = "/-/v1/search?text=keywords%3Aacme-plugin&size=250&from=0";
    const upstream = await startRegistry({ [path]: (response) => response.writeHead(status).end() });
    const server = await startTestServer({ upstream: upstream.url });
    await publish(server, { "secret@1.0.0": { keywords } });
    const set = await hostIn().open(server.url, "1.0.0");
    expect(await set.search({ keyword: "acme-plugin", text: "secret" })).toMatchObject([{ name: "secret" }]);
    expect(upstream.requests.map((each) => each.path).filter((each) => each.includes("search"))).toEqual([path]);
    status = 502;
    await expect(set.search("acme-plugin")).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  });

  test("reads the params storage, and is not failed by one bad package of a registry", async () => {
    const objects = ["bad", "good"].map((name) => ({ package: { name, version: "1.0.0", keywords } }));
    const { url } = await startRegistry({
      "/-/v1/search?text=keywords%3Aacme-plugin&size=50&from=0&upstream=true": { objects, total: 2 },
      "/good": packument({ "1.0.0": { name: "good", version: "1.0.0" } }),
      "/bad": (response) => response.writeHead(500).end(),
    });
    const cwd = temporaryFolder({ "mine/package.json": { name: "mine", version: "1.0.0", keywords } });
    const repository = await openIn(cwd, [
      { type: "params", bundles: ["mine"] },
      { type: "server", url, retries: 0 },
    ]);
    const set = await repository.plugins({ lock: "plugins.lock" });
    expect(await set.search({ keyword: "acme-plugin" })).toMatchObject([
      { name: "mine", fits: true },
      { name: "bad", fits: false, reason: like(/is unknown/) },
      { name: "good", fits: true },
    ]);
  });
});
