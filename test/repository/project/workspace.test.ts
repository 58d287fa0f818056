import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../../bundle/limits.js";
import { checkInstalled } from "../../../repository/project/up-to-date.js";
import { selectMembers } from "../../../repository/project/workspace/filter.js";
import { Workspace } from "../../../repository/project/workspace/workspace.js";
import { type Files, temporaryFolder, writeFiles } from "../../support/bundles.js";
import { type Bundles, saying, workspaceWith } from "./support.js";

const X = { "x@1.0.0": {}, "x@1.1.0": {}, "x@1.2.0": {}, "x@2.0.0": {} };
const needs = (dependencies: Record<string, string>, more = {}) => ({ dependencies, ...more });

/** Each member is in `packages/NAME`, at 1.0.0 unless it says otherwise. */
function filesOf(members: Record<string, object>, root: object = {}): Files {
  const manifests = Object.entries(members).map(([name, fields]) => [
    `packages/${name}/package.json`,
    { name, version: "1.0.0", ...fields },
  ]);
  return { "package.json": { name: "top", workspaces: ["packages/*"], ...root }, ...Object.fromEntries(manifests) };
}

const npm = (bundles: Bundles, members: Record<string, object>, root?: object) =>
  workspaceWith(bundles, filesOf(members, root));
const pnpm = (bundles: Bundles, members: Record<string, object>, settings = "") =>
  workspaceWith(bundles, {
    ...filesOf(members, { workspaces: undefined }),
    "pnpm-workspace.yaml": `packages: ["packages/*"]\n${settings}`,
  });

describe("members", () => {
  test.for<[string, Files]>([
    ["a list", { "package.json": { workspaces: ["./apps/*/", "libs/**", "!**/fixtures/**"] } }],
    ["Yarn's object", { "package.json": { workspaces: { packages: ["!**/fixtures/**", "apps\\*", "libs/**"] } } }],
    [
      "pnpm's file alone",
      { "pnpm-workspace.yaml": "\ufeffpackages:\r\n  - apps/*\r\n  - libs/**\r\n  - '!**/fixtures/**'\r\n" },
    ],
  ])("come from %s, need no name, and are installed from any folder", async ([, root]) => {
    const { open, at, has, lock, folder } = await workspaceWith(X, {
      ...root,
      "apps/web/package.json": needs({ x: "1.0.0" }),
      "apps/web/src/index.js": "",
      "libs/deep/er/package.json": needs({ x: "2" }),
      "libs/deep/fixtures/a/package.json": needs({ gone: "1" }),
      "libs/deep/node_modules/b/package.json": needs({ gone: "1" }),
    });
    expect(await (await open("apps/web/src")).install()).toMatchObject({ folder, bundles: 2 });
    expect([at("apps/web", "x"), at("libs/deep/er", "x"), at(".", "x")]).toEqual(["x@1.0.0", "x@2.0.0", undefined]);
    expect(Object.keys(lock().members ?? {})).toEqual(["apps/web", "libs/deep/er"]);
    expect(has("apps/web/rookery.lock")).toBe(false);
  });

  test("a package that no pattern matches is a project of its own", async () => {
    const { open, has, write } = await npm(X, { a: {} });
    write({ "tools/package.json": needs({ x: "1" }) });
    await (await open("tools")).install();
    expect([has("tools/rookery.lock"), has("rookery.lock")]).toEqual([true, false]);
  });

  test("a broken root is an error in a member too", async () => {
    const { open, has, write } = await npm(X, { a: {} });
    write({ "package.json": '{ "workspaces": ["packages/*"],, }' });
    await expect((await open("packages/a")).install()).rejects.toThrow(/package.json:1:\d+: not valid JSON/);
    expect(has("packages/a/rookery.lock")).toBe(false);
  });

  test.for(["*", "^", "~", "^1.0.0", "../b", "packages/b", "b@*", "b@1"])(
    "workspace:%s means the member",
    async (spec) => {
      const slot = /^[*^~]/.test(spec) ? "b" : "alias";
      const { repository, at, registry } = await pnpm(
        { "b@1.0.0": {} },
        { a: needs({ [slot]: `workspace:${spec}` }), b: {} },
      );
      await repository.install();
      expect([at("packages/a", slot), registry.requests]).toEqual(["packages/b", []]);
    },
  );

  test.for([
    ["b", "workspace:^2", "a needs b workspace:^2, but the member in packages/b is b@1.0.0"],
    ["c", "workspace:*", "no member is named c"],
    ["c", "workspace:../c", "no member is at that path"],
  ])("%s %s is an error, and no request", async ([slot, spec, message]) => {
    const { repository, registry, has } = await npm(
      { "b@2.0.0": {}, "c@1.0.0": {} },
      { a: needs({ [slot]: spec }), b: {} },
    );
    await expect(repository.install()).rejects.toMatchObject({ code: "BUNDLE_NOT_FOUND", message: saying(message) });
    expect([registry.requests, has("rookery.lock")]).toEqual([[], false]);
  });

  test("may depend on each other and on the root, and see the root's dependencies", async () => {
    const members = { a: needs({ b: "*", top: "workspace:*" }), b: needs({ a: "*" }) };
    const { repository, at } = await npm(X, members, needs({ x: "1" }));
    await repository.install();
    expect([at("packages/a", "b", "a"), at("packages/a", "top"), at("packages/b", "x")]).toEqual([
      "packages/a",
      ".",
      "x@1.2.0",
    ]);
    expect(at(".", "a")).toBe("packages/a");
  });

  test.for(["*", "workspace:*"])("two may share a name until %s asks for it", async (spec) => {
    const { repository, write } = await npm({}, { one: { name: "twin" }, two: { name: "twin" } });
    await repository.install();
    write(filesOf({ a: needs({ twin: spec }) }));
    await expect(repository.install()).rejects.toThrow(
      /a needs twin .*packages\/one and packages\/two share that name/,
    );
  });
});

test.for(["npm:x@1.0.0 || 2", "npm:x"])("%s is an alias", async (alias) => {
  const { repository, at } = await npm(X, { a: needs({ alias, x: "npm:^1" }) });
  await repository.install();
  expect([at("packages/a", "alias"), at("packages/a", "x")]).toEqual([saying("x@"), saying("x@1")]);
});

describe("a plain range", () => {
  const published = { "b@1.0.0": {}, "b@2.0.0": {}, "user@1.0.0": needs({ b: "^1" }) };
  const members = { a: needs({ b: "^1", user: "1" }), b: {} };

  test.for([
    ["npm's workspaces", undefined, ["packages/b", "packages/b"]],
    ["pnpm's", "", ["b@1.0.0", "b@1.0.0"]],
    ["pnpm's, which link", "linkWorkspacePackages: true", ["packages/b", "b@1.0.0"]],
    ["pnpm's, which link deeply", "linkWorkspacePackages: deep", ["packages/b", "packages/b"]],
  ] as const)("under %s", async ([, settings, expected]) => {
    const { repository, at } = await (settings === undefined
      ? npm(published, members)
      : pnpm(published, members, settings));
    await repository.install();
    expect([at("packages/a", "b"), at("packages/a", "user", "b")]).toEqual(expected);
  });

  test("follows the member's version, which is not locked while it fits", async () => {
    const { repository, at, write } = await npm(published, { a: needs({ b: "^1" }), b: {} });
    await repository.install();
    write(filesOf({ b: { version: "1.5.0" } }));
    await repository.install({ frozen: true });

    write(filesOf({ b: { version: "3.0.0" } }));
    await expect(repository.install({ frozen: true })).rejects.toThrow("in packages/a, b is ^1");
    const { warnings } = await repository.install();
    expect(warnings).toEqual(["a needs b ^1, and the member in packages/b is b@3.0.0, so a server's version is taken"]);
    expect(at("packages/a", "b")).toBe("b@1.0.0");

    write(filesOf({ b: {} }));
    await repository.install();
    expect(at("packages/a", "b")).toBe("packages/b");
  });

  test("of a published bundle follows the member's version too", async () => {
    const { repository, at, write } = await npm(published, { a: needs({ user: "1" }), b: {} });
    await repository.install();
    write(filesOf({ b: { version: "3.0.0" } }));
    await repository.install();
    expect(at("packages/a", "user", "b")).toBe("b@1.0.0");
  });

  test("takes no stranger's package for a private member, unless the lock has it", async () => {
    const { repository, at, write } = await npm(published, { a: needs({ b: "^2" }), b: { private: true } });
    await expect(repository.install()).rejects.toThrow(
      "a needs b ^2, and the member in packages/b is b@1.0.0, which is private",
    );
    write(filesOf({ b: {} }));
    await repository.install();
    write(filesOf({ b: { private: true, ...needs({ user: "1" }) } }));
    await repository.install();
    expect(at("packages/a", "b")).toBe("b@2.0.0");
  });
});

describe("versions", () => {
  const HOST = { "host@1.0.0": {}, "host@2.0.0": {}, "plugin@1.0.0": { peerDependencies: { host: "^1" } } };

  test.for([
    [
      ["^1", "~1.1"],
      ["x@1.1.0", "x@1.1.0"],
    ],
    [
      ["1.0.0 || 1.1.0 || 2", "^1.1"],
      ["x@1.1.0", "x@1.1.0"],
    ],
    [
      ["^1", "^2"],
      ["x@1.2.0", "x@2.0.0"],
    ],
  ])("are shared wherever the ranges allow: %j", async ([[a, b], expected]) => {
    const { repository, at } = await npm(X, { a: needs({ x: a }), b: needs({ x: b }) });
    await repository.install();
    expect([at("packages/a", "x"), at("packages/b", "x")]).toEqual(expected);
  });

  test("are shared where only another member's plugin holds one back", async () => {
    const { repository, at } = await npm(HOST, { a: needs({ host: "*" }), b: needs({ host: "*", plugin: "1" }) });
    await repository.install();
    expect([at("packages/a", "host"), at("packages/b", "host")]).toEqual(["host@1.0.0", "host@1.0.0"]);
  });

  test("a dependent agrees with a member's peer before it does with anyone else", async () => {
    const members = { a: needs({ x: "2" }), app: needs({ x: "*", lib: "*" }), lib: { peerDependencies: { x: "^1" } } };
    const { repository, folderAt, at } = await npm(X, members);
    expect((await repository.install()).warnings).toEqual([]);
    expect([at("packages/app", "x"), folderAt("packages/app", "x")]).toEqual([
      "x@1.2.0",
      folderAt("packages/lib", "x"),
    ]);
  });

  test("where it cannot, both copies are named, once", async () => {
    const lib = { peerDependencies: { x: "*" }, devDependencies: { x: "2" } };
    const { repository } = await npm({ ...X, "y@1.0.0": {} }, { app: needs({ x: "1", lib: "*" }), lib });
    const { warnings } = await repository.install();
    expect(warnings).toEqual(["two copies of the peer x: x@2.0.0 in lib, and x@1.2.0 in the dependent app"]);
    expect((await repository.add("y")).warnings).toEqual([]);
  });

  test("a proof names the member that asks, and lenient peers let the clash stand", async () => {
    const { repository, at } = await npm({ ...HOST, ...X }, { a: {}, b: needs({ host: "2", plugin: "1" }) });
    await expect(repository.install()).rejects.toMatchObject({
      message:
        "The dependencies of top cannot be resolved:\n  b needs host 2.\n  b needs plugin 1.\n  plugin 1.0.0 needs host ^1 as a peer.\n  So no one version of host suits them all.",
      hint: saying("--lenient-peers"),
    });
    const { warnings } = await repository.install({ lenientPeers: true });
    expect(warnings).toEqual(["unmet peer: plugin@1.0.0 needs host ^1, but got host@2.0.0"]);
    await repository.add("x");
    expect(at("packages/b", "plugin", "host")).toBe("host@2.0.0");
  });

  test("lenient peers let a member's own optional peer go unmet, then and later", async () => {
    const { repository } = await npm(
      { ...X, "plugin@1.0.0": { peerDependencies: { x: "^1" } }, "y@1.0.0": {} },
      {
        app: needs({ plugin: "1" }, { peerDependencies: { x: "^2" }, peerDependenciesMeta: { x: { optional: true } } }),
      },
    );
    await expect(repository.install()).rejects.toMatchObject({ code: "UNSATISFIABLE" });
    expect((await repository.install({ lenientPeers: true })).warnings).toContainEqual(saying("unmet peer"));
    await repository.add("y");
  });

  test("lenient peers do without one that does not exist", async () => {
    const { repository, at } = await npm({ ...X, "plugin@1.0.0": HOST["plugin@1.0.0"] }, { a: needs({ plugin: "1" }) });
    await expect(repository.install()).rejects.toMatchObject({ code: "UNSATISFIABLE" });
    expect((await repository.install({ lenientPeers: true })).warnings).toEqual([
      saying("needs host ^1, which nothing provides"),
    ]);
    await repository.add("x");
    expect(at("packages/a", "plugin")).toBe("plugin@1.0.0");
  });

  test("come from catalogs, and a changed entry is drift", async () => {
    const settings = (range: string) => `catalog: { x: "${range}" }\ncatalogs: { next: { x: "2" } }`;
    const { repository, at, write } = await pnpm(
      X,
      { a: needs({ x: "catalog:" }), b: needs({ x: "catalog:next" }) },
      settings("1.0"),
    );
    await repository.install();
    expect([at("packages/a", "x"), at("packages/b", "x")]).toEqual(["x@1.0.0", "x@2.0.0"]);
    write({ "pnpm-workspace.yaml": `packages: ["packages/*"]\n${settings("1.1")}` });
    await expect(repository.install({ frozen: true })).rejects.toThrow("x is 1.1, but was locked as 1.0");
    write(filesOf({ b: needs({ y: "catalog:next" }) }, { workspaces: undefined }));
    await expect(repository.install()).rejects.toThrow(
      /packages.b.package.json: y is taken from the catalog "next", which has no entry/,
    );
  });
});

describe("a filter", () => {
  const files = {
    ...filesOf({
      app: needs({ "@s/ui": "*" }),
      core: {},
      docs: {},
      ui: { name: "@s/ui", ...needs({ core: "workspace:*" }) },
    }),
    "packages/ui/src/a.js": "",
  };
  const select = async (folder: string, filter: string[], cwd = ".") => {
    const members = await selectMembers(
      Workspace.read(folder, DEFAULT_LIMITS),
      { filter, recursive: true },
      join(folder, cwd),
    );
    return members?.map(({ path }) => path.replace("packages/", "")).join(" ");
  };

  test.for([
    ["", "app core docs ui"],
    ["app docs", "app docs"],
    ["top", "."],
    ["@s/*", "ui"],
    ["ui", "ui"],
    ["*", "app core docs ui"],
    ["./packages/ui/", "ui"],
    ["packages/core", "core"],
    ["./packages/*o*", "core docs"],
    ["{packages/ui}...", "core ui"],
    ["app...", "app core ui"],
    ["app^...", "core ui"],
    ["...core", "app core ui"],
    ["...^core", "app ui"],
    ["!docs", "app core ui"],
    ["app... !core", "app ui"],
  ])("%j picks %s", async ([filters, expected]) => {
    expect(await select(temporaryFolder(files), filters.split(" ").filter(Boolean))).toBe(expected);
  });

  test("takes a folder from the working folder", async () => {
    expect(await select(temporaryFolder(files), [".", "../core"], "packages/app")).toBe("app core");
  });

  test("picks what changed since a git ref", async () => {
    const folder = temporaryFolder(files);
    const git = (...args: string[]) =>
      execFileSync("git", ["-c", "user.name=a", "-c", "user.email=a@b", ...args], { cwd: folder, stdio: "pipe" });
    for (const args of [["init"], ["add", "."], ["commit", "-m", "first"]]) git(...args);
    writeFiles(folder, { "packages/ui/src/a.js": "changed", "packages/docs/new.md": "" });
    expect([await select(folder, ["[HEAD]"]), await select(folder, ["...[HEAD]"])]).toEqual(["docs ui", "app docs ui"]);
    await expect(select(folder, ["[--output=x]"])).rejects.toThrow("git cannot tell what changed");
  });

  test.for(["nope", "./nowhere", "!nope", "...", "docs !docs"])(
    "%s matches nothing, which is an error",
    async (filters) => {
      await expect(select(temporaryFolder(files), filters.split(" "))).rejects.toMatchObject({ code: "NOT_FOUND" });
    },
  );

  test.for(["linked", "hoisted"])("installs those members and what they need, %s, and locks all", async (layout) => {
    const members = { a: needs({ b: "*" }), b: needs({ x: "1.0.0" }), c: needs({ y: "2" }) };
    const { repository, at, lock } = await npm({ ...X, "y@2.0.0": {} }, members, { rookery: { layout } });
    await repository.install({ filter: "a" });
    expect([at("packages/a", "b", "x"), at("packages/c", "y")]).toEqual(["x@1.0.0", undefined]);
    expect(lock().nodes).toHaveProperty(["y@2.0.0"]);
    await repository.install();
    await repository.install({ filter: "a" });
    expect(at("packages/c", "y")).toBe("y@2.0.0");
  });
});

describe("commands", () => {
  test("add edits the member that it is run in, shares a version, and resolves once", async () => {
    const { repository, open, json, registry, read } = await npm(
      { ...X, "y@1.0.0": {} },
      { a: needs({ x: "1.1.0" }), b: {} },
    );
    await repository.install();
    const before = read("rookery.lock").split("\n");
    registry.requests.length = 0;
    await (await open("packages/b")).add(["x", "y"]);
    expect(json("packages/b/package.json").dependencies).toEqual({ x: "^1.1.0", y: "^1.0.0" });
    expect(registry.requests.filter(({ path }) => path === "/x")).toHaveLength(1);
    expect(read("rookery.lock").split("\n").length - before.length).toBeLessThan(15);
    expect(await repository.install({ frozen: true })).toMatchObject({ upToDate: true });
  });

  test("add writes a sibling as the repository's own manager would", async () => {
    for (const [make, spec] of [
      [npm, "^1.0.0"],
      [pnpm, "workspace:^"],
    ] as const) {
      const { repository, json, at } = await make({ "b@9.0.0": {} }, { a: {}, b: {} });
      await repository.add("b", { filter: "a" });
      expect([json("packages/a/package.json").dependencies.b, at("packages/a", "b")]).toEqual([spec, "packages/b"]);
    }
  });

  test("add and remove work on several members, and a path is written from each", async () => {
    const { repository, json, write } = await npm(X, { a: {}, b: needs({ x: "1" }) });
    write({ "vendor/v/package.json": { name: "v" } });
    await repository.add("./vendor/v", { recursive: true });
    await repository.remove("x", { recursive: true });
    const expected = { v: "file:../../vendor/v" };
    expect(["a", "b"].map((name) => json(`packages/${name}/package.json`).dependencies)).toEqual([expected, expected]);
    await expect(repository.remove("x", { recursive: true })).rejects.toThrow(
      'None of these members has a dependency named "x"',
    );
  });

  test("update in a member moves only what that needs", async () => {
    const { repository, open, at, registry } = await npm(
      { "x@1.0.0": {}, "y@1.0.0": {} },
      { a: needs({ x: "1" }), b: needs({ x: "1", y: "1" }) },
    );
    await repository.install();
    registry.publish({ "x@1.1.0": {}, "y@1.1.0": {} });
    await (await open("packages/a")).update();
    expect([at("packages/a", "x"), at("packages/b", "x"), at("packages/b", "y")]).toEqual([
      "x@1.1.0",
      "x@1.1.0",
      "y@1.0.0",
    ]);
    await expect(repository.update("y", { filter: "a" })).rejects.toMatchObject({ code: "BUNDLE_NOT_FOUND" });
  });

  test("resolve and why cover the workspace from any folder, or what a filter picks", async () => {
    const { open, command, has } = await npm(X, { a: needs({ x: "1" }), b: needs({ x: "2" }) });
    const paths = (await (await open("packages/b")).resolveProject())
      .why("x")
      .map(({ paths }) => paths[0]?.map(({ id }) => id).join(" "));
    expect(paths).toEqual(["top@0.0.0 a@1.0.0 x@1.2.0", "top@0.0.0 b@1.0.0 x@2.0.0"]);
    expect((await command(["resolve", "-w", "b"])).stdout).toBe(
      "top@0.0.0\n└─ ./packages/b = b@1.0.0\n   └─ x@2.0.0\n",
    );
    expect(has("rookery.lock")).toBe(false);
  });

  test("run takes the member's version, else the root's, installed or not", async () => {
    const tool = (status: number) => ({ bin: "a.js", content: { "a.js": `process.exit(${status})` } });
    const bundles = { "tool@1.0.0": tool(11), "tool@2.0.0": tool(12), "tool@3.0.0": tool(13) };
    const { repository, open, folder } = await npm(bundles, { a: needs({ tool: "1" }), b: {} }, needs({ tool: "2" }));
    await repository.install();
    const statuses = async () => [
      await (await open("packages/a")).run("tool"),
      await (await open("packages/b")).run("tool"),
    ];
    expect(await statuses()).toEqual([11, 12]);
    rmSync(join(folder, "node_modules"), { recursive: true });
    expect(await statuses()).toEqual([11, 12]);
  });

  test("build takes a task from a member's locked bundle, and from a sibling", async () => {
    const task = (word: string) => `export default { run: () => "${word}" };`;
    const tasks = { type: "module", rookery: { tasks: { say: "./say.js" } } };
    const bundles = {
      "t@1.0.0": { ...tasks, content: { "say.js": task("old") } },
      "t@2.0.0": { ...tasks, content: { "say.js": task("new") } },
    };
    const { open, write, has } = await npm(bundles, { a: needs({ t: "1", b: "*" }), b: tasks });
    write({
      "packages/b/say.js": task("sibling"),
      "packages/a/rookery.build.mjs":
        'export default async (build) => [await build.run("t#say"), await build.run("b#say")];',
    });
    expect(await (await open("packages/a")).build()).toMatchObject({ result: ["old", "sibling"] });
    expect([has("rookery.lock"), has("packages/a/rookery.lock")]).toEqual([true, false]);
  });

  test("--omit dev holds for every member", async () => {
    const { repository, at } = await npm(
      { ...X, "y@1.0.0": {} },
      { a: needs({ x: "1" }, { devDependencies: { y: "1" } }) },
    );
    await repository.install({ omit: ["dev"] });
    expect([at("packages/a", "x"), at("packages/a", "y")]).toEqual(["x@1.2.0", undefined]);
  });
});

test.for<[string, Files]>([
  ["a member's manifest", { "packages/a/package.json": needs({ x: "2" }) }],
  ["a new member", { "packages/new/package.json": {} }],
  ["a setting", { ".npmrc": "node-linker=hoisted" }],
  ["a file of a path", { "vendor/.hidden/a.js": "" }],
  ["a member's node_modules", { "packages/a/node_modules/stray/package.json": {} }],
])("there is nothing to do until %s changes", async ([, change]) => {
  const { repository, write, folder, home, storages } = await npm(X, { a: needs({ x: "1", v: "file:../../vendor" }) });
  write({ "vendor/package.json": {} });
  await repository.install();
  const check = () => checkInstalled({ cwd: join(folder, "packages/a"), home, storages });
  expect(check()).toMatchObject({ upToDate: true, folder });
  write(change);
  expect(check()).toBeUndefined();
});

test("the command follows each override that it offers with its flag, and the pin installs", async () => {
  const peer = (name: string, range: string) => ({ peerDependencies: { [name]: range } });
  const { command, at } = await workspaceWith(
    { ...X, "plugin@1.0.0": peer("x", "*"), "plugin@1.1.0": peer("x", "^1"), "kit@1.0.0": peer("plugin", "^1") },
    { "package.json": needs({ kit: "1", x: "2" }) },
  );
  const { stderr } = await command(["install"]);
  expect(stderr).toMatch(/The pin .* lifts the ceiling.*\nhint: To try that, add --override 'plugin=1.0.0'\n/);
  expect(stderr).toMatch(/too strict.*\nhint: To try that, add --override 'plugin>x=\$x'\n/);
  await command(["install", "--override", "plugin=1.0.0"]);
  expect(at(".", "kit", "plugin")).toBe("plugin@1.0.0");
});
