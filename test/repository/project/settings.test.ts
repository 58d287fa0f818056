// That each setting has its effect on an install. How it is read is tested beside the policy.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import type { Files } from "../../support/bundles.js";
import { type Bundles, saying, workspaceWith } from "./support.js";

const needs = (dependencies: Record<string, string>) => ({ dependencies });
const BUNDLES: Bundles = {
  "a@1.0.0": needs({ b: "1", x: "^1" }),
  "b@1.0.0": needs({ x: "^1.0.0" }),
  "x@1.0.0": { content: { "index.js": "old\n" } },
  "x@1.1.0": { content: { "index.js": "old\n" } },
  "x@2.0.0": {},
  "plugin@1.0.0": { peerDependencies: { x: "^1" } },
};
const patchFrom = (line: string) =>
  `diff --git a/index.js b/index.js\n--- a/index.js\n+++ b/index.js\n@@ -1 +1 @@\n-${line}\n+new\n`;
const project = (fields: object, files: Files = {}) =>
  workspaceWith(BUNDLES, { "package.json": { ...needs({ a: "1" }), ...fields }, ...files });

test.for<[string, object, (string | undefined)[]]>([
  ["a parent's own", { pnpm: { overrides: { "a>x": "2" } } }, ["x@2.0.0", "x@1.1.0"]],
  ["all below a parent", { overrides: { a: { x: "2" } } }, ["x@2.0.0", "x@2.0.0"]],
  ["a parent of other versions", { pnpm: { overrides: { "a@2>x": "2" } } }, ["x@1.1.0", "x@1.1.0"]],
  ["one descriptor", { packageManager: "yarn@4.0.0", resolutions: { "x@npm:^1.0.0": "2" } }, ["x@1.1.0", "x@2.0.0"]],
  ["a removal", { pnpm: { overrides: { x: "-" } } }, [undefined, undefined]],
  ["a path", { overrides: { x: "file:own" } }, ["x@7.0.0", "x@7.0.0"]],
  ["a link", { resolutions: { x: "link:own" } }, ["own", "own"]],
  ["a member", { workspaces: ["own"], overrides: { x: "workspace:*" } }, ["own", "own"]],
  [
    "a catalog",
    { rookery: { catalogs: { default: { x: "2" } }, overrides: { x: "catalog:" } } },
    ["x@2.0.0", "x@2.0.0"],
  ],
])("an override of %s", async ([, fields, expected]) => {
  const { repository, at, write } = await project(fields, { "own/package.json": { name: "x", version: "7.0.0" } });
  await repository.install();
  expect([at(".", "a", "x"), at(".", "a", "b", "x")]).toEqual(expected);
  write({ ".npmrc": "" });
  expect(await repository.install({ frozen: true })).toMatchObject({ upToDate: true });
});

test("an override by $name follows what add writes", async () => {
  const { repository, at } = await project({ ...needs({ a: "1", x: "1.0.0" }), overrides: { x: "$x" } });
  await repository.install();
  await repository.add("x");
  expect(at(".", "a", "b", "x")).toBe("x@2.0.0");
});

describe("a patch", () => {
  const textOf = (folder: string | undefined) => readFileSync(join(folder ?? "", "index.js"), "utf8");
  const patched = (line = "old", key = "x@1.0.0") =>
    project({ rookery: { patches: { [key]: "x.patch" } } }, { "x.patch": patchFrom(line) });

  test("is applied to a copy of the version that it is for, and is part of the lock", async () => {
    const { repository, folderAt, at, write } = await patched();
    await repository.install();
    expect([at(".", "a", "x"), textOf(folderAt(".", "a", "x"))]).toEqual(["x@1.0.0", "new\n"]);
    write({ "x.patch": patchFrom("old").replace("+new", "+newer") });
    await expect(repository.install({ frozen: true })).rejects.toThrow("x.patch has changed");
    await repository.install();
    expect(textOf(folderAt(".", "a", "x"))).toBe("newer\n");
    write({ "package.json": needs({ a: "1" }) });
    await repository.install();
    expect(textOf(folderAt(".", "a", "x"))).toBe("old\n");
  });

  test("comes from Yarn's spec too, whose built-in ones are skipped", async () => {
    const dependencies = { x: "patch:x@npm%3A1.0.0#./x.patch", b: "patch:b@npm%3A1#optional!builtin<compat/b>" };
    const { repository, folderAt, at } = await project(
      { workspaces: ["m"] },
      { "m/package.json": { dependencies }, "m/x.patch": patchFrom("old") },
    );
    await repository.install();
    expect([textOf(folderAt("m", "x")), at("m", "b")]).toEqual(["new\n", "b@1.0.0"]);
  });

  test.for([
    ["fails", "other", "x@1.0.0", /x\.patch.*x@1.0.0.*hunk 1 of index\.js/],
    ["matches no bundle", "old", "x@1.5.0", /x\.patch is for x@1.5.0, which matches no bundle; there is x@1.1.0/],
  ] as const)("that %s is an error, and no lock is written", async ([, line, key, message]) => {
    const { repository, has } = await patched(line, key);
    await expect(repository.install()).rejects.toMatchObject({ code: "PATCH_FAILED", message: saying(message) });
    expect(has("rookery.lock")).toBe(false);
  });
});

test("an extension adds what a bundle forgot, and a change to it is drift", async () => {
  const extensions = { "x@1": needs({ plugin: "1" }), b: needs({ x: "2" }) };
  const { repository, write, lock } = await project({});
  await repository.install();
  write({ "package.json": { ...needs({ a: "1" }), rookery: { extensions } } });
  await expect(repository.install({ frozen: true })).rejects.toThrow("extensions has changed");
  await repository.install();
  expect(Object.keys(lock().nodes["x@1.1.0"]?.dependencies ?? {})).toEqual(["plugin"]);
  expect(lock().nodes["b@1.0.0"]?.dependencies).toEqual({ x: "x@1.1.0" });
});

test.for<[string, object, Files, number]>([
  ["legacy-peer-deps", {}, { ".npmrc": "legacy-peer-deps=true" }, 1],
  ["lenientPeers", { rookery: { lenientPeers: true } }, {}, 1],
  ["a rule by name", { pnpm: { peerDependencyRules: { allowedVersions: { "plugin>x": "2" } } } }, {}, 0],
])("%s lets a clash through", async ([, fields, files, warnings]) => {
  const { repository, at } = await project({ ...needs({ plugin: "1", x: "2" }), ...fields }, files);
  expect((await repository.install()).warnings).toHaveLength(warnings);
  expect(at(".", "plugin", "x")).toBe("x@2.0.0");
});

test("a minimum age passes over a young version, but not a locked one", async () => {
  const { repository, registry, write, at } = await project(needs({ b: "1" }));
  registry.publish({ "x@1.2.0": {}, "b@1.1.0": {} }, new Date().toISOString());
  await repository.add("x@1.2.0");
  write({ ".npmrc": "min-release-age=3" });
  await repository.update("b");
  expect([at(".", "b"), at(".", "x")]).toEqual(["b@1.0.0", "x@1.2.0"]);
});

test("save-exact, the layout and public hoisting are obeyed, and what is not is warned of each time", async () => {
  const { repository, json, write, at, folderAt, folder } = await project(
    {},
    { ".npmrc": "save-exact=true\nshamefully-hoist=true" },
  );
  await repository.add("plugin");
  expect([json("package.json").dependencies.plugin, at(".", "b")]).toEqual(["1.0.0", "b@1.0.0"]);
  write({ "pnpm-workspace.yaml": "nodeLinker: hoisted\ntrustPolicy: no-downgrade" });
  for (const upToDate of [false, true]) {
    expect(await repository.install()).toMatchObject({ upToDate, warnings: [saying("trustPolicy")] });
  }
  expect(folderAt(".", "a", "b")).toBe(join(folder, "node_modules/b"));
});
