import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, realpathSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { build } from "esbuild";
import { expect, test, vi } from "vitest";
import { Manifest } from "../../../bundle/manifest.js";
import type { LayoutEdge, LayoutNode } from "../../../repository/layout/layout-node.js";
import { fillBinFolder } from "../../../repository/layout/node-modules/bin-folder.js";
import { installGraph, type InstallGraphOptions } from "../../../repository/layout/node-modules/install-graph.js";
import { isInstalled, markInstalled } from "../../../repository/layout/node-modules/installed.js";
import { withProjectTurn } from "../../../repository/project/turn.js";
import { ContentStore } from "../../../storage/content-store.js";
import { bundleTarball, type Files, integrityOf, streamOf, temporaryFolder } from "../../support/bundles.js";

interface TestNode extends LayoutNode {
  readonly tarball: Buffer;
  readonly dependencies: Map<string, LayoutEdge>;
}

/** A node whose module tells who it is, and lends out its `require`. */
function bundle(name: string, fields: object = {}, files: Files = {}): TestNode {
  const { id, json } = Manifest.from({ name, version: "1.0.0", ...fields });
  const key = String(id);
  const tarball = bundleTarball(json, { "index.js": `module.exports = { id: "${key}", require };`, ...files });
  const source = { storage: "test", integrity: integrityOf(tarball), tarball };
  return { key, id, ...source, dependencies: new Map() };
}

function depend(from: TestNode, nodes: LayoutNode[], terms: Partial<LayoutEdge["dependency"]> = {}): TestNode {
  const dependency = { visibility: "private", need: "required", ...terms } as const;
  for (const node of nodes) from.dependencies.set(node.id.packageName, { node, dependency });
  return from;
}

const rootOf = (...nodes: LayoutNode[]) => depend({ ...bundle("app"), storage: undefined }, nodes);
const command = (text: string, shebang = "#!/usr/bin/env node\n") =>
  `${shebang}console.log("${text}", process.argv[2]);`;

function setUp(files: Files = {}, project = ".") {
  const [base, home] = [temporaryFolder(files), temporaryFolder()];
  const folder = join(base, project);
  const store = new ContentStore(home);
  const contentOf = ({ key, tarball }: TestNode) =>
    store.obtain({ origin: key, integrity: integrityOf(tarball), open: async () => streamOf(tarball) });
  return {
    base,
    folder,
    contentOf,
    install: (root: TestNode, options: Partial<InstallGraphOptions<TestNode>> = {}) =>
      installGraph(root, { folder, contentOf, ...options }),
    load: createRequire(join(folder, "index.js")),
    list: (path = "") => readdirSync(join(folder, "node_modules", path)).sort(),
    run: (name: string) => execFileSync(join(folder, "node_modules/.bin", name), ["a b"], { encoding: "utf8" }).trim(),
  };
}

test("the project gets what it sees, and bundles also what they did not declare", async () => {
  const { install, load, list } = setUp();
  const plugin = depend(depend(bundle("@s/plugin"), [bundle("api")], { visibility: "public" }), [bundle("hidden")]);
  const root = rootOf(plugin, bundle("careless"));
  const added = ["@s/plugin@1.0.0", "api@1.0.0", "careless@1.0.0", "hidden@1.0.0"];

  expect(await install(root)).toEqual({ added, removed: [] });
  expect(list()).toEqual([".rookery", "@s", "api", "careless"]);
  expect(load("careless").require("hidden")).toBe(load("@s/plugin").require("hidden"));
  expect(await install(root, { hoist: false })).toEqual({ added: [], removed: [] });
  expect(list(".rookery")).not.toContain("node_modules");
});

test("commands run whatever their first line and mode, and the root's own dependency wins a name", async () => {
  const { base, install, run } = setUp({
    "it's/package.json": { directories: { bin: "tools" } },
    "it's/tools/linked": command("linked"),
  });
  const bin = { tool: "tool.js", crlf: "crlf.js", bare: "bare.js", missing: "missing.js" };
  const own = bundle(
    "own",
    { bin },
    {
      "tool.js": command("own"),
      "crlf.js": command("crlf", "#!/usr/bin/env node\r\n"),
      "bare.js": command("bare", ""),
    },
  );
  depend(own, [bundle("a-peer", { bin: { tool: "tool.js" } }, { "tool.js": command("peer") })], {
    visibility: "public",
  });
  await install(rootOf(own, { ...bundle("linked"), lentFrom: join(base, "it's") }));
  expect(["tool", "crlf", "bare", "linked"].map(run)).toEqual(["own a b", "crlf a b", "bare a b", "linked a b"]);
});

test("Windows gets shims", async () => {
  const folder = temporaryFolder({ "tool/cli.js": command("tool") });
  await fillBinFolder(join(folder, ".bin"), new Map([["tool", join(folder, "tool/cli.js")]]), "win32");
  expect(readdirSync(join(folder, ".bin")).sort()).toEqual(["tool", "tool.cmd", "tool.ps1"]);
  expect(readFileSync(join(folder, ".bin/tool.cmd"), "utf8")).toContain("..\\tool\\cli.js");
});

test("a project can be moved along with its linked folders", async () => {
  const files = { "old/app/index.js": "exports.id = 'app'", "old/api/index.js": "exports.id = 'linked'" };
  const { base, install } = setUp(files, "old/app");
  const [api, plugin] = [{ ...bundle("api"), lentFrom: join(base, "old/api") }, bundle("plugin")];
  const root = rootOf(api, plugin);
  depend(plugin, [api, root]);
  await install(root);
  renameSync(join(base, "old"), join(base, "new"));
  const load = createRequire(join(base, "new/app/index.js"));
  expect([load("api").id, load("plugin").require("api").id, load("plugin").require("app").id]).toEqual([
    "linked",
    "linked",
    "app",
  ]);
});

test("it takes over from other installers, and removes what is not needed without following links", async () => {
  const theirs = ["kept/index.js", "@old/a/index.js", ".bin/old", ".package-lock.json", ".pnpm/a/b", ".cache/c"];
  const { folder, install, list, load } = setUp({
    ...Object.fromEntries(theirs.map((path) => [`node_modules/${path}`, ""])),
    "mine/work.js": "",
  });
  for (const name of ["linked", "@s", ".rookery"]) symlinkSync("../mine", join(folder, "node_modules", name));
  await install(rootOf(bundle("kept"), bundle("@s/gone", { bin: "index.js" })));
  expect(list()).toEqual([".bin", ".cache", ".rookery", "@s", "kept"]);
  expect(list(".bin")).toEqual(["gone"]);

  expect(await install(rootOf(bundle("kept")))).toEqual({ added: [], removed: ["@s/gone@1.0.0"] });
  expect(list()).toEqual([".cache", ".rookery", "kept"]);
  expect(list(".rookery")).toEqual([expect.stringMatching(/^kept@/), "node_modules"]);
  expect(load("kept").id).toBe("kept@1.0.0");
  expect(readdirSync(join(folder, "mine"))).toEqual(["work.js"]);
});

test("scripts run dependencies first, and an optional bundle is left out if one that it needs fails", async () => {
  const { folder, install, list } = setUp();
  const log = join(folder, "log");
  const scripts = { postinstall: `echo $npm_package_name >> "${log}"` };
  const broken = bundle("broken", { scripts: { install: "exit 3" } });
  const root = rootOf(depend(bundle("outer", { scripts }), [bundle("inner", { scripts })]));
  depend(root, [depend(bundle("extra"), [broken])], { need: "optional" });
  const options = { allowScripts: ["outer", "inner", "broken"], onLeftOut: vi.fn() };

  await install(root, options);
  expect(readFileSync(log, "utf8")).toBe("inner\nouter\n");
  expect(list()).toEqual([".rookery", "outer"]);
  expect(options.onLeftOut).toHaveBeenCalledExactlyOnceWith("broken@1.0.0", expect.any(Error));
  await expect(install(depend(root, [broken]), options)).rejects.toMatchObject({ code: "INSTALL_SCRIPT_FAILED" });
});

test("the mark holds until the fingerprint or a link changes, and an emptied package is mended", async () => {
  const { folder, install } = setUp();
  const root = rootOf(bundle("@s/a", { bin: "index.js" }));
  const pathOf = (name: string) => join(folder, "node_modules", name);
  expect(isInstalled(folder, "one")).toBe(false);
  for (const victim of [() => pathOf("@s/a"), () => pathOf(".bin/a"), () => realpathSync(pathOf("@s/a"))]) {
    await install(root);
    markInstalled(folder, "one");
    expect([isInstalled(folder, "one"), isInstalled(folder, "two")]).toEqual([true, false]);
    rmSync(victim(), { recursive: true });
    expect(isInstalled(folder, "one")).toBe(false);
  }
  await install(root);
  expect(existsSync(pathOf("@s/a/index.js"))).toBe(true);
});

test("an install that runs out of disk names the cause, and the next completes it", async () => {
  const { folder, install, load } = setUp();
  await install(rootOf());
  markInstalled(folder, "one");
  const full = Object.assign(new Error("ENOSPC: no space left on device"), { code: "ENOSPC", syscall: "write" });
  const failing = install(rootOf(bundle("a")), { contentOf: () => Promise.reject(full) });
  await expect(failing).rejects.toMatchObject({ code: "FILE_SYSTEM", message: expect.stringContaining("no space") });
  expect(isInstalled(folder, "one")).toBe(false);
  await install(rootOf(bundle("a")));
  expect(load("a").id).toBe("a@1.0.0");
});

test("the turn and the work of a killed install are taken over", async () => {
  const { folder, install, contentOf, list, load } = setUp();
  const [a, b] = [bundle("a"), bundle("b")];
  const contents = { a: await contentOf(a), b: await contentOf(b) };
  const program = `
    import { Manifest } from "./bundle/manifest.js";
    import { installGraph } from "./repository/layout/node-modules/install-graph.js";
    import { withProjectTurn } from "./repository/project/turn.js";
    const contents = ${JSON.stringify(contents)};
    const nodeOf = (name, needs) => ({
      key: name, id: Manifest.from({ name, version: "1.0.0" }).id, storage: "test", integrity: contents[name]?.integrity,
      dependencies: new Map(needs.map((slot) => [slot, { node: nodeOf(slot, []), dependency: { visibility: "private" } }])),
    });
    withProjectTurn(".", () => installGraph(nodeOf("app", ["a", "b"]), {
      folder: ".",
      contentOf: async ({ key }) => contents[key],
      onProgress: () => process.kill(process.pid, "SIGKILL"),
    }));`;
  const outfile = join(temporaryFolder(), "killed.mjs");
  symlinkSync(resolve("node_modules"), join(outfile, "../node_modules"));
  const stdin = { contents: program, resolveDir: resolve() };
  await build({ stdin, outfile, bundle: true, packages: "external", format: "esm", platform: "node" });
  expect(spawnSync(process.execPath, [outfile], { cwd: folder }).signal).toBe("SIGKILL");
  expect([readdirSync(folder).length, list(".rookery").length]).toEqual([2, 1]);

  await withProjectTurn(folder, () => install(rootOf(a, b)));
  expect([load("a").id, load("b").id]).toEqual(["a@1.0.0", "b@1.0.0"]);
  expect(readdirSync(folder)).toEqual(["node_modules"]);
  expect(list(".rookery").filter((name) => name.startsWith("."))).toEqual([]);
});

test("several at once take turns, and leave nothing behind even if they fail", async () => {
  const folder = temporaryFolder();
  const events: string[] = [];
  const work = async () => {
    events.push("in");
    await sleep(20);
    events.push("out");
    throw new Error("No answer");
  };
  await Promise.allSettled([1, 2, 3].map(() => withProjectTurn(folder, work)));
  expect(events.join()).toBe("in,out,in,out,in,out");
  expect(readdirSync(folder)).toEqual([]);
});
