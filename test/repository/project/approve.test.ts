import { expect, test } from "vitest";
import { bundleTarball, type Files } from "../../support/bundles.js";
import { saying, workspaceWith } from "./support.js";

const scripts = { postinstall: "echo yes > built" };
const BUNDLES = { "a@1.0.0": { scripts }, "b@1.0.0": { scripts }, "plain@1.0.0": {} };

function projectWith(manifest: object, files: Files = {}) {
  const dependencies = { a: "1", b: "1", plain: "1" };
  return workspaceWith(BUNDLES, { "package.json": { dependencies, ...manifest }, ...files });
}

test("lists what an install skipped, and runs what is then allowed", async () => {
  const { repository, has, json } = await projectWith({});
  expect((await repository.install()).warnings).toEqual([saying("`rookery approve`")]);
  const skipped = (name: string) => ({
    id: `${name}@1.0.0`,
    entry: name,
    scripts: [{ event: "postinstall", command: scripts.postinstall }],
  });
  expect(await repository.listSkippedScripts()).toEqual([skipped("a"), skipped("b")]);

  await expect(repository.approve(["a", "plain"])).rejects.toThrow('"plain" has no install scripts');
  await expect(repository.approve("c")).rejects.toThrow('"c" is not among the bundles');
  expect(await repository.approve("a", { dryRun: true })).toMatchObject({ files: ["package.json"] });
  expect(json("package.json").rookery).toBeUndefined();

  const { approved } = await repository.approve("a");
  expect(approved).toEqual([{ entry: "a", file: "package.json", setting: "rookery.allowScripts" }]);
  expect([has("node_modules/a/built"), has("node_modules/b/built")]).toEqual([true, false]);
  expect(await repository.listSkippedScripts()).toEqual([skipped("b")]);
  expect(await repository.approve("a")).toMatchObject({ approved: [], upToDate: true });

  await repository.approve("b@1.0.0", { lockfileOnly: true });
  expect([json("package.json").rookery.allowScripts, has("node_modules/b/built")]).toEqual([["a", "b@1.0.0"], false]);
});

test.each([
  [{ pnpm: { onlyBuiltDependencies: ["x"] } }, { pnpm: { onlyBuiltDependencies: ["x", "a"] } }],
  [{ trustedDependencies: [] }, { trustedDependencies: ["a"] }],
  [{ allowScripts: { a: false } }, { allowScripts: { a: true } }],
  [{ dependenciesMeta: { x: { built: true } } }, { dependenciesMeta: { a: { built: true } } }],
  [{ pnpm: { ignoredBuiltDependencies: ["a"] } }, { rookery: { allowScripts: ["a"] } }],
])("adds to the settings %j", async (before, after) => {
  const { repository, json } = await projectWith(before);
  await repository.approve("a", { lockfileOnly: true });
  expect(json("package.json")).toMatchObject(after);
});

test("decides on what pnpm left open in its file", async () => {
  const yaml = (a: string) => `# Ours\nallowBuilds:\n  a: ${a} # Why\n`;
  const { repository, read, has } = await projectWith({}, { "pnpm-workspace.yaml": yaml("set this to true or false") });
  await repository.approve(["a", "b"]);
  expect(read("pnpm-workspace.yaml")).toBe(`${yaml("true")}  b: true\n`);
  expect([has("node_modules/a/built"), has("node_modules/b/built")]).toEqual([true, true]);
});

test("refuses what our own list denies, and says when all scripts are ignored", async () => {
  const { repository } = await projectWith({ rookery: { allowScripts: ["!a"], ignoreScripts: true } });
  await expect(repository.approve("a")).rejects.toThrow("The settings deny the scripts of a@1.0.0");
  expect((await repository.approve("b")).warnings).toEqual([saying("no script ran")]);
});

test("a URL is allowed by its address, and not along with a storage's bundle of its name", async () => {
  const { repository, registry, write, json, has } = await projectWith({});
  registry.routes["/x.tgz"] = (response) => response.end(bundleTarball({ name: "a", version: "1.0.0", scripts }));
  const url = `${registry.url}/x.tgz`;
  write({ "package.json": { dependencies: { a: "1", x: url } } });
  await repository.approve("a");
  expect(has("node_modules/x/built")).toBe(false);
  expect(await repository.listSkippedScripts()).toMatchObject([{ id: "a@1.0.0", entry: url }]);
  await repository.approve(url);
  expect([json("package.json").rookery.allowScripts, has("node_modules/x/built")]).toEqual([["a", url], true]);
});
