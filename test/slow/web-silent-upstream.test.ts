// An upstream that hangs would hold a request for a minute, which is past the time that a test may take.
import type { ServerResponse } from "node:http";
import { expect, test } from "vitest";
import { readBundlePage } from "../server/web/bundle-page.js";
import { BULK_ROUTE } from "../support/advisories.js";
import { bundleTarball, integrityOf } from "../support/bundles.js";
import { type Route, startRegistry } from "../support/registry.js";
import { publishRequest, put, readPackument, startTestServer } from "../support/server.js";

const PAGES = ["", "/versions", "/files", "/diff", "/graph", "/dependents", "/v/2.0.0/raw/package.json", "/v/9.0.0"];
const SILENCE = /upstream does not answer/;
const NOT_FOUND = /not found|has no version|There is no bundle/i;

function routesOf(name: string): Record<string, Route> {
  const routes: Record<string, Route> = {};
  const versions = ["1.0.0", "2.0.0"].map((version) => {
    const tarball = bundleTarball({ name, version }, { "README.md": "From afar" });
    routes[`/${name}-${version}.tgz`] = (response) => response.end(tarball);
    return [version, { dist: { integrity: integrityOf(tarball), tarball: `${name}-${version}.tgz` } }] as const;
  });
  return { ...routes, [`/${name}`]: { "dist-tags": { latest: "2.0.0" }, versions: Object.fromEntries(versions) } };
}

async function startWith(routes: Record<string, Route>) {
  const upstream = await startRegistry(routes);
  const server = await startTestServer({ upstream: { url: upstream.url, ttl: 0 } });
  return { server, read: (path: string) => readBundlePage(server.url, path) };
}

test.for([
  ["sends nothing", () => undefined],
  ["stops after its first bytes", (response: ServerResponse) => response.writeHead(200).write("{")],
] as const)("no page waits for an upstream that %s", async ([, hang]) => {
  const routes = { ...routesOf("stale"), ...routesOf("listed") };
  const { server, read } = await startWith(routes);
  await server.publish({ name: "near", version: "1.0.0", dependencies: { unseen: "*", stale: "*" } });
  await readPackument(server.url, "stale");
  const hanging = [...Object.keys(routes).filter((path) => path !== "/listed"), "/unseen", BULK_ROUTE];
  for (const path of hanging) routes[path] = hang;

  const paths = [
    ...["unseen", "stale"].flatMap((name) => PAGES.map((page) => name + page)),
    ...["listed", "listed/files", "listed/diff", "near/graph"],
  ];
  const pages = new Map(await Promise.all(paths.map(async (path) => [path, await read(path)] as const)));
  for (const [path, { status, text }] of pages) {
    expect(text, path).toMatch(SILENCE);
    expect(text, path).not.toMatch(NOT_FOUND);
    expect(status, path).toBe(/^unseen|files|raw|9/.test(path) ? 503 : 200);
  }
  expect(pages.get("stale")?.text).toContain("rookery add stale@2.0.0");
});

test("a hidden name waits as an absent one does, and a late answer fills the cache", async () => {
  const delivering = routesOf("late");
  const held: ServerResponse[] = [];
  let isSilent = false;
  const hold: Route = (response) => held.push(response);
  const routes = new Proxy(delivering, { get: (known, path: string) => (isSilent ? hold : known[path]) });
  const { server, read } = await startWith(routes);
  await put(server.url, "hidden", { ...publishRequest({ name: "hidden", version: "1.0.0" }), access: "restricted" });
  isSilent = true;
  const [hidden, late] = await Promise.all([read("hidden"), read("late")]);
  expect(hidden.status).toBe(503);
  expect(hidden.text).toBe(late.text);

  held.find(({ req }) => req.url === "/late")?.end(JSON.stringify(delivering["/late"]));
  await expect.poll(async () => (await read("late/dependents")).status, { timeout: 20_000 }).toBe(200);
});

test("a download that is only slow is not called silence, and a reload finds it", async () => {
  const routes = { ...routesOf("heavy"), ...routesOf("wordy") };
  const { read } = await startWith(routes);
  let isHurried = false;
  const slowly =
    (body: Uint8Array): Route =>
    (response) => {
      let sent = 0;
      const timer = setInterval(() => {
        if (isHurried) response.end(body.subarray(sent));
        else response.write(body.subarray(sent, ++sent));
      }, 100);
      response.on("close", () => clearInterval(timer));
    };
  routes["/heavy-2.0.0.tgz"] = slowly(bundleTarball({ name: "heavy", version: "2.0.0" }, { "README.md": "From afar" }));
  routes["/wordy"] = slowly(Buffer.from(JSON.stringify(routes["/wordy"])));
  const paths = ["heavy", "heavy/files", "heavy/v/2.0.0/raw/README.md", "wordy", "wordy/versions"];
  for (const { text } of await Promise.all(paths.map(read))) {
    expect(text).toMatch(/The upstream is still sending.* Reload this page in a moment/);
    expect(text).not.toMatch(SILENCE);
  }
  isHurried = true;
  for (const name of ["heavy", "wordy"]) {
    await expect.poll(async () => (await read(name)).text, { timeout: 20_000 }).toContain("From afar");
  }
});

test("in an outage, a version whose tarball was never fetched still has its page", async () => {
  const routes = routesOf("a");
  const { server, read } = await startWith(routes);
  await readPackument(server.url, "a");
  for (const path of Object.keys(routes)) routes[path] = (response) => response.writeHead(403).end();
  const { status, text } = await read("a/v/1.0.0");
  expect([status, text]).toEqual([200, expect.stringMatching(SILENCE)]);
});
