import { existsSync, readdirSync, readFileSync, readlinkSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { PluginEvent, PluginSet } from "../../../repository/index.js";
import { parseLockSides } from "../../../repository/project/lock/file.js";
import { bundleTarball, writeFiles } from "../../support/bundles.js";
import { startHost } from "./set-support.js";

const PEER = { peerDependencies: { api: "^1" } };
const USES_API = { "index.js": 'exports.api = require("api").id;' };
const idsIn = (plugins: PluginSet): string[] => plugins.list().map(({ name, version }) => `${name}@${version}`);

test("the lock is a project's, the same on every machine, and opens on another fitting host", async () => {
  const { publish, open, lock, cwd, registry, warnings } = await startHost();
  publish("mac@1.0.0", { os: ["aix"] });
  publish("a@1.0.0", { ...PEER, optionalDependencies: { mac: "1" } }, USES_API);
  publish("b@1.0.0", { dependencies: { api: "^1" } }, USES_API);
  publish("c@1.0.0", { ...PEER, peerDependenciesMeta: { api: { optional: true } } }, USES_API);
  const { plugins } = await open();
  expect(readdirSync(cwd)).toEqual(["home"]);
  await plugins.add(["a@^1", "b", "c@latest"]);
  const [saved] = parseLockSides(readFileSync(lock), lock);
  expect(saved?.specs).toEqual({ a: "^1", b: "^1.0.0", c: "^1.0.0" });
  expect(Object.keys(saved?.nodes[saved.root]?.dependencies ?? {})).toEqual(["a", "b", "c"]);
  expect(saved?.nodes["mac@1.0.0"]?.os).toEqual(["aix"]);
  expect(plugins.get("a")?.manifest?.version).toBe("1.0.0");

  await (await open({ home: "other", lock: "deep/er.lock" })).plugins.add(["c@latest", "b", "a@^1"]);
  expect(readFileSync(join(cwd, "deep/er.lock"), "utf8")).toBe(readFileSync(lock, "utf8"));
  expect(registry.requests.filter(({ path }) => path.startsWith("/api"))).toEqual([]);

  registry.requests.length = 0;
  const { loaded } = await (await open({ home: "third", api: "1.5.0" })).plugins.importAll<{ api: string }>();
  expect([...loaded.values()].map(({ api }) => api)).toEqual(Array(3).fill("host's 1.5.0"));
  expect(registry.requests.map(({ path }) => path.endsWith(".tgz"))).toEqual([true, true, true]);
  expect(warnings).toEqual([]);
});

test("opening makes no request, with CRLF and a BOM, and when the layout is gone", async () => {
  const { publish, open, lock, cwd, registry } = await startHost();
  publish("a@1.0.0");
  await (await open()).plugins.add("a");
  publish("a@1.1.0");
  registry.requests.length = 0;
  writeFileSync(lock, `\uFEFF${readFileSync(lock, "utf8").replaceAll("\n", "\r\n")}`);
  expect(idsIn((await open()).plugins)).toEqual(["a@1.0.0"]);
  rmSync(join(cwd, "home", "layout"), { recursive: true });
  expect(await (await open()).plugins.import("a")).toMatchObject({ id: "a@1.0.0" });
  expect(registry.requests).toEqual([]);
});

test("a change moves only what it names, and the rest stay the same instances", async () => {
  const { publish, open } = await startHost();
  for (const id of ["a@1.0.0", "b@1.0.0"]) publish(id, PEER);
  const events: PluginEvent[] = [];
  const { plugins } = await open({ onEvent: (event) => events.push(event), check: () => true });
  await plugins.add(["a", "b"]);
  const b = await plugins.import("b");
  for (const id of ["a@1.1.0", "a@2.0.0", "b@1.1.0"]) publish(id, PEER);
  publish("a@3.0.0", { peerDependencies: { api: "^2" } });
  publish("c@1.0.0", { peerDependencies: { b: "^1" } });
  publish("c@1.1.0", { peerDependencies: { b: "^1.1" } });

  expect(await plugins.add("c")).toEqual({ added: [{ name: "c", version: "1.0.0" }], removed: [], updated: [] });
  expect((await plugins.update("a")).updated).toEqual([{ name: "a", from: "1.0.0", to: "1.1.0" }]);
  expect(await plugins.import("a")).toMatchObject({ id: "a@1.1.0" });
  await plugins.update("a", { latest: true });
  expect(plugins.get("a")).toMatchObject({ version: "2.0.0", range: "^2.0.0" });
  expect(await plugins.import("b")).toBe(b);
  await expect(plugins.add("a@3")).rejects.toMatchObject({ code: "UNSATISFIABLE" });
  await expect(plugins.add("nothing")).rejects.toMatchObject({ code: "BUNDLE_NOT_FOUND" });
  await expect(plugins.add("api")).rejects.toMatchObject({ code: "CONFLICT" });
  await expect(plugins.update("d@1")).rejects.toMatchObject({ code: "BUNDLE_NOT_FOUND" });
  await plugins.update();
  expect(idsIn(plugins)).toEqual(["a@2.0.0", "b@1.1.0", "c@1.1.0"]);

  const kinds = events.map((event) => (event.type === "progress" ? event.step : event.type));
  expect([...new Set(kinds)]).toEqual(["resolving", "fetching", "checking", "change"]);
  expect(kinds.filter((kind) => kind === "change")).toHaveLength(5);
});

test("aliases, tarballs and folders are locked by hash, and their sources may go", async () => {
  const { publish, open, cwd, lock } = await startHost();
  for (const id of ["a@1.0.0", "b@1.0.0"]) publish(id);
  writeFiles(cwd, {
    "t.tgz": bundleTarball({ name: "t", version: "1.0.0", ...PEER }, USES_API),
    "f/package.json": { name: "f", version: "1.0.0", ...PEER },
    "f/index.js": USES_API["index.js"],
  });
  await (await open({ lock: "in/plugins.lock" })).plugins.add(["x@npm:a@^1", "./t.tgz", join(cwd, "f")]);
  writeFiles(cwd, { "f/README.md": "edited" });
  const { plugins: edited } = await open({ lock: "in/plugins.lock" });
  expect((await edited.add("y@npm:b@1")).updated).toEqual([]);
  expect((await edited.update("f")).updated).toEqual([{ name: "f", from: "1.0.0", to: "1.0.0" }]);
  await edited.remove("y");
  for (const path of ["t.tgz", "f", "home/layout"]) rmSync(join(cwd, path), { recursive: true });
  const { plugins } = await open({ lock: "in/plugins.lock" });
  await plugins.add("b");
  await plugins.update();
  expect(plugins.list().map(({ range }) => range)).toEqual(["^1.0.0", "file:../f", "file:../t.tgz", "npm:a@^1"]);
  const { loaded } = await plugins.importAll<{ api?: string; id?: string }>();
  expect([...loaded.values()].map(({ api, id }) => api ?? id)).toEqual([
    "b@1.0.0",
    "host's 1.0.0",
    "host's 1.0.0",
    "a@1.0.0",
  ]);
  expect(existsSync(lock)).toBe(false);
});

test("a check that fails keeps the old set, and a listener that throws harms no change", async () => {
  const { publish, open, lock, warnings } = await startHost();
  publish("a@1.0.0");
  const { plugins } = await open({ check: (candidate) => candidate.import("a") });
  plugins.on("change", () => {
    throw new Error("no screen");
  });
  await plugins.add("a");
  expect(warnings).toEqual(['a listener for "change" failed: no screen']);
  const before = readFileSync(lock, "utf8");
  publish("a@1.1.0", {}, { "index.js": 'throw new Error("broken")' });
  await expect(plugins.update()).rejects.toThrow("broken");
  await expect(plugins.update({ check: () => false })).rejects.toMatchObject({ code: "CONFLICT" });
  await expect(plugins.update({ check: (candidate) => candidate.remove("a") })).rejects.toThrow(
    "A check cannot change",
  );
  await expect(plugins.update({ check: () => plugins.remove("a") })).rejects.toThrow("A check cannot change");
  await expect(plugins.update({ check: () => new Promise(() => void plugins.close()) })).rejects.toThrow("closed");
  expect([readFileSync(lock, "utf8"), idsIn(plugins)]).toEqual([before, ["a@1.0.0"]]);
});

test("rollback needs no server, survives a restart, and knows nothing of a lock from elsewhere", async () => {
  const { publish, open, lock, registry } = await startHost();
  publish("a@1.0.0");
  const { plugins: first } = await open();
  await expect(first.rollback()).rejects.toMatchObject({ code: "NOT_FOUND" });
  await first.add("a");
  const before = readFileSync(lock, "utf8");
  publish("a@1.1.0");
  await first.update();
  await (await open({ api: "1.5.0" })).plugins.update();
  registry.stop();

  const { plugins } = await open();
  expect((await plugins.rollback()).updated).toEqual([{ name: "a", from: "1.1.0", to: "1.0.0" }]);
  expect(readFileSync(lock, "utf8")).toBe(before);
  await plugins.rollback();
  expect(idsIn(plugins)).toEqual(["a@1.1.0"]);
  await plugins.remove("a");
  expect(idsIn(plugins)).toEqual([]);
  expect(readFileSync(lock, "utf8")).toContain("host:api");
  writeFileSync(lock, before.replace("^1.0.0", "^1"));
  await expect(plugins.rollback()).rejects.toMatchObject({ code: "NOT_FOUND" });
  expect((await plugins.refresh()).added).toEqual([{ name: "a", version: "1.0.0" }]);
});

test("no change is lost among calls and sets that race", async () => {
  const { publish, open } = await startHost();
  for (const name of "abcd") publish(`${name}@1.0.0`);
  const [{ plugins: one }, { plugins: two }] = [await open(), await open()];
  await Promise.all([one.add("a"), two.add("b"), one.add("c"), two.add("d")]);
  await one.refresh();
  expect(one.list().map(({ name }) => name)).toEqual(["a", "b", "c", "d"]);
});

test("a plugin whose content is missing or other never stops the rest", async () => {
  const { publish, open, registry } = await startHost();
  for (const name of "abcd") publish(`${name}@1.0.0`);
  await (await open()).plugins.add(["a", "b"]);
  publish("b@1.0.0", {}, { "index.js": "// other bytes" });
  const { plugins } = await open({ home: "other" });
  await expect(plugins.import("b")).rejects.toMatchObject({ code: "INTEGRITY" });
  await plugins.add("c");
  registry.stop();

  const { plugins: cut } = await open({ home: "other" });
  expect(cut.problems).toMatchObject([{ name: "b", kind: "unavailable", code: "SERVER_UNAVAILABLE" }]);
  const { loaded, failed } = await cut.importAll();
  expect([[...loaded.keys()], [...failed.keys()]]).toEqual([["a", "c"], ["b"]]);
  await expect(cut.add("d")).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  await cut.remove("b");
  expect(cut.problems).toEqual([]);
});

test("install scripts run only where allowed, and one that fails keeps the old set", async () => {
  const { publish, open, warnings } = await startHost();
  publish("a@1.0.0", { scripts: { postinstall: "echo > built" } });
  publish("b@1.0.0", { scripts: { postinstall: "exit 1" } });
  const { plugins } = await open({ allowScripts: ["b"] });
  await plugins.add("a");
  await expect(plugins.add("b")).rejects.toMatchObject({ code: "INSTALL_SCRIPT_FAILED" });
  expect(warnings).toEqual([expect.stringContaining("skipped the install scripts of a@1.0.0")]);
  const { plugins: allowed } = await open({ allowScripts: ["a"] });
  const areBuilt = [...plugins.list(), ...allowed.list()].map(({ folder = "" }) => existsSync(join(folder, "built")));
  expect(areBuilt).toEqual([false, true]);
});

test("a file that is not a set's lock is refused, and left as it is", async () => {
  const { publish, open, lock, cwd } = await startHost();
  publish("a@1.0.0");
  const { plugins } = await open();
  await plugins.add("a");
  const good = readFileSync(lock, "utf8");
  const cases = [
    [good.slice(0, 100), "INVALID_LOCK"],
    [`<<<<<<< ours\n${good}=======\n${good}>>>>>>> theirs\n`, "INVALID_LOCK"],
    [good.replace('"^1.0.0"', '"^1.0.0 (dev)"'), "INVALID_LOCK"],
    [good.replace('"a": "a@1.0.0"', '"a": "a@2.0.0"'), "INVALID_LOCK"],
    [good.replace('"lockVersion": 2', '"lockVersion": 99'), "NEWER_FORMAT"],
  ] as const;
  for (const [text, code] of cases) {
    writeFileSync(lock, text);
    await expect(open()).rejects.toMatchObject({ code });
    await expect(plugins.remove("a")).rejects.toMatchObject({ code });
    expect(readFileSync(lock, "utf8")).toBe(text);
  }
  await expect(open({ lock: "home" })).rejects.toThrow("is not a file");
  writeFiles(cwd, { "package.json": {}, "rookery.lock": good });
  await expect(open({ lock: "rookery.lock" })).rejects.toThrow("is the lock of the project");
});

test("a change that cannot be resolved speaks of the set and the host, and not of a project", async () => {
  const { publish, open, warnings } = await startHost();
  publish("a@0.9.0", PEER);
  publish("a@1.0.0", { peerDependencies: { api: "^2" } });
  publish("b@1.0.0");
  const { plugins } = await open();
  await plugins.add("b");
  publish("b@1.1.0");
  publish("c@1.0.0", { peerDependencies: { b: "^1.1" } });

  await expect(plugins.add("a@1")).rejects.toMatchObject({
    message: [
      "The dependencies of the set cannot be resolved:",
      "The set needs a 1.",
      "a 1.0.0 needs api ^2 as a peer.",
      "The host lends api 1.0.0, so no other version of it can be shared.",
    ].join("\n  "),
    hint: "Changing a to ^0.9.0 gives an answer.",
  });
  const hint: unknown = expect.stringMatching(/^A change moves only .* To let b move, name it too\.(?![^]*lenient)/);
  await expect(plugins.add("c")).rejects.toMatchObject({ code: "UNSATISFIABLE", hint });
  expect((await plugins.add(["c", "b@^1.1"])).updated).toEqual([{ name: "b", from: "1.0.0", to: "1.1.0" }]);
  await plugins.add("a@<2");
  expect(warnings).toEqual([
    "a is held back at 0.9.0, though 1.0.0 is in range: The host lends api 1.0.0. a 1.0.0 needs api ^2 as a peer.",
  ]);
});

test("an update to the latest that moves nothing keeps the ranges, and the way back", async () => {
  const { publish, open } = await startHost();
  publish("a@1.0.0");
  const { plugins } = await open();
  await plugins.add("a@^1");
  publish("a@1.1.0");
  await plugins.update();
  await plugins.update({ latest: true });
  expect(plugins.get("a")?.range).toBe("^1");
  expect((await plugins.rollback()).updated).toEqual([{ name: "a", from: "1.1.0", to: "1.0.0" }]);
});

test("an update to the latest takes no plugin back to that tag, unless only that fits", async () => {
  const { publish, open } = await startHost();
  publish("a@2.0.0-beta.1", PEER);
  publish("a@1.0.0");
  publish("b@1.0.0");
  const { plugins } = await open();
  await plugins.add(["a@2.0.0-beta.1", "b"]);
  publish("b@2.0.0");
  expect((await plugins.update({ latest: true })).updated).toEqual([{ name: "b", from: "1.0.0", to: "2.0.0" }]);

  const { plugins: moved } = await open({ api: "2.0.0" });
  expect((await moved.update({ latest: true })).updated).toEqual([{ name: "a", from: "2.0.0-beta.1", to: "1.0.0" }]);
});

test("a link to a lock that does not exist yet stays a link", async () => {
  const { publish, open, lock, cwd } = await startHost();
  publish("a@1.0.0");
  symlinkSync("kept.lock", lock);
  await (await open()).plugins.add("a");
  expect(readlinkSync(lock)).toBe("kept.lock");
  expect(readFileSync(join(cwd, "kept.lock"), "utf8")).toContain("a@1.0.0");
});
