// Runs in the folder that ../loaders.test.ts fills. The home is below a node_modules on purpose.
import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { setImmediate as tick } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { Worker } from "node:worker_threads";
import { hostLoader, MultiModuleLoader, openRepository } from "../../../../dist/repository/index.js";
import { ThemeLoader, themes } from "./theme-loader.js";

const home = resolve("home");
const repository = await openRepository({ home, storages: [{ type: "params", bundles: ["bundles/*.tgz"] }] });
const { loaders } = repository;
const loader = await repository.load(["modern", "common"]);
const host = hostLoader(pathToFileURL("host.js"), ["api"]);
const { Base } = await import(pathToFileURL("node_modules/api/index.js"));
const NOT_MINE = { name: "RookeryError", code: "NOT_IN_LOADER" };

test("ESM and CommonJS load each other, with all that Node offers", async () => {
  const modern = await loader.import("modern");
  assert.deepEqual([modern.leaf.version, modern.inner, modern.self, modern.awaited], [1, "esm", "esm", "late"]);
  assert.equal((await modern.later()).default, loader.require("common"));
  assert.equal(readFileSync(modern.asset, "utf8"), "modern");
  assert.equal(loader.require("modern/dual"), "cjs");
  assert.match(loader.resolve("modern/dual"), /^file:.*\/dual\.js$/);
  assert.equal((await loader.import("modern/open/data.json", { with: { type: "json" } })).default.answer, 42);
  assert.throws((await loader.import("modern/open/mapped.js")).fail, { stack: /mapped\.ts:5:9/ });
  assert.deepEqual(await once((await loader.import("modern/open/spawn.js")).default(), "message"), [1]);
  await assert.rejects(loader.import("modern/dual.js"), { code: "ERR_PACKAGE_PATH_NOT_EXPORTED" });
});

test("the same content is one instance, and a new version loads beside it", async () => {
  assert.equal((await repository.import("leaf@2")).version, 2);
  assert.equal(await repository.import("modern"), await loader.import("modern"));
  assert.equal((await repository.import("modern@^1/dual")).default, "esm");
  assert.equal((await repository.import("ping")).pong.ping.pong, await repository.import("pong"));
  await assert.rejects(repository.import("modern/dual@1"), { code: "INVALID_IDENTIFIER" });
});

test("only what the root sees is a loader's", async () => {
  for (const specifier of [
    "leaf",
    "api",
    "fs",
    "node:fs",
    "./x.js",
    home,
    "common/../leaf",
    "common/%2E%2e/leaf",
    "",
  ]) {
    await assert.rejects(loader.import(specifier), NOT_MINE);
    assert.throws(() => loader.require(specifier), NOT_MINE);
  }
});

test("an undeclared import gets a hint, and other failures come through unchanged", async () => {
  const multi = MultiModuleLoader.create([loader, await repository.load("leaf")]);
  const words = /modern@1\.0\.0 imports leaf without declaring it/;
  const hinted = { hint: words, message: words, stack: words };
  await assert.rejects(multi.import("modern/open/sloppy.js"), { code: "ERR_MODULE_NOT_FOUND", ...hinted });
  assert.throws(() => multi.require("modern/open/sloppy.cjs"), { code: "MODULE_NOT_FOUND", ...hinted });
  assert.throws(
    () => multi.require("modern/open/broken.cjs"),
    (error) => error.code === "MODULE_NOT_FOUND" && !error.hint,
  );
  globalThis.planted = await host.import("absent").catch((error) => error);
  await assert.rejects(multi.import("modern/open/throws.js"), (error) => error === globalThis.planted);
});

test("a resource is searched in order, and never leaves its bundle", async () => {
  const read = (path) => Promise.all(loader.findResources(path).map((resource) => text(resource.stream())));
  assert.deepEqual(await read("notes.txt"), ["modern", "common"]);
  assert.deepEqual(await read("modern/notes.txt"), ["modern", "nested"]);
  const { bundle, path } = loader.findResource("./common/notes.txt");
  assert.deepEqual([bundle, path], ["common", "notes.txt"]);
  for (const outside of ["../common/notes.txt", "/notes.txt", "modern", "", "a\0b", "notes.txt/x"]) {
    assert.equal(loader.findResource(outside), undefined);
  }
});

test("MultiModuleLoader asks the parent first, and reduces its list", async () => {
  const [one, two] = [await repository.load("leaf@1"), await repository.load("leaf@2")];
  const child = MultiModuleLoader.create([two], one);
  assert.equal(child.require("leaf").version, 1);
  assert.equal(MultiModuleLoader.create([loader, two, one]).require("leaf").version, 2);
  assert.equal(MultiModuleLoader.create([one, one]), one);
  assert.equal(MultiModuleLoader.create([one, child]), child);
  assert.throws(() => MultiModuleLoader.create([]).resolve("leaf"), NOT_MINE);
  assert.throws(() => MultiModuleLoader.create([{}]), { code: "INVALID_CONFIGURATION" });
});

test("a parent lends its own instances", async () => {
  assert.ok((await repository.import("plugin", { parent: host })).default instanceof Base);
  assert.equal((await host.import("core")).default, "core");
  await assert.rejects(repository.load("plugin@2", { parent: host }), { code: "UNSATISFIABLE", message: /1\.0\.0/ });
  assert.throws(() => hostLoader(resolve("host.js"), ["absent"]), { code: "BUNDLE_NOT_FOUND" });
  const parent = MultiModuleLoader.create([await repository.load("api@2"), loader]);
  assert.ok((await repository.import("plugin@2", { parent })).default instanceof (await parent.import("api")).Base);
});

test("folders and tarballs load in order", async () => {
  symlinkSync(resolve("node_modules"), "plain/outside", "junction");
  const tarballs = ["common-1.0.0", "leaf-2.0.0", "leaf-1.0.0", "plugin-1.0.0"].map((name) => `bundles/${name}.tgz`);
  const paths = await repository.loadPaths(["plain", ...tarballs], { parent: host });
  assert.deepEqual([paths.require("plain"), paths.require("common").leaf.version], ["plain", 2]);
  assert.ok((await paths.import("plugin")).default instanceof Base);
  assert.deepEqual(
    paths.findResources("notes.txt").map(({ bundle }) => bundle),
    ["plain", "common"],
  );
  assert.equal(paths.findResource("outside/api/index.js"), undefined);
  await assert.rejects(repository.loadPaths("absent"), { code: "BUNDLE_NOT_FOUND" });
});

test("a worker and a child process get the same modules from an identifier", async () => {
  const plugins = await repository.load("plugin", { parent: host });
  const identifier = loaders.identifierOf(plugins);
  assert.equal(await loaders.loaderOf(identifier), plugins);
  assert.equal(loaders.identifierOf(await repository.load("plugin", { parent: host })), identifier);
  const workerData = { home, identifier, parameters: repository.lookup.getLocalConfigurationUserParameters() };
  const program = new URL("elsewhere.js", import.meta.url);
  const others = [new Worker(program, { workerData }), fork(program, [JSON.stringify(workerData)])];
  for (const [report] of await Promise.all(others.map((other) => once(other, "message")))) {
    assert.deepEqual(report, { url: plugins.resolve("plugin"), shared: true });
  }
});

test("a program's own loader loads, lends, and is asked through those that include it", async () => {
  symlinkSync(resolve("node_modules/api"), "linked-api", "junction");
  const own = new ThemeLoader("linked-api", loader);
  assert.equal((await own.import("api")).Base, Base);
  assert.equal(own.require("common"), loader.require("common"));
  assert.equal(own.findResource("api/index.js").bundle, "api");
  assert.throws(() => own.require("leaf"), NOT_MINE);

  const plugins = await repository.load("plugin", { parent: own });
  assert.ok((await plugins.import("plugin")).default instanceof Base);
  const resource = { bundle: "api", path: "made.txt", url: new URL("data:,made") };
  Object.assign(own, { require: (specifier) => `own ${specifier}`, findResources: () => [resource] });
  assert.equal(plugins.require("api/x"), "own api/x");
  assert.equal(plugins.findResource("made.txt"), resource);

  for (const bundles of [undefined, [{ name: "api", folder: "relative" }], [{ name: "api", folder: home }]]) {
    const parent = Object.assign(new ThemeLoader("plain", loader), { bundles });
    await assert.rejects(repository.load("plugin", { parent }), { code: "INVALID_CONFIGURATION", message: /bundles/ });
  }
});

test("a resolver identifies a program's own loader, also inside another and for a worker", async () => {
  const own = new ThemeLoader("node_modules/api");
  const plugins = await repository.load("plugin", { parent: own });
  assert.throws(() => loaders.identifierOf(plugins), { message: "No loader resolver knows this ThemeLoader" });
  const before = loaders.identifierOf(loader);

  loaders.register("themes", themes);
  assert.equal(loaders.identifierOf(loader), before);
  assert.equal(loaders.identifierOf(own), "themes:node_modules/api");
  assert.equal((await loaders.loaderOf("themes:a:b")).folder, "a:b");
  assert.equal(await loaders.loaderOf("themes:gone"), undefined);
  const combined = MultiModuleLoader.create([loader, own]);
  assert.equal(await loaders.loaderOf(loaders.identifierOf(combined)), combined);
  const identifier = loaders.identifierOf(plugins);
  await repository.pruneStore();
  const workerData = { home, identifier, parameters: repository.lookup.getLocalConfigurationUserParameters() };
  const [report] = await once(new Worker(new URL("elsewhere.js", import.meta.url), { workerData }), "message");
  assert.deepEqual(report, { url: plugins.resolve("plugin"), shared: true });

  assert.throws(() => loaders.register("themes", themes), { code: "CONFLICT" });
  assert.deepEqual([loaders.unregister("themes"), loaders.unregister("themes")], [true, false]);
  const warned = once(process, "warning");
  assert.equal(await loaders.loaderOf(identifier), undefined);
  assert.match((await warned)[0].message, /needs the resolver "themes", which is not registered/);
});

test("a resolver that misbehaves is named, and does not stop a load", async () => {
  for (const name of ["", "a:b", "a b", undefined]) {
    assert.throws(() => loaders.register(name, themes), { code: "INVALID_IDENTIFIER" });
  }
  const named = { code: "INVALID_CONFIGURATION", message: /^The loader resolver "bad"/ };
  assert.throws(() => loaders.register("bad", { identifierOf() {} }), named);
  for (const answer of [() => 7, () => "", async () => "late", () => assert.fail("broken")]) {
    loaders.register("bad", { identifierOf: answer, loaderOf: answer });
    assert.throws(() => loaders.identifierOf(loader), named);
    await assert.rejects(loaders.loaderOf("bad:x"), named);
    assert.equal((await repository.loadPaths("plain")).require("plain"), "plain");
    loaders.unregister("bad");
  }
});

test("the registry keeps no loader alive", async () => {
  const weak = new WeakRef(await repository.load(["leaf", "ping"]));
  const identifier = loaders.identifierOf(weak.deref());
  await tick();
  globalThis.gc();
  assert.equal(weak.deref(), undefined);
  assert.equal((await loaders.loaderOf(identifier)).require("leaf").version, 2);
});

test("unknown and changed content has no loader, and a prune drops only the records of what is gone", async () => {
  for (const unknown of ["0".repeat(32), "../format-version"]) assert.equal(await loaders.loaderOf(unknown), undefined);
  cpSync("plain/index.js", "draft/index.js");
  const identifier = loaders.identifierOf(await repository.loadPaths("draft"));
  writeFileSync("draft/index.js", "changed");
  assert.equal(await loaders.loaderOf(identifier), undefined);
  const kept = loaders.identifierOf(loader);
  rmSync("draft", { recursive: true });
  await repository.pruneStore();
  assert.ok(!readdirSync("home/loaders").includes(identifier));
  assert.equal(await loaders.loaderOf(kept), loader);
});
