// What a spawned plugin can reach. scripts/test-nodes.js runs this on each Node.
import { existsSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test, vi } from "vitest";
import { hostLoader } from "../../repository/index.js";
import { codePathsOf } from "../../repository/plugins/permissions/code-paths.js";
import { type Bundles, workspaceWith } from "../repository/project/support.js";
import { type Files, temporaryFolder, writeFiles } from "../support/bundles.js";
import { CHECKOUT } from "../support/docs.js";

const PROBE = `
import { createRequire } from "node:module";
const require = createRequire(import.meta.url);
const fs = require("node:fs");
export const read = (path) => fs.readFileSync(path, "utf8");
export const list = (path) => fs.readdirSync(path);
export const write = (path) => fs.writeFileSync(path, "written");
export const mkdir = (path) => void fs.mkdirSync(path);
export const exists = (path) => fs.existsSync(path) || fs.statSync(path);
export const link = (target, path) => fs.symlinkSync(target, path);
export const variables = () => ({ ...process.env });
export const flags = () => process.execArgv;
export const required = (name) => require(name);
export const imported = async (name) => (await import(name)).default;
export const sqlite = (path) => new (require("node:sqlite").DatabaseSync)(path).close();
export const node = (code) => require("node:child_process").execFileSync(process.execPath, ["-p", code], { encoding: "utf8", stdio: "pipe" });
export const worker = () => new (require("node:worker_threads").Worker)("", { eval: true }).terminate();
export const addon = (path) => process.dlopen({}, path);
export const wasi = () => void new (require("node:wasi").WASI)({ version: "preview1" });
export const inspector = () => new (require("node:inspector").Session)().connect();
export const get = async (url) => (await fetch(url)).status;
export const signal = () => process.kill(process.ppid, 0);
`;
type Probe = Record<
  | ("read" | "list" | "write" | "mkdir" | "exists" | "link" | "variables" | "flags" | "required" | "imported")
  | ("sqlite" | "node" | "worker" | "addon" | "wasi" | "inspector" | "get" | "signal"),
  (...args: string[]) => unknown
>;
const DENIED = { code: "ERR_ACCESS_DENIED" };

async function hostWith(fields: object = {}, bundles: Bundles = {}, files: Files = {}) {
  const probe = { type: "module", main: "index.js", ...fields, content: { "index.js": PROBE } };
  const workspace = await workspaceWith({ "probe@1.0.0": probe, ...bundles }, { "secret/key": "key", ...files });
  async function open(lent: string[] = []) {
    const parent = hostLoader(join(workspace.folder, "host.js"), lent);
    const plugins = await workspace.repository.plugins({ lock: "plugins.lock", parent });
    await plugins.add("probe");
    return { plugins, spawn: (options: object) => plugins.spawn<Probe>("probe", options) };
  }
  return { ...workspace, open, path: (...parts: string[]) => join(workspace.folder, ...parts) };
}

function documentedFor(major: number): Record<string, string | undefined> {
  const [, section = ""] = readFileSync(join(CHECKOUT, "docs/plugins.md"), "utf8").split("# What each Node holds back");
  const lines = /(^\|.*\n)+/m.exec(section)?.[0].trim().split("\n") ?? [];
  const [head = [], , ...rows] = lines.map((line) => line.split(/ *\| */).slice(1));
  const column = head.findLastIndex((title) => Number(/^Node (\d+)$/.exec(title)?.[1]) <= major);
  return Object.fromEntries(rows.map((row) => [row[0], row[column]]));
}

function outcomeOf({ code, message }: { code?: string; message: string }): string {
  if (code === "ERR_UNKNOWN_BUILTIN_MODULE") return "absent";
  return /ERR_ACCESS_DENIED|ERR_DLOPEN_DISABLED/.test(`${code} ${message}`) ? "refused" : message;
}

test("this Node holds back what the table in the docs says", async () => {
  const { open, path, registry } = await hostWith({}, {}, { "data/file": "", "data-old/file": "" });
  symlinkSync(path("secret"), path("data/link"), "junction");
  const { spawn, plugins } = await open();
  const probe = await spawn({ permissions: { read: ["data-old"], write: ["data"] } });
  const key = path("secret/key");
  const tries = {
    "read a file elsewhere": () => probe.read(key),
    "write a file elsewhere": () => probe.write(key),
    "ask whether a file elsewhere exists": () => probe.exists(key),
    "make a symbolic link": () => probe.link(path("data/file"), path("data/made")),
    "follow a link that leads out of a named folder": () => probe.read(path("data/link/key")),
    "open a database elsewhere with `node:sqlite`": () => probe.sqlite(path("secret/database")),
    "start a process": () => probe.node("1"),
    "start a worker": () => probe.worker(),
    "load an addon": () => probe.addon(path("data/file")),
    "use WASI": () => probe.wasi(),
    "use the inspector": () => probe.inspector(),
    "use the network": () => probe.get(registry.url),
    "send the host a signal": () => probe.signal(),
    "list the folder `data`, when `data-old` is named too": () => probe.list(path("data")),
    "read elsewhere from a Node that `childProcess` allows": async () => {
      await plugins.stop(probe);
      const parent = await spawn({ permissions: { childProcess: true } });
      expect(await parent.node("1")).toBe("1\n");
      return parent.node(`fs.readFileSync(${JSON.stringify(key)})`);
    },
  };
  const seen: Record<string, string> = {};
  for (const [name, attempt] of Object.entries(tries)) seen[name] = await attempt().then(() => "works", outcomeOf);
  expect(seen).toEqual(documentedFor(parseInt(process.versions.node)));
});

test("it reads its own graph and what is lent, but no other plugin and nothing else of the home or the host", async () => {
  const { open, path, home, write } = await hostWith(
    { dependencies: { helper: "1" }, peerDependencies: { api: "1" } },
    {
      "helper@1.0.0": { dependencies: { cycle: "1" }, content: { "index.js": "module.exports = require('cycle')" } },
      "cycle@1.0.0": { dependencies: { helper: "1" }, content: { "index.js": "module.exports = 'own'" } },
      "other@1.0.0": { content: { "index.js": "" } },
    },
  );
  write({
    "node_modules/api/package.json": {
      version: "1.0.0",
      dependencies: { "api-core": "1" },
      devDependencies: { tool: "1" },
    },
    "node_modules/api/index.js": "module.exports = { ...require('api-core') }",
    "node_modules/api-core/package.json": { type: "module", main: "index.js", dependencies: { linked: "1" } },
    "node_modules/api-core/index.js": "export { default as lent } from 'linked'",
    "node_modules/tool/package.json": {},
    "packages/linked/package.json": {},
    "packages/linked/index.js": "module.exports = true",
  });
  symlinkSync(path("packages/linked"), path("node_modules/linked"), "junction");
  writeFiles(home, { token: "" });
  const { spawn, plugins } = await open(["api"]);
  await plugins.add("other");
  const probe = await spawn({ permissions: {} });

  expect(await probe.imported("helper")).toBe("own");
  expect(await probe.required("api")).toEqual({ lent: true });
  expect(await probe.imported("api")).toEqual({ lent: true });
  await expect(probe.required("absent")).rejects.toMatchObject({ code: "MODULE_NOT_FOUND" });
  const other = join(plugins.get("other")?.folder ?? "", "index.js");
  for (const file of [other, join(home, "token"), path("plugins.lock"), path("node_modules/tool/package.json")]) {
    await expect(probe.read(file)).rejects.toMatchObject(DENIED);
  }
  await expect(probe.write(join(plugins.get("probe")?.folder ?? "", "new"))).rejects.toMatchObject(DENIED);
});

test("a host that lends its own package does not lend the home in it", () => {
  const host = temporaryFolder({ "package.json": {}, "data/home/token": "", "data/page.html": "" });
  const paths = codePathsOf(host, join(host, "data/home"));
  expect(paths.sort()).toEqual([join(host, "data/page.html"), join(host, "package.json")]);
});

test("paths mean what they say: repeated, nested, linked, with a comma, or not there yet", async () => {
  const real = temporaryFolder({ file: "real" });
  const files = { "in/deep/file": "", "a,b/file": "comma", "one/file": "one", "one/file2": "", "outer/file": "" };
  const { open, path } = await hostWith({}, {}, files);
  symlinkSync(real, path("link"), "junction");
  const read = ["in/deep", "in", "in/", path("in/*"), "a,b", "link", pathToFileURL(path("one/file"))];
  const probe = await (await open()).spawn({ permissions: { read, write: "out", worker: true } });

  expect(await probe.list(path("in"))).toEqual(["deep"]);
  const readable = [path("a,b/file"), path("link/file"), join(real, "file"), path("one/file")];
  expect(await Promise.all(readable.map((file) => probe.read(file)))).toEqual(["comma", "real", "real", "one"]);
  await probe.mkdir(path("out"));
  await probe.write(path("out/file"));
  expect(await probe.read(path("out/file"))).toBe("written");
  for (const file of ["one/file2", "outer/file"]) await expect(probe.read(path(file))).rejects.toMatchObject(DENIED);
  await expect(probe.write(path("in/file"))).rejects.toMatchObject(DENIED);
  await probe.worker();
});

test("more paths than any command line holds are passed in a file, which is then removed", async () => {
  const { open, path } = await hostWith();
  const odd = ["it's #1", "back`tick", ...(process.platform === "win32" ? [] : ['a "b" \\c'])];
  const names = [...odd, ...Array.from({ length: 1500 }, (_, index) => `${index}-${"x".repeat(100)}`)];
  for (const name of odd) mkdirSync(path(name));
  const { spawn, plugins } = await open();
  const probe = await spawn({ permissions: { read: names } });

  for (const name of odd) expect(await probe.list(path(name))).toEqual([]);
  await expect(probe.read(path("secret/key"))).rejects.toMatchObject(DENIED);
  expect(await probe.variables()).toEqual({});
  const flags = (await probe.flags()) as string[];
  expect(flags.join(" ").length).toBeLessThan(1000);
  const files = flags.flatMap((flag) => /^--env-file=(.*)/.exec(flag)?.[1] ?? []);
  await plugins.stop(probe);
  expect(files.map(existsSync)).toEqual([false]);
});

test.for([
  [{ permissions: {} }, {}],
  [{ permissions: {}, env: ["PASSED", "NOT_SET"] }, { PASSED: "yes" }],
  [{ env: { GIVEN: "value", LEFT_OUT: undefined } }, { GIVEN: "value" }],
  [{ mode: "worker", env: ["PASSED"] }, { PASSED: "yes" }],
  [{}, expect.objectContaining({ PASSED: "yes", KEPT: "secret" })],
])("the variables of a plugin with %j", async ([options, expected]) => {
  vi.stubEnv("PASSED", "yes");
  vi.stubEnv("KEPT", "secret");
  const probe = await (await (await hostWith()).open()).spawn(options);
  expect(await probe.variables()).toEqual(expected);
});

test("what cannot be obeyed is an error", async () => {
  const { spawn } = await (await hostWith()).open();
  const wrong: [object, string][] = [
    [{ mode: "worker", permissions: {} }, "A worker cannot have permissions"],
    [{ permissions: ["src"] }, "permissions must be an object"],
    [{ permissions: { raed: [] } }, "permissions.raed is unknown"],
    [{ permissions: { read: ["src/*.js"] } }, "which has a *"],
    [{ permissions: { write: [""] } }, "permissions.write must be a list of paths"],
    [{ permissions: { addons: "no" } }, "permissions.addons must be true or false"],
    [{ permissions: {}, env: { NODE_OPTIONS: "--allow-fs-read=*" } }, "NODE_OPTIONS"],
    [{ env: "PATH" }, "env must be a list of names"],
    [{ env: ["A=b"] }, "no name of a variable"],
    [{ env: { A: {} } }, "env.A must be text"],
  ];
  for (const [options, message] of wrong) await expect(spawn(options)).rejects.toThrow(message);
});

test("network: false is obeyed where Node can, and an error elsewhere", async () => {
  const { open, registry } = await hostWith();
  const attempt = (await open()).spawn({ permissions: { network: false } }).then((probe) => probe.get(registry.url));
  await expect(attempt).rejects.toThrow(parseInt(process.versions.node) < 25 ? "off the network" : "fetch failed");
});
