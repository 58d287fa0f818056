// Installs from registries that behave as other makers' do.
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { brotliCompressSync, constants, gunzipSync, gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { defaultRegistryUrl } from "../../../http/registry-host.js";
import { openRepository, type RepositoryOptions } from "../../../repository/index.js";
import { inTurn, status } from "../../storage/server/support.js";
import { bundleTarball, type Files, integrityOf, temporaryFolder } from "../../support/bundles.js";
import { rookery } from "../../support/cli.js";
import { packument, type Route, startRegistry } from "../../support/registry.js";
import { download, startTestServer } from "../../support/server.js";
import { registryWith } from "./support.js";

const TARBALL = bundleTarball({ name: "a", version: "1.0.0" }, { noise: randomBytes(50_000) });
const listing = (tarball: string, bytes = TARBALL) =>
  packument({ "1.0.0": { dist: { tarball, integrity: integrityOf(bytes) } } });
const sending =
  (bytes: Buffer, encoding?: string): Route =>
  (response) =>
    response.writeHead(200, encoding ? { "content-encoding": encoding } : {}).end(bytes);
const projectWith = (dependencies: object, files: Files = {}) =>
  temporaryFolder({ "package.json": { dependencies }, ...files });

/** With an empty home. */
async function open(cwd: string, server: string, options: RepositoryOptions = {}) {
  const repository = await openRepository({ cwd, server, home: temporaryFolder(), ...options });
  onTestFinished(() => repository.close());
  return repository;
}
const install = async (...where: Parameters<typeof open>) => (await open(...where)).install();

/** Installs the project's lock elsewhere. */
async function installLockOf(folder: string, server: string) {
  const files = ["package.json", "rookery.lock"].map((name) => [name, readFileSync(join(folder, name))]);
  return (await open(temporaryFolder(Object.fromEntries(files)), server)).install({ frozen: true });
}

test("a tarball on another path gets the registry's token, or the login for that path", async () => {
  const { url, requests } = await startRegistry({
    "/npm/a": listing("/projects/a.tgz"),
    "/projects/a.tgz": status(302, { location: "/files/a.tgz" }),
    "/files/a.tgz": sending(TARBALL),
  });
  const host = url.slice("http:".length);
  const npmrc = `${host}/npm/:_authToken=npm\n${host}/files/:_authToken=files`;
  await install(projectWith({ a: "1" }, { ".npmrc": npmrc }), `${url}/npm`);
  await install(projectWith({ a: `${url}/files/a.tgz` }, { ".npmrc": npmrc }), `${url}/npm`);
  const sent = requests.filter(({ path }) => !path.startsWith("/npm/")).map(({ headers }) => headers.authorization);
  expect(sent).toEqual(["Bearer npm", "Bearer files", "Bearer files"]);
});

test.for([
  ["compressed again", gzipSync(TARBALL), "gzip"],
  ["compressed twice more", brotliCompressSync(gzipSync(TARBALL)), "gzip, br"],
  ["only labelled", TARBALL, "gzip"],
  ["wrongly labelled", TARBALL, "br"],
] as const)("a tarball that is %s has its own hash", async ([, bytes, encoding]) => {
  const { url } = await startRegistry({ "/a": listing("/a.tgz"), "/a.tgz": sending(bytes, encoding) });
  const folder = projectWith({ a: `${url}/a.tgz` });
  await install(folder, url);
  expect(readFileSync(join(folder, "rookery.lock"), "utf8")).toContain(integrityOf(TARBALL));
  expect(await install(projectWith({ a: "1" }), url)).toMatchObject({ bundles: 1 });
  const cache = await startTestServer({ upstream: url });
  expect(integrityOf(await download(`${cache.url}/a/-/a-1.0.0.tgz`))).toBe(integrityOf(TARBALL));
});

test("a plain tar at a URL keeps its locked hash behind a proxy that compresses it", async () => {
  const tar = gunzipSync(TARBALL);
  const { url, routes } = await startRegistry({ "/a.tar": sending(tar) });
  const folder = projectWith({ a: `${url}/a.tar` });
  await install(folder, url);
  routes["/a.tar"] = sending(gzipSync(tar), "gzip");
  expect(await installLockOf(folder, url)).toMatchObject({ bundles: 1 });
});

test("a tarball is limited in size once it is decoded, and cannot decode to nothing for ever", async () => {
  const emptyBlocks = Buffer.alloc(2_000_000, Buffer.of(0, 0, 0, 0xff, 0xff));
  const { url } = await startRegistry({
    "/large.tgz": sending(gzipSync(gzipSync(Buffer.alloc(500_000), { level: 0 })), "gzip"),
    "/endless.tgz": sending(
      Buffer.concat([gzipSync(TARBALL, { finishFlush: constants.Z_SYNC_FLUSH }), emptyBlocks]),
      "gzip",
    ),
  });
  const options = { limits: { packedBytes: 100_000 }, parameters: { "server.retries": "0" } };
  await expect(install(projectWith({ a: `${url}/large.tgz` }), url, options)).rejects.toThrow("packedBytes");
  await expect(install(projectWith({ a: `${url}/endless.tgz` }), url, options)).rejects.toThrow("far larger");
});

test.for(["@s/a/-/@s/a-1.0.0.tgz", "@s%2fa/-/@s%2fa-1.0.0.tgz"])(
  "Artifactory's path %s works everywhere",
  async (path) => {
    const bytes = bundleTarball({ name: "@s/a", version: "1.0.0" });
    const { url } = await startRegistry({ "/@s%2Fa": listing(`/${path}`, bytes), [`/${path}`]: sending(bytes) });
    const folder = projectWith({ "@s/a": "1" });
    await install(folder, url);
    expect(await installLockOf(folder, url)).toMatchObject({ bundles: 1 });
    const cache = await startTestServer({ upstream: url });
    expect(await download(`${cache.url}/${path}`)).toEqual(bytes);
    expect((await fetch(`${cache.url}/@s/a/-/@other/a-1.0.0.tgz`)).status).toBe(404);
  },
);

test("a tarball on the default registry comes from the configured one", async () => {
  const address = `${defaultRegistryUrl().href}a/-/a-1.0.0.tgz`;
  const { url } = await startRegistry({ "/npm/a": listing(address), "/npm/a/-/a-1.0.0.tgz": sending(TARBALL) });
  // Were the address not moved, its request would end at this proxy.
  const files = { ".npmrc": `https-proxy=${(await startRegistry()).url}\nnoproxy=127.0.0.1` };
  expect(await install(projectWith({ a: address }, files), `${url}/npm`)).toMatchObject({ bundles: 1 });
  const found = await (await open(projectWith({}, files), `${url}/npm`)).lookup.lookupBundle("a");
  expect(await buffer(await found!.open())).toEqual(TARBALL);
});

test("the command says once that it waits", async () => {
  const { url, routes } = await registryWith({ "a@1.0.0": {}, "b@1.0.0": {} });
  for (const path of ["/a", "/b"]) routes[path] = inTurn(status(429), status(429), status(429), routes[path]!);
  const cwd = projectWith({ a: "1", b: "1" }, { ".npmrc": "fetch-retries=3\nfetch-retry-maxtimeout=5" });
  const { status: exit, stderr } = await rookery(["install", "--server", url], { cwd });
  expect(stderr.match(/^warning.*/gm)).toEqual([
    `warning: waiting to retry requests to ${url}: the server answered 429`,
  ]);
  expect(exit).toBe(0);
});

test.for(["/a", "/a/-/a-1.0.0.tgz"])("a signal ends the wait for %s", async (path) => {
  const { url, routes } = await registryWith({ "a@1.0.0": {} });
  routes[path] = status(429, { "retry-after": 60 });
  const stop = new AbortController();
  const repository = await open(projectWith({ a: "1" }), url, { onWarning: () => stop.abort() });
  await expect(repository.install({ signal: stop.signal })).rejects.toThrow("aborted");
});

test("fetch-timeout ends a silence", async () => {
  const { url } = await startRegistry({ "/a": () => undefined });
  const folder = projectWith({ a: "1" }, { ".npmrc": "fetch-timeout=50\nfetch-retries=0" });
  await expect(install(folder, url)).rejects.toThrow("50 ms");
});

test("a registry that drops the rookery field is named, also where the store has the tarball", async () => {
  const { url, routes, tarballs } = await registryWith({
    "a@1.0.0": { rookery: { dependencies: { b: "[1)" } } },
    "b@1.0.0": {},
  });
  const heard: string[] = [];
  const options = { home: temporaryFolder(), onWarning: (message: string) => heard.push(message) };
  expect(await install(projectWith({ a: "1" }), url, options)).toMatchObject({ bundles: 2, warnings: [] });

  routes["/a"] = listing("/a/-/a-1.0.0.tgz", tarballs["a@1.0.0"]);
  const warning = expect.stringMatching(new RegExp(`^a@1.0.0 .* rookery.dependencies \\(b\\).* ${url}/ `));
  expect((await install(projectWith({ a: "1" }), url, options)).warnings).toEqual([warning]);
  await (await open(projectWith({}), url, options)).load("a");
  expect(heard).toEqual([warning]);
});

test("the reason for a block is shown for a locked version, and for a range", async () => {
  const { url } = await registryWith({ "a@1.0.0": {}, "a@2.0.0": {}, "b@1.0.0": { dependencies: { a: "^2" } } });
  const server = await startTestServer({ upstream: url, upstreamBlock: ["a@>=2"] });
  const locked = projectWith({ a: "^2" });
  await install(locked, url);
  const reason = /a@2\.0\.0 .*is blocked on this server by the entry "a@>=2"/;

  await expect(installLockOf(locked, server.url)).rejects.toThrow(reason);
  await expect(install(projectWith({ b: "1" }), server.url)).rejects.toThrow(reason);
  const repository = await open(projectWith({}), server.url);
  await expect(repository.resolve("a@^2")).rejects.toThrow(reason);
  await expect(repository.info("a@^2")).rejects.toThrow(reason);
  await expect(repository.resolve("a@^3")).rejects.not.toThrow("blocked");
});

test("a registry's refusal of a locked tarball is shown, though it does not list the version", async () => {
  const { url, routes } = await registryWith({ "a@1.0.0": {} });
  const locked = projectWith({ a: "1" });
  await install(locked, url);
  routes["/a"] = packument({ "2.0.0": {} });
  routes["/a/-/a-1.0.0.tgz"] = (response) => response.writeHead(403).end('{"error":"in quarantine"}');
  await expect(installLockOf(locked, url)).rejects.toThrow("in quarantine");
});
