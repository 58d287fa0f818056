// Each limit that the docs state of the command, at its edge and one past it, with a cap on time and heap.
import { readFileSync, realpathSync, renameSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { bundleTarball, type Files, filesBelow, integrityOf, temporaryFolder, writeFiles } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { packument, type Route, startRegistry } from "../support/registry.js";

const MiB = 1024 * 1024;
const METADATA = JSON.stringify(packument({ "1.0.0": {} }));

function run(args: readonly string[], files: Files = {}) {
  const env = { NODE_OPTIONS: "--max-old-space-size=128" };
  return rookery(args, { cwd: temporaryFolder({ "package.json": {}, ...files }), env, timeoutMs: 120_000 });
}

const configured = (parameter: string) => run(["config", "-U", parameter]);
const fromFile = (text: string) => run(["config"], { "rookery.config.json": text });
const locals = (count: number) => Array.from({ length: count }, (_, index) => `s${index}:local`).join();

async function resolveFrom(routes: Record<string, Route>) {
  return run(["resolve", "a", "--server", (await startRegistry(routes)).url, "-U", "server.retries=0"]);
}

function redirected(times: number) {
  const pathOf = (step: number) => (step === 0 ? "/a" : `/step${step}`);
  const routes: Record<string, Route> = { [pathOf(times)]: (response) => response.end(METADATA) };
  for (let step = 0; step < times; step++) {
    routes[pathOf(step)] = (response) => response.writeHead(302, { location: pathOf(step + 1) }).end();
  }
  return resolveFrom(routes);
}

function withMetadataOf(bytes: number) {
  const spaces = Array<Buffer>(255).fill(gzipSync(" ".repeat(MiB)));
  const body = Buffer.concat([gzipSync(METADATA.padEnd(bytes - 255 * MiB)), ...spaces]);
  return resolveFrom({ "/a": (response) => response.writeHead(200, { "content-encoding": "gzip" }).end(body) });
}

function withBundlesOf(length: number) {
  const files = { "b/package.json": { name: "b", version: "1.0.0" } };
  return run(["config", "-U", `params.bundles=${"{b,".padEnd(length - 1, "c")}}`], files);
}

function withWildcardOf(length: number) {
  const script = `export default (build) => build.run({ run: (_, task) => task.files.list("${"*".padEnd(length, "a")}") });`;
  return run(["build"], { "rookery.build.mjs": script });
}

test.for([
  ["storages", 256, "more than 256 entries", (size) => configured(`storages=[${locals(size)}]`)],
  ["levels of storages", 16, "more than 16", (size) => configured(`storages=${"[".repeat(size)}${"]".repeat(size)}`)],
  ["retries", 100, "at most 100", (size) => configured(`server.retries=${size}`)],
  ["characters in a path", 4096, "more than 4096", withBundlesOf],
  ["characters in a wildcard", 4096, "longer than 4096", withWildcardOf],
  ["bytes of configuration", 4 * MiB, "larger than", (size) => fromFile("{} // a comment".padEnd(size))],
  ["levels of JSON", 64, "64 deep", (size) => fromFile(`${'{"$schema":'.repeat(size)}1${"}".repeat(size)}`)],
  ["bytes of a manifest", 4 * MiB, "manifestBytes", (size) => run(["install"], { "package.json": "{}".padEnd(size) })],
  ["redirects", 5, "more than 5 times", redirected],
  ["bytes of metadata", 256 * MiB, "larger than", withMetadataOf],
] as const)("%s: %i, and no more", async ([, most, reason, attempt]) => {
  const [at, past] = await Promise.all([attempt(most), attempt(most + 1)]);
  expect(at).toMatchObject({ status: 0 });
  expect(past.status).toBeGreaterThan(0);
  expect(past.stderr).toMatch(new RegExp(`^error [A-Z_]+: .*${reason}`));
});

const BOMB = "{a,b}".repeat(26);
const named = { name: "a", version: "1.0.0" };
const holding = (manifest: object, files?: Files) => ({ "a.tgz": bundleTarball({ ...named, ...manifest }, files) });
const DEEP = `${"a/".repeat(1900)}file`;

test.for<[string, string[], Files, string]>([
  ["a deep file", ["add", "./a.tgz"], holding({}, { [DEEP]: "" }), "128 folders deep"],
  ["a deep folder", ["add", "./a"], { "a/package.json": named, [`${"a/".repeat(130)}file`]: "" }, "128 folders deep"],
  ["a NUL in a command", ["add", "./a.tgz"], holding({ bin: { "a\0": "a.js" } }, { "a.js": "" }), "holds a NUL"],
  [
    "a member's long command",
    ["install"],
    { "package.json": { workspaces: ["a"] }, "a/package.json": { ...named, bin: { ["n".repeat(256)]: "a.js" } } },
    "255 bytes",
  ],
  ["braces in files", ["pack"], { "package.json": { ...named, files: [BOMB] } }, "4096 choices"],
  ["braces in workspaces", ["install"], { "package.json": { workspaces: [BOMB] } }, "4096 choices"],
  ["braces in pnpm's file", ["install"], { "pnpm-workspace.yaml": `packages: ["${BOMB}"]` }, "4096 choices"],
  ["braces in a filter", ["install", "--filter", `./${BOMB}`], {}, "4096 choices"],
  ["braces in params.bundles", ["config", "-U", `params.bundles=${BOMB}`], {}, "4096 choices"],
])("%s is refused before anything changes", async ([, args, files, reason]) => {
  const cwd = temporaryFolder({ "package.json": {}, ...files });
  const contents = () => filesBelow(cwd).map((path) => [path, readFileSync(join(cwd, path), "latin1")]);
  const before = contents();
  const { stderr } = await rookery(args, { cwd });
  expect(stderr).toMatch(new RegExp(`^error (?!INTERNAL)[A-Z_]+: .*${reason}`));
  expect(contents()).toEqual(before);
});

test("a published version that is refused is not added", async () => {
  const tarball = bundleTarball({ ...named, bin: { "a\0": "a.js" } });
  const routes: Record<string, Route> = { "/a/-/a-1.0.0.tgz": (response) => response.end(tarball) };
  const { url } = await startRegistry(routes);
  const dist = { integrity: integrityOf(tarball), tarball: new URL("/a/-/a-1.0.0.tgz", url).href };
  routes["/a"] = packument({ "1.0.0": { ...named, dist } });
  const cwd = temporaryFolder({ "package.json": "{}" });
  expect((await rookery(["add", "a", "--server", url], { cwd })).stderr).toMatch(/INVALID_MANIFEST: .*holds a NUL/);
  expect([filesBelow(cwd), readFileSync(join(cwd, "package.json"), "utf8")]).toEqual([["package.json"], "{}"]);
});

test("a command whose file lies below another file is left out", async () => {
  expect(await run(["add", "./a.tgz"], holding({ bin: "a.js/b" }, { "a.js": "" }))).toMatchObject({ status: 0 });
});

test.runIf(process.platform === "linux")("a bundle goes though it is deeper than a path can be long", async () => {
  const cwd = temporaryFolder({ "package.json": {}, ...holding({}) });
  await rookery(["add", "./a.tgz"], { cwd });
  const installed = realpathSync(join(cwd, "node_modules/a"));
  writeFiles(installed, { [DEEP]: "" });
  renameSync(temporaryFolder({ [`${"b/".repeat(300)}file`]: "" }), join(installed, dirname(DEEP), "more"));
  expect(await rookery(["remove", "a"], { cwd })).toMatchObject({ status: 0 });
  expect(filesBelow(cwd).filter((path) => path.endsWith("/file"))).toEqual([]);
});
