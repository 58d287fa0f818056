import { execFileSync, spawnSync } from "node:child_process";
import {
  existsSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
} from "node:fs";
import { join, resolve } from "node:path";
import { build } from "esbuild";
import { describe, expect, test, vi } from "vitest";
import { withFileLock } from "../../../concurrency/file-lock.js";
import type { LayoutNode } from "../../../repository/layout/layout-node.js";
import { fillBinFolder } from "../../../repository/layout/node-modules/bin-folder.js";
import { FolderEditor } from "../../../repository/layout/node-modules/folder-editor.js";
import { laidOutMembers } from "../../../repository/layout/node-modules/former-members.js";
import { isInstalled, markInstalled } from "../../../repository/layout/node-modules/installed.js";
import { temporaryFolder, writeFiles } from "../../support/bundles.js";
import { bundle, command, depend, LAYOUTS, PEER, second, setUp, type TestNode, treeOf, versionAt } from "./support.js";

const UNCHANGED = { added: [], removed: [], changed: false };
const MEMBERS = {
  "a/index.js": "exports.id = 'a'; exports.require = require",
  "b/index.js": "exports.id = 'b'; exports.require = require",
};
const runAll = { scriptsOf: () => "run" as const };

describe.each(LAYOUTS)("%s", (layout) => {
  test("each member finds its own versions, the other members and the root, and shares a peer", async () => {
    const { folder, install, load, linked, rootOf, run } = setUp(layout, {
      ...MEMBERS,
      "index.js": "exports.id = 'app'",
    });
    const tool = (version: string) => bundle("tool", { version, bin: "cli.js" }, { "cli.js": command(version) });
    const [react, root] = [bundle("react"), rootOf(tool("1.0.0"))];
    const plugin = depend(bundle("@s/plugin"), [react], PEER);
    const b = depend(linked("b", "b", root), [react], PEER);
    const a = linked("a", "a", b, plugin, tool("2.0.0"));
    depend(plugin, [a]);
    depend(b, [a]);

    const added = ["@s/plugin@1.0.0", "react@1.0.0", "tool@1.0.0", "tool@2.0.0"];
    expect(await install([root, a, b])).toEqual({ added, removed: [], changed: true });
    expect([run("tool"), run("tool", "a")]).toEqual(["1.0.0 a b", "2.0.0 a b"]);
    expect([load("tool", "b").id, load("app", "b").id, load("a", "b").id]).toEqual(["tool@1.0.0", "app", "a"]);
    expect(load("@s/plugin", "a").require("a")).toBe(load("a", "b"));
    expect(load("@s/plugin", "a").require("react")).toBe(load("react", "a"));
    expect(load("react", "b")).toBe(load("react", "a"));
    expect(treeOf(folder).filter((line) => line.includes("-> /"))).toEqual([]);
    expect(await install([root, a, b])).toEqual(UNCHANGED);
  });

  test("members are linked at the root with their commands, unless the root uses the name", async () => {
    const files = {
      ...MEMBERS,
      "a/package.json": { name: "Not valid", version: "1", bin: { mine: "cli.js" } },
      "a/cli.js": command("a"),
    };
    const { folder, install, load, linked, rootOf, run } = setUp(layout, files);
    const [a, b] = [linked("a", "a"), linked("b", "b")];
    await install([rootOf(bundle("b")), a, b], { atRoot: new Map(Object.entries({ a, b })) });
    expect([load("a").id, load("b").id, run("mine")]).toEqual(["a", "b@1.0.0", "a a b"]);
    expect(existsSync(join(folder, "b/node_modules"))).toBe(false);
  });

  test("commands run whatever their first line and mode, and the root's own dependency wins a name", async () => {
    const { install, run, linked, rootOf } = setUp(layout, {
      "it's/package.json": { directories: { bin: "tools" } },
      "it's/tools/linked": command("linked"),
    });
    const bin = { tool: "tool.js", crlf: "crlf.js", bare: "bare.js", missing: "missing.js" };
    const files = {
      "tool.js": command("own"),
      "crlf.js": command("crlf", "#!/usr/bin/env node\r\n"),
      "bare.js": command("bare", ""),
    };
    const peer = bundle("a-peer", { bin: { tool: "tool.js" } }, { "tool.js": command("peer") });
    await install(rootOf(depend(bundle("own", { bin }, files), [peer], PEER), linked("linked", "it's")));
    expect(["tool", "crlf", "bare", "linked"].map((name) => run(name))).toEqual([
      "own a b",
      "crlf a b",
      "bare a b",
      "linked a b",
    ]);
  });

  test("a linked folder, or the file of its command, may come later", async () => {
    const bin = { js: "dist/cli.js", bare: "dist/bare", shell: "dist/shell" };
    const { folder, install, run, load, linked, rootOf } = setUp(layout, { "lib/package.json": { bin } });
    const root = rootOf(linked("lib", "lib"), linked("later", "not/yet"));
    await install(root);
    writeFiles(folder, {
      "lib/dist/cli.js": command("js", "#!/usr/bin/env node\r\n"),
      "lib/dist/bare": command("bare", ""),
      "lib/dist/shell": '#!/bin/sh\necho shell "$1"',
      "not/yet/index.js": "exports.id = 'later'",
    });
    expect([run("js"), run("bare"), run("shell"), load("later").id]).toEqual([
      "js a b",
      "bare a b",
      "shell a b",
      "later",
    ]);
    expect(await install(root)).toEqual(UNCHANGED);
  });

  test("a linked folder inside a member's node_modules is refused, and not removed", async () => {
    const { install, linked, rootOf, list } = setUp(layout, { "a/node_modules/mine/index.js": "" });
    const failing = install([rootOf(linked("mine", "a/node_modules/mine")), linked("a", "a")]);
    await expect(failing).rejects.toMatchObject({ code: "INVALID_MANIFEST" });
    expect(list("mine", "a")).toEqual(["index.js"]);
  });

  test("a workspace can be moved along with its linked folders and a member outside it", async () => {
    const files = {
      "old/app/index.js": "exports.id = 'app'",
      "old/api/index.js": "exports.id = 'linked'",
      "old/out/x": "",
    };
    const { base, install, linked, rootOf } = setUp(layout, files, "old/app");
    const [api, plugin] = [linked("api", "../api"), bundle("plugin")];
    const root = rootOf(api, plugin);
    await install([root, linked("out", "../out", depend(plugin, [api, root]))]);
    renameSync(join(base, "old"), join(base, "new"));
    const [app, out] = [join(base, "new/app"), join(base, "new/out")];
    expect([versionAt(app, "api"), versionAt(app, "plugin", "api"), versionAt(out, "plugin", "app")]).toEqual([
      "linked",
      "linked",
      "app",
    ]);
  });

  test("it takes over from other installers, and removes what is not needed without following links", async () => {
    const theirs = ["kept/index.js", "@old/a/index.js", ".bin/old", ".package-lock.json", ".pnpm/a/b"];
    const paths = [".", "a", "b"].flatMap((project) => theirs.map((path) => `${project}/node_modules/${path}`));
    const { folder, install, list, load, linked, rootOf } = setUp(layout, {
      ...Object.fromEntries([...paths, "node_modules/.cache/c", "mine/work.js", "c/x"].map((path) => [path, ""])),
    });
    for (const name of ["linked", "@s", ".rookery"]) symlinkSync("../mine", join(folder, "node_modules", name));
    symlinkSync("../mine", join(folder, "c/node_modules"));
    const members = [linked("a", "a", second("kept")), linked("b", "b"), linked("c", "c", second("kept"))];
    await install([rootOf(bundle("kept"), bundle("@s/gone", { bin: "index.js" })), ...members]);
    expect(list()).toEqual([".bin", ".cache", ".rookery", "@s", "kept"]);
    expect([list(".bin"), list("", "a"), readdirSync(join(folder, "b"))]).toEqual([["gone"], ["kept"], []]);

    expect(await install([rootOf(bundle("kept")), ...members])).toEqual({
      added: [],
      removed: ["@s/gone@1.0.0"],
      changed: true,
    });
    expect(list()).toEqual([".cache", ".rookery", "kept"]);
    expect(list(".rookery").join()).not.toContain("gone");
    expect([load("kept").id, load("kept", "a").id]).toEqual(["kept@1.0.0", "kept@2.0.0"]);
    expect(readdirSync(join(folder, "mine"))).toEqual(["work.js"]);
  });

  test("what git tracks in a member's node_modules stays, unless a dependency has its name", async () => {
    const files = ["fixture", "@s/fixture", "dep"].map((name) => [
      `a/node_modules/${name}/index.js`,
      "exports.id = 'fixture'",
    ]);
    const { folder, install, load, list, linked, rootOf } = setUp(layout, Object.fromEntries(files));
    for (const args of [["init"], ["add", "--force", "a"]]) execFileSync("git", args, { cwd: folder, stdio: "ignore" });
    writeFiles(folder, { "a/node_modules/leftover/index.js": "" });
    const projects = [rootOf(), linked("a", "a", bundle("dep"))];
    await install(projects);
    expect(["fixture", "@s/fixture", "dep"].map((name) => load(name, "a").id)).toEqual([
      "fixture",
      "fixture",
      "dep@1.0.0",
    ]);
    expect(list("", "a")).not.toContain("leftover");
    expect(await install(projects)).toEqual(UNCHANGED);
  });

  test("a former member loses what it was given, unless it has an install of its own by now", async () => {
    const { folder, install, list, linked, rootOf } = setUp(layout, { ...MEMBERS, "c/x": "" });
    const root = rootOf(bundle("@s/dep"));
    await install([root, ...["a", "b", "c"].map((name) => linked(name, name, second("@s/dep", { bin: "index.js" })))]);
    writeFiles(folder, { "b/node_modules/theirs/index.js": "", "c/node_modules/.package-lock.json": "" });
    expect(await install(root)).toEqual({ added: [], removed: ["@s/dep@2.0.0"], changed: true });
    expect([readdirSync(join(folder, "a")), list("", "b"), list("@s", "c")]).toEqual([
      ["index.js"],
      ["theirs"],
      ["dep"],
    ]);
  });

  test("the members of the last install are known, even those whose dependencies are all further up", async () => {
    const { folder, install, linked, rootOf } = setUp(layout, MEMBERS);
    const laidOut = () => ["a", "b"].filter((name) => laidOutMembers(folder)(join(folder, name)));
    expect(laidOut()).toEqual([]);
    await install([rootOf(), linked("a", "a", bundle("dep"))]);
    expect(laidOut()).toEqual(["a"]);
    await install([rootOf(), linked("b", "b", bundle("dep"))]);
    expect(laidOut()).toEqual(["b"]);
  });

  test("scripts run once, dependencies first, and an optional bundle is left out if one that it needs fails", async () => {
    const { folder, install, list, linked, rootOf } = setUp(layout, MEMBERS);
    const log = join(folder, "log");
    const inner = bundle(
      "inner",
      { bin: "cli.js", scripts: { install: "echo 'console.log(`built`)' > cli.js" } },
      { "cli.js": "" },
    );
    const outer = depend(bundle("outer", { scripts: { postinstall: `inner >> "${log}"` } }), [inner]);
    const broken = bundle("broken", { scripts: { install: "exit 3" } });
    const root = depend(rootOf(outer), [depend(bundle("extra"), [broken])], { need: "optional" });
    const options = { ...runAll, onLeftOut: vi.fn() };

    await install(root, options);
    expect(options.onLeftOut).toHaveBeenCalledExactlyOnceWith("broken@1.0.0", expect.any(Error));
    await install(root, options);
    expect(readFileSync(log, "utf8")).toBe("built\n");
    expect(list().filter((name) => ["outer", "extra", "broken"].includes(name))).toEqual(["outer"]);
    await expect(install([root, linked("a", "a", broken)], options)).rejects.toMatchObject({
      code: "INSTALL_SCRIPT_FAILED",
    });
  });

  test("skipped scripts are told of once, and denied ones never", async () => {
    const { install, rootOf } = setUp(layout);
    const root = rootOf(...["skip", "deny"].map((name) => bundle(name, { scripts: { install: "exit 1" } })));
    const options = { scriptsOf: ({ id }: LayoutNode) => id.packageName as "skip" | "deny", onScriptsSkipped: vi.fn() };
    await install(root, options);
    await install(root, options);
    expect(options.onScriptsSkipped.mock.calls).toEqual([[["skip@1.0.0"]]]);
  });

  test("a patch changes the files, and an own copy can be edited and keeps its edits", async () => {
    const { folder, install, rootOf, contentOf } = setUp(layout);
    const [a, file] = [bundle("a"), join(folder, "node_modules/a/index.js")];
    await install(rootOf(a));
    const { tarball } = bundle("a", {}, { "index.js": "exports.id = 'patched'" });
    const patched: TestNode = { ...a, tarball, patch: { path: "a.patch", hash: "sha256-1" } };
    await install(rootOf(patched));
    expect(versionAt(folder, "a")).toBe("patched");

    await install(rootOf(a), { editsOf: () => "edits" });
    expect([statSync(file).nlink, statSync(file).mode & 0o200]).toEqual([1, 0o200]);
    writeFiles(folder, { "node_modules/a/index.js": "exports.id = 'edited'" });
    contentOf.mockClear();
    expect(await install(rootOf(a), { editsOf: () => "edits" })).toEqual(UNCHANGED);
    expect([versionAt(folder, "a"), contentOf.mock.calls]).toEqual(["edited", []]);
    await install(rootOf(a));
    expect(versionAt(folder, "a")).toBe("a@1.0.0");
  });

  test("the mark holds until the fingerprint or anything in a member changes, and an install mends that", async () => {
    const { folder, install, linked, rootOf, run } = setUp(layout, MEMBERS);
    const tool = bundle("@s/t", { version: "2.0.0", bin: "cli.js" }, { "cli.js": command("tool") });
    const projects = [rootOf(bundle("@s/t", { bin: "index.js" })), linked("a", "a", tool), linked("b", "b")];
    const [modules, inner] = [join(folder, "a/node_modules"), join(folder, "a/node_modules/@s/t")];
    const remove = (path: string) => rmSync(path, { recursive: true });
    const mishaps = [
      () => remove(join(folder, "node_modules/@s/t")),
      () => remove(inner),
      () => remove(realpathSync(inner)),
      () => remove(modules),
      () => remove(join(modules, ".bin/t")),
      () => [remove(join(modules, ".bin/t")), writeFiles(modules, { ".bin/t": "another" })],
      () => [remove(inner), symlinkSync("../../../node_modules/@s/t", inner)],
      () => [remove(inner), writeFiles(inner, { "package.json": { name: "@s/t", version: "3.0.0" } })],
      () => writeFiles(folder, { "b/node_modules/stray/package.json": {} }),
    ];
    expect(isInstalled(folder, "one")).toBe(false);
    await install(projects);
    const whole = treeOf(folder);
    for (const mishap of mishaps) {
      markInstalled(folder, "one", [join(folder, "a"), join(folder, "b")]);
      expect([isInstalled(folder, "one"), isInstalled(folder, "two")]).toEqual([true, false]);
      mishap();
      expect(isInstalled(folder, "one"), String(mishap)).toBe(false);
      expect(await install(projects)).toMatchObject({ changed: true });
      expect([treeOf(folder), run("t", "a")]).toEqual([whole, "tool a b"]);
    }
  });

  test("an install that runs out of disk names the cause and leaves the old one, and the next completes it", async () => {
    const { folder, install, rootOf } = setUp(layout);
    await install(rootOf(bundle("a")));
    markInstalled(folder, "one", []);
    const full = Object.assign(new Error("ENOSPC: no space left on device"), { code: "ENOSPC", syscall: "write" });
    const failing = install(rootOf(second("a")), { contentOf: () => Promise.reject(full) });
    await expect(failing).rejects.toMatchObject({ code: "FILE_SYSTEM", message: expect.stringContaining("no space") });
    expect([isInstalled(folder, "one"), versionAt(folder, "a")]).toEqual([false, "a@1.0.0"]);
    await install(rootOf(second("a")));
    expect(versionAt(folder, "a")).toBe("a@2.0.0");
  });

  test("an abort ends a script and leaves no staging, and the next install completes it", async () => {
    const { folder, install, list, rootOf } = setUp(layout);
    const started = join(folder, "started");
    const script = `if [ -e "${started}" ]; then touch built; else touch "${started}"; sleep 600; fi`;
    const root = depend(rootOf(), [bundle("slow", { scripts: { install: script } })], { need: "optional" });
    const [controller, reason, onLeftOut] = [new AbortController(), new Error("Stop"), vi.fn()];
    const aborted = install(root, { ...runAll, signal: controller.signal, onLeftOut });
    await vi.waitUntil(() => existsSync(started), { timeout: 50_000 });
    controller.abort(reason);
    await expect(aborted).rejects.toBe(reason);
    expect(list(".rookery").filter((name) => name.includes("@"))).toEqual([]);
    expect(onLeftOut).not.toHaveBeenCalled();
    await install(root, runAll);
    expect(list("slow")).toContain("built");
  });

  test("the lock and the work of a killed install are taken over", async () => {
    const { folder, install, contentOf, list, load, rootOf } = setUp(layout);
    const [a, b] = [bundle("a"), bundle("b")];
    const contents = { a: await contentOf(a), b: await contentOf(b) };
    const program = `
      import { readdirSync } from "node:fs";
      import { Manifest } from "./bundle/manifest.js";
      import { installGraph } from "./repository/layout/node-modules/install-graph.js";
      import { withFileLock } from "./concurrency/file-lock.js";
      const contents = ${JSON.stringify(contents)};
      const nodeOf = (name, needs) => ({
        key: name, id: Manifest.from({ name, version: "1.0.0" }).id, locator: {}, integrity: contents[name]?.integrity,
        dependencies: new Map(needs.map((slot) => [slot, { node: nodeOf(slot, []), dependency: { visibility: "private" } }])),
      });
      withFileLock(".", () => installGraph({ root: nodeOf("app", ["a", "b"]), members: [] }, {
        folder: ".", layout: "${layout}", hoist: { bundles: [], projects: [] }, atRoot: new Map(),
        contentOf: async ({ key }) => contents[key],
        // This is asked before each bundle is placed, so the process dies between the two.
        editsOf() {
          const paths = readdirSync("node_modules", { recursive: true });
          if (paths.some((path) => path.endsWith("index.js"))) process.kill(process.pid, "SIGKILL");
        },
      }));`;
    const outfile = join(temporaryFolder(), "killed.mjs");
    symlinkSync(resolve("node_modules"), join(outfile, "../node_modules"));
    const stdin = { contents: program, resolveDir: resolve() };
    await build({ stdin, outfile, bundle: true, packages: "external", format: "esm", platform: "node" });
    expect(spawnSync(process.execPath, [outfile], { cwd: folder }).signal).toBe("SIGKILL");
    expect([readdirSync(folder).length, list(".rookery").length]).toEqual([2, 1]);
    // As if it had got no further than the manifest.
    rmSync(join(folder, "node_modules/a/index.js"), { force: true });

    await withFileLock(folder, () => install(rootOf(a, b)));
    expect([load("a").id, load("b").id]).toEqual(["a@1.0.0", "b@1.0.0"]);
    expect(readdirSync(folder)).toEqual(["node_modules"]);
    expect(list(".rookery").filter((name) => /^\.\d/.test(name))).toEqual([]);
  });

  test("a switch to it leaves nothing of the other layout", async () => {
    const treeAfter = async (layouts: readonly (typeof layout)[]) => {
      const { folder, install, linked, rootOf } = setUp(layout, MEMBERS);
      const tool = depend(second("@s/tool", { bin: "index.js" }), [bundle("deep", { bin: "index.js" })]);
      const projects = [rootOf(bundle("@s/tool")), linked("a", "a", tool), linked("b", "b", bundle("only-b"))];
      for (const each of layouts) await install(projects, { layout: each });
      return [await install(projects), treeOf(folder)] as const;
    };
    const [, fresh] = await treeAfter([]);
    expect(await treeAfter(LAYOUTS.filter((each) => each !== layout))).toEqual([
      { ...UNCHANGED, changed: true },
      fresh,
    ]);
  });
});

test("linked, a project gets what it sees, and the patterns decide who gets more", async () => {
  const { folder, install, load, list, linked, rootOf } = setUp("linked", MEMBERS);
  const plugin = depend(depend(bundle("@s/plugin"), [bundle("api")], PEER), [bundle("hidden"), bundle("@types/x")]);
  const projects = [rootOf(bundle("careless")), linked("a", "a", plugin)];

  await install(projects);
  expect([list(), list("", "a")]).toEqual([
    [".rookery", "careless"],
    ["@s", "api"],
  ]);
  expect(load("careless").require("hidden")).toBe(load("@s/plugin", "a").require("hidden"));
  await install(projects, { hoist: { bundles: ["!hidden", "!@*"], projects: ["@types/*"] } });
  expect([list(".rookery/node_modules"), versionAt(join(folder, "b"), "@types/x")]).toEqual([
    ["api"],
    "@types/x@1.0.0",
  ]);
  expect(await install(projects, { hoist: { bundles: [], projects: [] } })).toEqual({ ...UNCHANGED, changed: true });
  expect([...list(), ...list(".rookery")].filter((name) => ["@types", "node_modules"].includes(name))).toEqual([]);
});

test("Windows gets shims, also for a file that is yet to be built", async () => {
  const folder = temporaryFolder({ "tool/cli.js": command("tool") });
  const files = new Map(Object.entries({ tool: join(folder, "tool/cli.js"), late: join(folder, "tool/late.js") }));
  const editors = [new FolderEditor(), new FolderEditor()];
  for (const editor of editors) await fillBinFolder(editor, join(folder, ".bin"), files, "win32");
  expect(editors.map(({ changed }) => changed)).toEqual([true, false]);
  expect(readdirSync(join(folder, ".bin")).sort()).toEqual(["late", "late.cmd", "tool", "tool.cmd", "tool.ps1"]);
  expect(readFileSync(join(folder, ".bin/tool.cmd"), "utf8")).toContain("..\\tool\\cli.js");
  expect(readFileSync(join(folder, ".bin/late.cmd"), "utf8")).toContain("..\\tool\\late.js");
});
