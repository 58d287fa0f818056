// What a version's page says and offers. `bundle.test.ts` has the page as a whole.
import { expect, test } from "vitest";
import { claimedBuildOf } from "../../../bundle/archive/provenance.js";
import { commitOf, requirementsOf } from "../../../server/web/bundle/manifest-fields.js";
import { BULK_ROUTE, serveAdvisories } from "../../support/advisories.js";
import { bundleTarball } from "../../support/bundles.js";
import { packument, startRegistry } from "../../support/registry.js";
import { put, startTestServer, type TestServer } from "../../support/server.js";
import { send } from "../../support/shared-catalog.js";
import { addTrust, exchange, provenanceOf, requestWith, startIssuer, SUBJECT } from "../trust/support.js";
import { readBundlePage } from "./bundle-page.js";

const reader = (server: TestServer) => (path: string, token?: string) => readBundlePage(server.url, path, token);
const administer = (server: TestServer, list: string, body: object) =>
  send(server.url, `POST /-/rookery/v1/admin/${list}`, body);

test.each([
  [{ engines: { node: ">=8", npm: 6 } }, { engines: "node >=8, npm 6" }],
  [{ engines: ["node >=0.4", { rhino: "*" }] }, { engines: "node >=0.4, rhino *" }],
  [
    { engines: "node >= 0.4", os: "linux" },
    { engines: "node >= 0.4", os: "linux" },
  ],
  [
    { os: ["!win32", null], cpu: ["x64", "arm64"], libc: "musl" },
    { os: "!win32", cpu: "x64, arm64", libc: "musl" },
  ],
  [{ engines: {}, os: [], cpu: "", libc: true }, {}],
])("%j runs on %j", (manifest, expected) => {
  expect(requirementsOf(manifest)).toEqual({ engines: "", os: "", cpu: "", libc: "", ...expected });
});

test.each([
  {
    buildDefinition: {
      externalParameters: { workflow: { repository: "https://forge.example/a", path: "ci.yml" } },
      resolvedDependencies: [{ uri: "git+https://forge.example/a@refs/heads/main", digest: { gitCommit: "abc" } }],
    },
  },
  { invocation: { configSource: { uri: "https://forge.example/a", digest: { sha1: "abc" }, entryPoint: "ci.yml" } } },
])("provenance names the build in %j", (predicate) => {
  const text = JSON.stringify({ dsseEnvelope: { payload: btoa(JSON.stringify({ predicate })) } });
  expect(claimedBuildOf(text)).toEqual({ repository: "https://forge.example/a", commit: "abc", workflow: "ci.yml" });
});

test("a CI job is shown as verified, and its provenance as a claim", async () => {
  const [server, issuer] = [await startTestServer(), await startIssuer()];
  await server.publish({ name: "a", version: "1.0.0" });
  await addTrust(server.url, "a", issuer.url);
  const { token } = (await exchange(server.url, "a", await issuer.sign())).json;
  const manifest = { name: "a", version: "2.0.0" };
  const tarball = bundleTarball(manifest);
  const predicate = { invocation: { configSource: { uri: "https://forge.example/a" } } };
  await put(server.url, "a", requestWith(manifest, tarball, provenanceOf(manifest, tarball, { predicate })), token);
  const { text } = await reader(server)("a");
  expect(text).toContain(`CI job ${SUBJECT} This server verified`);
  expect(text).toContain("has not checked its signature. Claims to be built from forge.example/a");
  expect((await reader(server)("a/v/1.0.0")).text).toContain("Publisher admin Provenance None");
});

test("the commit links into the repository only where its address is known", () => {
  const gitHead = "0123456789".repeat(4);
  expect(commitOf({ gitHead, repository: "acme/a" })?.href).toBe(`https://github.com/acme/a/tree/${gitHead}`);
  expect(commitOf({ gitHead, repository: "https://forge.example/acme/a" })).toEqual({ text: "012345678901" });
  expect(commitOf({ gitHead: "../..", repository: "acme/a" })).toBeUndefined();
});

test("a name stays text in a shell, and npm is offered unless it would leave a dependency out", async () => {
  const needing = (entry: unknown, more = {}) => ({ rookery: { dependencies: { b: entry } }, ...more });
  const upstream = await startRegistry({
    "/it's*": packument({ "1.0.0": {} }),
    "/-g": packument({ "1.0.0": {} }),
    "/a": packument({
      "1.0.0": needing("1", { dependencies: { b: "1" } }),
      "2.0.0": needing({ range: "1", kinds: ["build"] }),
      "3.0.0": needing({ range: "1", optional: true }),
      "4.0.0": needing("1", { peerDependencies: { b: "1" }, peerDependenciesMeta: { b: { optional: true } } }),
    }),
  });
  const server = await startTestServer({ upstream: upstream.url });
  const read = reader(server);
  expect((await read("it's*")).text).toContain(`npm install 'it'\\''s*@1.0.0' --registry=${server.url}/`);
  expect((await read("-g")).text).toContain(`rookery add --server=${server.url}/ -- -g@1.0.0`);
  const pages = await Promise.all([1, 2, 3, 4].map((major) => read(`a/v/${major}.0.0`)));
  expect(pages.map(({ text }) => text.includes("npm install"))).toEqual([true, true, false, false]);
});

test("npm is not offered if it would leave out what a dependency needs", async () => {
  const server = await startTestServer();
  await server.publish({ name: "deep", version: "1.0.0", dependencies: { middle: "1" } });
  await server.publish({ name: "deep", version: "2.0.0", rookery: { dependencies: { lost: "1" } } });
  for (const major of [1, 2]) {
    await server.publish({ name: "middle", version: `${major}.0.0`, dependencies: { deep: `^${major}` } });
    await server.publish({ name: "top", version: `${major}.0.0`, dependencies: { middle: `^${major}` } });
  }
  expect((await reader(server)("top/v/1.0.0")).text).toContain("npm install top@1.0.0");
  const { text } = await reader(server)("top");
  expect(text).toContain("npm would leave out lost, which deep needs");
  expect(text).not.toContain("npm install");
});

test("an old version's link to all dependents keeps to that version", async () => {
  const server = await startTestServer();
  for (const version of ["1.0.0", "2.0.0"]) await server.publish({ name: "a", version });
  for (const name of "bcdefghijkl") await server.publish({ name, version: "1.0.0", dependencies: { a: "*" } });
  expect((await reader(server)("a/v/1.0.0")).html).toContain('/a/dependents?version=1.0.0">All 11 dependents');
});

test("an upstream hears only its own names, once, and its failure is not shown as a clean audit", async () => {
  const upstream = await startRegistry({ "/far": packument({ "1.0.0": {} }), "/mine": packument({ "1.0.0": {} }) });
  const server = await startTestServer({ upstream: upstream.url });
  const read = reader(server);
  await server.publish({ name: "mine", version: "1.0.0" });
  expect((await read("mine")).text).toContain("This server has no advisory");
  expect(upstream.requests.map(({ path }) => path)).not.toContain(BULK_ROUTE);
  for (const path of ["far", "far/versions"]) {
    expect((await read(path)).text).toContain("advisories are unknown");
    expect((await read(path)).text).not.toMatch(/has (?:no|an) advisory/);
  }
  const questions = serveAdvisories(upstream, { far: [{ range: "<2", url: "javascript:alert(1)" }] });
  await expect.poll(async () => (await read("far")).text).toContain("high A flaw in far");
  expect((await read("far")).html).not.toContain("javascript:");
  expect(questions).toEqual([{ far: ["1.0.0"] }]);
});

test("a version that is too young or on the block-list says so, and is not called missing", async () => {
  const old = "2020-01-01T00:00:00.000Z";
  const time = { "1.0.0": old, "1.1.0": old, "2.0.0": new Date().toISOString() };
  const upstream = await startRegistry({
    "/a": { ...packument({ "1.0.0": {}, "1.1.0": {}, "2.0.0": {} }), time },
    "/young": packument({ "1.0.0": {} }),
  });
  const server = await startTestServer({ upstream: { url: upstream.url, minimumAge: "3d", block: ["a@1.1.0"] } });
  const read = reader(server);
  expect((await read("a")).text).toContain("The newer version 2.0.0 is younger than this server's minimum age");
  expect((await read("a/versions")).text).toMatch(/2\.0\.0 withheld It is younger.*1\.1\.0 blocked It is blocked/);
  for (const path of ["a/v/2.0.0", "a/v/2.0.0/files", "a/diff?to=2.0.0", "young", "young/versions"]) {
    expect(await read(path), path).toMatchObject({
      status: 403,
      text: expect.stringContaining("minimum age") as string,
    });
  }
});

test("a graph that fails for a blocked version says why it is blocked", async () => {
  const server = await startTestServer();
  for (const version of ["1.0.0", "2.0.0"]) await server.publish({ name: "a", version });
  await server.publish({ name: "app", version: "1.0.0", dependencies: { a: "1" } });
  const reason = /a@1\.0\.0 would fit, but it is blocked on this server: \S*Leaks/;
  await administer(server, "blocks", { spec: "a@1", reason: "Leaks" });
  expect((await reader(server)("app/graph")).text).toMatch(reason);
});

test("where every version is blocked, each has its reason, and only an administrator is led to the blocks", async () => {
  const server = await startTestServer();
  const read = reader(server);
  for (const version of ["1.0.0", "2.0.0"]) await server.publish({ name: "a", version });
  const blocks = { "a@1": "Leaks", "a@2": "Mines coins", "never-*": "Squatters" };
  await Promise.all(Object.entries(blocks).map(([spec, reason]) => administer(server, "blocks", { spec, reason })));
  for (const path of ["a", "a/versions", "a/v/1.0.0"]) {
    const { status, text, html } = await read(path);
    expect([status, text]).toEqual([403, expect.stringMatching(/No version of a can.*Mines coins.*Leaks/)]);
    expect(html).not.toContain("/admin/");
  }
  expect((await read("a/graph")).text).toContain("Mines coins");
  const { text, html } = await read("never-seen", server.token);
  expect([text, html]).toEqual([
    expect.stringContaining("Squatters"),
    expect.stringContaining("blocks?spec=never-seen"),
  ]);
});
