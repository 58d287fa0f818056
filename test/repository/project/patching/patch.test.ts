import { chmodSync, existsSync, readFileSync, rmSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type Files, writeFiles } from "../../../support/bundles.js";
import { saying, workspaceWith } from "../support.js";

const BUNDLES = {
  "a@1.0.0": { content: { "index.js": "one\n", "old.js": "old\n" } },
  "a@2.0.0": { content: { "index.js": "one\n" } },
  "b@1.0.0": { dependencies: { a: "2" } },
  "@s/c@1.0.0": { content: { "index.js": "one\n" } },
};
const toTwo = (path = "index.js") => `--- a/${path}\n+++ b/${path}\n@@ -1 +1 @@\n-one\n+two\n`;

async function projectWith(manifest: object, files: Files = {}) {
  const project = await workspaceWith(BUNDLES, { "package.json": { dependencies: { a: "1" }, ...manifest }, ...files });
  const draft = async (spec: string, edits: Files = { "index.js": "new\n" }) => {
    const { folder } = await project.repository.patch(spec);
    writeFiles(folder, edits);
    return folder;
  };
  return { ...project, draft };
}

test("a draft is a copy, whose edits become a patch that is installed", async () => {
  const { repository, draft, read, json, has, folder } = await projectWith({});
  await repository.install();
  const copy = await draft("a", { "index.js": "new\n", "bin/run": "#!/bin/sh", empty: "", "node_modules/x/i.js": "" });
  expect(read("node_modules/a/index.js")).toBe("one\n");
  rmSync(join(copy, "old.js"));
  chmodSync(join(copy, "bin/run"), 0o755);

  expect(await repository.commitPatch("")).toMatchObject({
    id: "a@1.0.0",
    patch: "patches/a@1.0.0.patch",
    edited: ["bin/run", "empty", "index.js", "old.js"],
    warnings: [saying("node_modules is not part of the patch")],
  });
  expect(json("package.json").rookery).toEqual({ patches: { "a@1.0.0": "patches/a@1.0.0.patch" } });
  expect([read("node_modules/a/index.js"), read("node_modules/a/empty")]).toEqual(["new\n", ""]);
  expect(statSync(join(folder, "node_modules/a/bin/run")).mode & 0o100).toBe(0o100);
  expect([has("node_modules/a/old.js"), existsSync(copy)]).toEqual([false, false]);
  expect(await repository.install({ frozen: true })).toMatchObject({ upToDate: true });
});

test("a patch that is there is applied in the draft, and replaced", async () => {
  const project = await projectWith({ patchedDependencies: { a: "fix/a.diff" } }, { "fix/a.diff": toTwo() });
  const { repository, read } = project;
  const manifest = read("package.json");
  await repository.install();
  const { folder, applied } = await repository.patch("a", { editDir: "work" });
  expect([applied, read("work/index.js")]).toEqual(["fix/a.diff", "two\n"]);
  for (const text of ["first\n", "second\n"]) {
    writeFiles(folder, { "old.js": text });
    await repository.commitPatch("work");
    expect([read("node_modules/a/index.js"), read("node_modules/a/old.js")]).toEqual(["two\n", text]);
  }
  expect(read("package.json")).toBe(manifest);

  project.write({ "fix/a.diff": toTwo().replace("two", "pulled") });
  await expect(repository.commitPatch("work")).rejects.toMatchObject({ code: "CONFLICT" });
  await repository.patch("a", { editDir: "plain", ignoreExisting: true });
  expect(read("plain/index.js")).toBe("one\n");
});

test("of several versions one must be named, and the others keep the patch that they shared", async () => {
  const { repository, draft, json, read, folderAt } = await projectWith(
    { dependencies: { a: "1", b: "1" }, pnpm: { patchedDependencies: { a: "fix/a.patch" } } },
    { "fix/a.patch": toTwo() },
  );
  await expect(repository.patch("a")).rejects.toThrow(/several bundles.*\n {2}a@1.0.0\n {2}a@2.0.0/);
  await expect(repository.patch("a@3")).rejects.toMatchObject({ hint: "It has a@1.0.0, a@2.0.0." });
  await repository.commitPatch(await draft("a@2"));
  expect(json("package.json").pnpm.patchedDependencies).toEqual({ a: "fix/a.patch", "a@2.0.0": "fix/a@2.0.0.patch" });
  expect(read("node_modules/a/index.js")).toBe("two\n");
  expect(readFileSync(join(folderAt(".", "b", "a")!, "index.js"), "utf8")).toBe("new\n");
});

test("pnpm-workspace.yaml keeps its comments and line endings, and an alias leads to its bundle", async () => {
  const yaml = "# Ours\r\npatchedDependencies:\r\n    a: patches/a.patch # Why\r\n";
  const { repository, draft, read } = await projectWith(
    { dependencies: { a: "1", c: "npm:@s/c@1" } },
    { "pnpm-workspace.yaml": yaml, "patches/a.patch": toTwo() },
  );
  await draft("c");
  await repository.commitPatch("@s/c");
  expect(read("pnpm-workspace.yaml")).toBe(`${yaml}    '@s/c@1.0.0': patches/@s__c@1.0.0.patch\r\n`);
  expect(read("node_modules/c/index.js")).toBe("new\n");
  expect(await repository.install({ frozen: true })).toMatchObject({ upToDate: true });
});

test("patch-package's patches stay in its form", async () => {
  const { repository, draft, read, json } = await projectWith(
    { dependencies: { a: "1", "@s/c": "1" }, scripts: { postinstall: "patch-package" } },
    { "patches/a+1.0.0.patch": toTwo("node_modules/a/index.js") },
  );
  await repository.commitPatch(await draft("a", { "old.js": "new\n" }));
  expect(read("patches/a+1.0.0.patch")).toMatch(/\+two\n[^]*\+\+\+ b\/node_modules\/a\/old.js/);
  await repository.commitPatch(await draft("@s/c"));
  expect(read("patches/@s+c+1.0.0.patch")).toContain("+++ b/node_modules/@s/c/index.js");
  expect(json("package.json").rookery).toBeUndefined();
});

test("a draft that is refused, or a dry run, changes nothing", async () => {
  const { repository, draft, read, has } = await projectWith({});
  await repository.install();
  const state = () => [read("package.json"), read("rookery.lock"), has("patches"), read("node_modules/a/index.js")];
  const before = state();
  const copy = await draft("a", {});
  await expect(repository.patch("a")).rejects.toThrow("holds a draft already");
  await expect(repository.patch("a", { editDir: "." })).rejects.toThrow("is not empty");
  await expect(repository.commitPatch(".")).rejects.toThrow("is not the draft of a patch");
  await expect(repository.commitPatch(copy)).rejects.toThrow("does not differ from a@1.0.0");
  symlinkSync("index.js", join(copy, "link.js"));
  await expect(repository.commitPatch(copy)).rejects.toThrow("link.js is a link");
  rmSync(join(copy, "link.js"));
  writeFiles(copy, { "package.json": { name: "a", version: "none" } });
  await expect(repository.commitPatch(copy)).rejects.toMatchObject({ code: "PATCH_FAILED" });

  writeFiles(copy, { "package.json": { name: "a", version: "1.0.0", dependencies: { b: "1" } }, "index.js": "new\n" });
  expect(await repository.commitPatch(copy, { dryRun: true })).toMatchObject({
    files: ["patches/a@1.0.0.patch", "package.json", "rookery.lock"],
    warnings: [saying("the patch changes dependencies")],
  });
  expect(state()).toEqual(before);

  const note = readFileSync(join(copy, ".rookery-patch.json"));
  await repository.commitPatch(copy, { lockfileOnly: true });
  expect(readFileSync(join(copy, ".rookery-patch.json"))).toEqual(note);
  expect(await repository.commitPatch(copy, { lockfileOnly: true })).toMatchObject({ files: [] });
  expect(read("node_modules/a/index.js")).toBe("one\n");
  await repository.install({ frozen: true });
  expect(read("node_modules/a/index.js")).toBe("new\n");
});

test("a filter picks the version, and any member's alias names it", async () => {
  const { repository } = await projectWith(
    { workspaces: ["m"] },
    { "m/package.json": { name: "m", dependencies: { b: "1", other: "npm:@s/c@1" } } },
  );
  await expect(repository.patch("a")).rejects.toThrow("several bundles");
  expect(await repository.patch("a", { filter: "m" })).toMatchObject({ id: "a@2.0.0" });
  expect(await repository.patch("other")).toMatchObject({ id: "@s/c@1.0.0" });
  await expect(repository.patch("a@1", { recursive: true })).rejects.toThrow("no a@1 for these members");
});

test("Yarn's patch is replaced in its file, also after a commit whose build failed", async () => {
  const { repository, read, json } = await workspaceWith(
    { "a@1.0.0": { scripts: { install: "grep -qv broken index.js" }, content: { "index.js": "one\n" } } },
    {
      "package.json": { dependencies: { a: "patch:a@npm%3A1.0.0#~/a.patch" }, rookery: { allowScripts: ["a"] } },
      "a.patch": toTwo(),
    },
  );
  const { folder } = await repository.patch("a");
  writeFiles(folder, { "index.js": "broken\n" });
  await expect(repository.commitPatch("a")).rejects.toMatchObject({ code: "INSTALL_SCRIPT_FAILED" });
  writeFiles(folder, { "index.js": "mended\n" });
  expect(await repository.commitPatch("a")).toMatchObject({ patch: "a.patch" });
  expect([read("node_modules/a/index.js"), json("package.json").rookery.patches]).toEqual(["mended\n", undefined]);
});
