import { describe, expect, test } from "vitest";
import type { ServerStorageOptions } from "../../repository/index.js";
import { temporaryFolder } from "../support/bundles.js";
import { packument, type Route, startRegistry } from "../support/registry.js";
import { openIn } from "../support/repository.js";
import { startTestServer, type TestServer } from "../support/server.js";

async function serverWith(names: readonly string[], options: Parameters<typeof startTestServer>[0] = {}) {
  const server = await startTestServer(options);
  for (const name of names) await server.publish({ name, version: "1.0.0" });
  return server;
}

async function restrict({ url, token }: TestServer, name: string): Promise<void> {
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
  const body = JSON.stringify({ access: "restricted" });
  expect((await fetch(`${url}/-/package/${name}/access`, { method: "POST", headers, body })).status).toBe(200);
}

/** The package names that a new repository finds. */
async function namesUnder(name: string, options: Omit<ServerStorageOptions, "type">, cwd = temporaryFolder()) {
  const { lookup } = await openIn(cwd, [{ type: "server", retries: 0, ...options }]);
  return (await lookup.lookupBundleIdentifiers(name))?.identifiers.map(({ packageName }) => packageName);
}

describe("on a Rookery server", () => {
  test("the names are exact, in a scope too, and last offline", async () => {
    const others = ["acme.linter", "acme.lint.x", "acme.lint_x", "x-acme.lint", "@my-co/lint.x", "@my-co/lint-cli"];
    const { url } = await serverWith(["acme.lint", "acme.lint-cli", "acme.lint-cli-linux", ...others]);
    const cwd = temporaryFolder();
    const all = ["acme.lint", "acme.lint-cli", "acme.lint-cli-linux"];

    expect(await namesUnder("acme.lint", { url }, cwd)).toEqual(all);
    expect(await namesUnder("acme.lint-absent", { url })).toEqual(all);
    expect(await namesUnder("acme", { url })).toBeUndefined();
    const main = await startRegistry();
    expect(await namesUnder("@my-co/lint", { url: main.url, scopes: { "@my-co": url } })).toEqual(["@my-co/lint-cli"]);
    expect(main.requests).toEqual([]);
    expect(await namesUnder("acme.lint", { url, offline: true }, cwd)).toEqual(all);
    await expect(namesUnder("acme.linter", { url, offline: true }, cwd)).rejects.toMatchObject({ code: "OFFLINE" });
    expect((await fetch(`${url}/-/rookery/v1/names?under=..`)).status).toBe(400);
  });

  test("each caller gets only what it may read", async () => {
    const server = await serverWith(["a", "a-cli", "a-secret", "b"], { private: true });
    const { url } = server;
    await restrict(server, "a-secret");
    const limited = await server.addUser("ci", { limitedTo: ["a-cli"], limitReads: true });

    expect(await namesUnder("a", { url, token: server.token })).toEqual(["a", "a-cli", "a-secret"]);
    expect(await namesUnder("a", { url, token: await server.addUser("reader") })).toEqual(["a", "a-cli"]);
    expect(await namesUnder("a", { url, token: limited })).toEqual(["a-cli"]);
    await expect(namesUnder("b", { url, token: limited })).rejects.toMatchObject({ code: "ACCESS_DENIED" });
    await expect(namesUnder("a", { url })).rejects.toMatchObject({ code: "ACCESS_DENIED" });
  });

  test("an upstream's names are added, but for those that are blocked or restricted there", async () => {
    const upstream = await serverWith(["a", "a-up", "a-blocked", "a-secret"]);
    await restrict(upstream, "a-secret");
    const settings = { upstream: upstream.url, upstreamToken: upstream.token, upstreamBlock: ["a-blocked"] };
    const { url, token } = await serverWith(["a-here"], settings);

    expect(await namesUnder("a", { url, token })).toEqual(["a", "a-here", "a-secret", "a-up"]);
    expect(await namesUnder("a", { url })).toEqual(["a", "a-here", "a-up"]);
  });

  test("the upstream hears no name that was published here, and its outage hides a restricted one", async () => {
    const upstream = await startRegistry({ "/mine-theirs": packument({ "1.0.0": {} }) });
    const server = await serverWith(["mine", "hidden"], { upstream: upstream.url });
    await restrict(server, "hidden");
    await fetch(`${server.url}/mine-theirs`);
    upstream.requests.length = 0;
    const ask = async (name: string): Promise<string> => {
      const response = await fetch(`${server.url}/-/rookery/v1/names?under=${name}`);
      return `${response.status} ${(await response.text()).replaceAll(name, "NAME")}`;
    };

    expect(await ask("mine")).toBe('200 {"names":["NAME","NAME-theirs"]}');
    expect(await ask("hidden")).toBe('200 {"names":[]}');
    expect(upstream.requests.filter(({ path }) => /mine|hidden/.test(path))).toEqual([]);

    upstream.routes["/-/ping"] = (response) => response.writeHead(502).end();
    const [hidden, unknown] = await Promise.all([ask("hidden"), ask("unknown")]);
    expect(unknown).toMatch(/^503 /);
    expect(hidden).toBe(unknown);
  });
});

describe("on another registry", () => {
  const one = packument({ "1.0.0": {} });
  const searchFrom = (from: number): string => `/-/v1/search?text=a&size=250&from=${from}`;
  const hits = (names: string[], total: number): Route => ({
    objects: names.map((name) => ({ package: { name, version: "1.0.0" } })),
    total,
  });
  const status =
    (code: number): Route =>
    (response) =>
      response.writeHead(code).end();

  test("the search is read to its end, and its hits are checked", async () => {
    const { url, requests, routes } = await startRegistry({
      "/a": one,
      "/a-cli": one,
      [searchFrom(0)]: hits(["ab", "a-gone", "../a-x"], 4),
      // As Verdaccio answers.
      [searchFrom(3)]: { objects: [{ package: { name: "a-cli", "dist-tags": { latest: "1.0.0" } } }], total: 1 },
    });

    expect(await namesUnder("a", { url })).toEqual(["a", "a-cli"]);
    expect(requests.filter(({ path }) => path.includes("rookery"))).toEqual([]);

    routes[searchFrom(3)] = status(404);
    await expect(namesUnder("a", { url })).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  });

  test.each([403, 404, 405])("a search that answers %i leaves the bare name, offline too", async (code) => {
    const { url } = await startRegistry({ "/a": one, [searchFrom(0)]: status(code) });
    const cwd = temporaryFolder();

    expect(await namesUnder("a", { url }, cwd)).toEqual(["a"]);
    expect(await namesUnder("a", { url, offline: true }, cwd)).toEqual(["a"]);
  });

  test("an outage of the search is no shorter list", async () => {
    const { url } = await startRegistry({ "/a": one, [searchFrom(0)]: status(503) });

    await expect(namesUnder("a", { url })).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  });
});
