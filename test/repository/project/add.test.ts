import { expect, test } from "vitest";
import { type Bundles, saying, workspaceWith } from "./support.js";

const BUNDLES: Bundles = {
  "real@1.0.0": {},
  "real@2.0.0": {},
  "nick@2.0.0": {},
  "a@1.0.0": { dependencies: { nick: "*" } },
};
const FILES = {
  "lib/package.json": { name: "lib", version: "0.1.0" },
  "p/m/package.json": { name: "m", version: "1.0.0" },
  "nick.patch": "--- /dev/null\n+++ b/added.txt\n@@ -0,0 +1 @@\n+added\n",
};
const ROOT = { workspaces: ["p/*"], rookery: { catalogs: { old: { nick: "npm:real@^1" } } } };

test.for([
  ["dependencies", "npm:real@^1", "real@1.0.0"],
  ["peerDependencies", "npm:real@^1", "real@1.0.0"],
  ["optionalDependencies", "file:lib", "lib@0.1.0"],
  ["devDependencies", "link:lib", "lib"],
  ["dependencies", "workspace:m@*", "p/m"],
  ["dependencies", "catalog:old", "real@1.0.0"],
  ["dependencies", "patch:real@1.0.0#nick.patch", "real@1.0.0"],
  ["dependencies", "REGISTRY/real/-/real-1.0.0.tgz", "real@1.0.0"],
] as const)("a bare name in %s keeps its target %s", async ([field, written, expected]) => {
  const { repository, registry, write, json, at } = await workspaceWith(BUNDLES, FILES);
  const nick = written.replace("REGISTRY", registry.url);
  write({ "package.json": { ...ROOT, [field]: { nick } } });
  await repository.add("nick");
  expect([json("package.json")[field], at(".", "nick")]).toEqual([{ nick }, expected]);
  await repository.add("nick@*", { field: "devDependencies" });
  await repository.update(["nick"]);
  expect([json("package.json").devDependencies, at(".", "nick")]).toEqual([{ nick }, expected]);
});

test.for(["npm:real@^1", "catalog:old"])("%s moves within its range, and is pinned as an alias", async (nick) => {
  const { repository, registry, json } = await workspaceWith(BUNDLES, {
    "package.json": { ...ROOT, dependencies: { nick } },
  });
  await repository.install();
  registry.publish({ "real@1.1.0": {} });
  const { changes } = await repository.add("nick", { exact: true });
  expect(changes).toEqual([{ name: "nick", from: "1.0.0", to: "1.1.0", direct: true }]);
  expect(json("package.json").dependencies).toEqual({ nick: "npm:real@1.1.0" });
});

test("another target is shown as a replacement", async () => {
  const { repository, command } = await workspaceWith(BUNDLES, {
    "package.json": { dependencies: { nick: "npm:real@^1" } },
  });
  await repository.install();
  expect((await command(["add", "nick@latest"])).stdout).toContain(
    "- nick 1.0.0 (npm:real)\n+ nick 2.0.0 (npm:nick)\n",
  );
});

test("so is another source of an indirect dependency", async () => {
  const { repository, write } = await workspaceWith(BUNDLES, {
    "package.json": { dependencies: { a: "1" } },
    "fork/package.json": { name: "nick", version: "3.0.0" },
  });
  await repository.install();
  write({ "package.json": { dependencies: { a: "1" }, overrides: { nick: "file:fork" } } });
  expect((await repository.install()).changes).toEqual([
    { name: "nick", from: "2.0.0", direct: false, source: "npm:nick" },
    { name: "nick", to: "3.0.0", direct: false, source: "file:fork" },
  ]);
});

test("an addition that rookery.dependencies overrules is named", async () => {
  const { repository, at } = await workspaceWith(BUNDLES, {
    "package.json": { rookery: { dependencies: { real: "^1" } } },
  });
  expect((await repository.add("real@2")).warnings).toEqual([saying("real in rookery.dependencies, which wins")]);
  expect(at(".", "real")).toBe("real@1.0.0");
});
