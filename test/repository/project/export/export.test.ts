import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bundleTarball } from "../../../support/bundles.js";
import { saying, workspaceWith } from "../support.js";

test("an entry has what npm and scanners read, for every platform, and no login", async () => {
  const site = await workspaceWith({
    "a@1.0.0": { bin: "a.js", license: "MIT", engines: { node: ">=18" }, scripts: { install: "x" } },
    "both@1.0.0": {},
    "host@1.0.0": {},
    "plugin@1.0.0": { peerDependencies: { host: "1" } },
    "tool@1.0.0": { dependencies: { both: "1" } },
    "native@1.0.0": { os: ["aix"], dependencies: { both: "1" } },
  });
  const { url, hashes, routes, requests } = site.registry;
  routes["/far.tgz"] = (response) => response.end(bundleTarball({ name: "far", version: "1.0.0" }));
  const dependencies = { b: "npm:a@1", plugin: "1", far: `${url.replace("//", "//me:secret@")}/far.tgz` };
  site.write({
    "package.json": { dependencies, devDependencies: { tool: "1" }, optionalDependencies: { native: "1" } },
  });
  await site.repository.install({ lockfileOnly: true });
  const { obstacles } = await site.repository.exportLock();

  const { packages } = site.json("package-lock.json");
  expect(packages["node_modules/b"]).toEqual({
    ...{ name: "a", version: "1.0.0", resolved: `${url}/a/-/a-1.0.0.tgz`, integrity: hashes["a@1.0.0"] },
    ...{ hasInstallScript: true, license: "MIT", bin: { a: "a.js" }, engines: { node: ">=18" } },
  });
  const flagsOf = (name: string) =>
    ["dev", "optional", "devOptional", "peer"].filter((flag) => packages[`node_modules/${name}`][flag]).join();
  expect(["tool", "native", "both", "host", "plugin"].map(flagsOf)).toEqual([
    "dev",
    "optional",
    "devOptional",
    "peer",
    "",
  ]);
  expect(packages["node_modules/native"].os).toEqual(["aix"]);
  expect(requests.map(({ path }) => path)).not.toContain("/native/-/native-1.0.0.tgz");
  expect(site.read("package-lock.json")).not.toContain("secret");
  expect(obstacles).toEqual([saying(/\.npmrc: far of/)]);

  const { nodes } = site.lock();
  rmSync(join(site.folder, "rookery.lock"));
  site.registry.publish({ "both@1.1.0": {} });
  await (await site.open()).install({ lockfileOnly: true });
  expect(site.lock().nodes).toEqual(nodes);
});

test("what npm cannot read is named, and rewritten on request into files of the same form", async () => {
  const web = (lib: string, a: string) =>
    `\ufeff{\r\n\t"name": "web",\r\n\t"dependencies": {\r\n\t\t"a": "${a}",\r\n\t\t"lib": "${lib}"\r\n\t}\r\n}\r\n`;
  const site = await workspaceWith(
    { "a@1.0.0": { dependencies: { b: "1" } }, "b@1.0.0": {}, "b@2.0.0": {}, "lib@1.0.0": {} },
    {
      "package.json": {},
      "pnpm-workspace.yaml": {
        ...{ packages: ["apps/*"], catalog: { a: "^1" }, overrides: { "a>b": "2" } },
        patchedDependencies: { a: "a.patch" },
      },
      "a.patch": "--- /dev/null\n+++ b/new.txt\n@@ -0,0 +1 @@\n+new\n",
      "apps/lib/package.json": { name: "lib", version: "1.2.0" },
      "apps/old/package.json": { name: "old", dependencies: { lib: "^1" } },
      "apps/web/package.json": web("workspace:^", "catalog:"),
    },
  );
  await site.repository.install({ lockfileOnly: true });
  const { nodes } = site.lock();
  expect(await site.repository.exportLock()).toMatchObject({
    rewritten: [],
    obstacles: [
      saying("apps/*; --rewrite"),
      saying("catalog: specs: a of web"),
      saying("lib of web"),
      saying("overrides"),
    ],
    warnings: [saying("a@1.0.0 (a.patch)")],
  });
  expect(site.read("apps/web/package.json")).toBe(web("workspace:^", "catalog:"));

  expect(await site.repository.exportLock({ rewrite: true })).toMatchObject({ upToDate: true, obstacles: [] });
  expect(site.read("apps/web/package.json")).toBe(web("^1.2.0", "^1"));
  expect(site.json("package.json")).toMatchObject({ workspaces: ["apps/*"], overrides: { a: { b: "2" } } });
  await site.repository.install({ frozen: true, lockfileOnly: true });
  expect(site.lock().nodes).toEqual(nodes);
});

test("the file does not make the project count as npm's", async () => {
  const site = await workspaceWith(
    { "a@1.0.0": { dependencies: { b: "1" } }, "b@2.0.0": {} },
    { "package.json": { dependencies: { a: "1" }, resolutions: { b: "2" } } },
  );
  await site.repository.install();
  await site.repository.exportLock();
  expect(site.json("package-lock.json").packages["node_modules/a"].acceptDependencies).toEqual({ b: "2.0.0" });
  expect(await site.repository.install({ frozen: true })).toMatchObject({ upToDate: true, warnings: [] });
});

test("it needs a current lock, and says when it replaces another file", async () => {
  const site = await workspaceWith({ "a@1.0.0": {} }, { "package.json": { dependencies: { a: "1" } } });
  await expect(site.repository.exportLock()).rejects.toMatchObject({ code: "LOCK_OUTDATED" });
  await site.repository.install();
  site.write({ "package-lock.json": "theirs" });
  expect(await site.repository.exportLock()).toMatchObject({ upToDate: false, replaced: true });
  site.write({ "package-lock.json": site.read("package-lock.json").replaceAll("\n", "\r\n") });
  expect(await site.repository.exportLock()).toMatchObject({ upToDate: true, replaced: false, bundles: 1 });

  site.write({ "package.json": {} });
  await expect(site.repository.exportLock()).rejects.toMatchObject({
    code: "LOCK_OUTDATED",
    message: saying("a is no longer in package.json"),
  });
});

test("members that npm would refuse, or give other versions, are named", async () => {
  const site = await workspaceWith(
    { "a@1.0.0": {}, "a@2.0.0": {} },
    {
      "package.json": { workspaces: ["x", "x/inner", "y"], dependencies: { a: "1" } },
      "x/package.json": { name: "twin" },
      "y/package.json": { name: "twin" },
      "x/inner/package.json": { dependencies: { a: "2" } },
    },
  );
  await site.repository.install({ lockfileOnly: true });
  const { obstacles } = await site.repository.exportLock();
  expect(obstacles).toEqual([saying("rename them: twin"), saying("move these out: x/inner")]);
});
