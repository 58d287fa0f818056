import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { checkInstalled } from "../../../repository/project/up-to-date.js";
import { bundleTarball, type Files, temporaryFolder, writeFiles } from "../../support/bundles.js";
import { openIn } from "../../support/repository.js";
import { saying, workspaceWith } from "./support.js";

const TOOL = {
  bin: "bin.js",
  rookery: { tasks: { say: "./task.js" } },
  dependencies: { deep: "^1" },
  content: {
    "bin.js": 'process.exit(require("deep"));',
    "task.js": 'module.exports = { run: () => require("deep") };',
  },
};
const deep = (number: number) => ({ "index.js": `module.exports = ${number};` });

/** `tool` needs `deep`, which needs `leaf`. The folder `mine` is a copy of `deep` for the params storage. */
async function project(files: Files = {}) {
  const found = await workspaceWith(
    {
      "tool@1.0.0": TOOL,
      "deep@1.0.0": { dependencies: { leaf: "^1" }, content: deep(10) },
      "leaf@1.0.0": {},
      "extra@1.0.0": {},
    },
    { "package.json": { dependencies: { tool: "^1" } }, ...files },
  );
  const mine = temporaryFolder();
  const edit = (number: number, fields: object = {}) =>
    writeFiles(mine, {
      "package.json": { name: "deep", version: "1.0.0", dependencies: { leaf: "^1" }, ...fields },
      ...deep(number),
    });
  const storagesWith = (bundles: string[]) =>
    [{ type: "params", bundles }, { type: "local" }, ...found.storages] as const;
  const open = (bundles = [mine]) => openIn(found.folder, storagesWith(bundles), found.home);
  const installed = (member = ".") =>
    found.read(join(found.folderAt(member, "tool", "deep")?.slice(found.folder.length) ?? "", "index.js"));
  edit(11);
  return { ...found, mine, edit, open, storagesWith, installed };
}

async function lockedProject(files: Files = {}) {
  const found = await project(files);
  await (await found.open([])).install();
  return found;
}

const FROM_PARAMS = [{ name: "deep", version: "1.0.0", storage: "params" }];

describe("install", () => {
  test.for(["linked", "hoisted"])("follows a deep dependency's edits and returns to the lock, %s", async (layout) => {
    const { open, edit, read, installed } = await lockedProject({
      "package.json": { workspaces: ["app"], rookery: { layout } },
      "app/package.json": { name: "app", dependencies: { tool: "^1" } },
    });
    const lock = read("rookery.lock");
    for (const number of [11, 12]) {
      edit(number);
      const report = await (await open()).install({ overlay: true, frozen: true });
      expect(report).toMatchObject({ upToDate: false, overlaid: FROM_PARAMS, changes: [], warnings: [] });
      expect(installed("app")).toContain(number);
    }
    expect(await (await open([])).install()).toMatchObject({ upToDate: false, warnings: [] });
    expect([installed("app"), read("rookery.lock")]).toEqual([saying("10"), lock]);
  });

  test("takes another version with new dependencies, and moves nothing else", async () => {
    const { open, edit, at, registry } = await lockedProject();
    registry.publish({ "leaf@1.1.0": {}, "tool@1.1.0": TOOL });
    edit(11, { version: "1.2.0", dependencies: { leaf: "^1", extra: "^1" } });
    await (await open()).install({ overlay: true });
    const found = [
      at(".", "tool"),
      at(".", "tool", "deep"),
      ...["leaf", "extra"].map((name) => at(".", "tool", "deep", name)),
    ];
    expect(found).toEqual(["tool@1.0.0", "deep@1.2.0", "leaf@1.0.0", "extra@1.0.0"]);
  });

  test("keeps the locked version for a range that does not fit, and says so", async () => {
    const { open, edit, at } = await lockedProject({ "package.json": { dependencies: { deep: "^1" } } });
    edit(11, { version: "2.0.0" });
    const { overlaid, warnings } = await (await open()).install({ overlay: true });
    expect([overlaid, at(".", "deep")]).toEqual([[], "deep@1.0.0"]);
    expect(warnings).toEqual([
      saying("deep@2.0.0 in the storage params does not fit ^1"),
      saying("nothing was overlaid"),
    ]);
  });

  test("creates no lock, and under frozen needs one that matches", async () => {
    const { open, has, installed } = await project();
    const repository = await open();
    await expect(repository.install({ overlay: true, frozen: true })).rejects.toMatchObject({ code: "LOCK_OUTDATED" });
    expect(await repository.install({ overlay: true })).toMatchObject({ overlaid: FROM_PARAMS });
    expect([has("rookery.lock"), installed()]).toEqual([false, saying("11")]);
  });

  test("takes a bundle from a storage of the caller's own", async () => {
    const { folder, home, storages, installed } = await lockedProject();
    const manifest = { name: "deep", version: "1.1.0" };
    const listing = { versions: ["1.1.0"], bundle: () => ({ open: () => bundleTarball(manifest, deep(13)) }) };
    const own = { name: "mine", list: (name: string) => (name === "deep" ? listing : undefined) };
    const repository = await openIn(folder, [own, ...storages], home);
    expect((await repository.install()).warnings).toEqual([saying("the earlier storage mine has deep@1.1.0")]);
    expect((await repository.install({ overlay: true })).overlaid).toEqual([{ ...manifest, storage: "mine" }]);
    expect(installed()).toContain("13");
  });

  test("overlays another manager's lock", async () => {
    const { open, has, edit, at, write, registry } = await project({
      "package.json": { dependencies: { leaf: "^1" } },
    });
    const packages = {
      "": { dependencies: { leaf: "^1" } },
      "node_modules/leaf": { version: "1.0.0", integrity: registry.hashes["leaf@1.0.0"] },
    };
    write({ "package-lock.json": { lockfileVersion: 3, packages } });
    edit(11, { name: "leaf", dependencies: { extra: "^1" } });
    await (await open()).install({ overlay: true, frozen: true });
    expect([has("rookery.lock"), at(".", "leaf", "extra")]).toEqual([false, "extra@1.0.0"]);
  });
});

test("run takes the overlay only when it is asked to", async () => {
  const { open, edit } = await lockedProject();
  await (await open()).install({ overlay: true });
  edit(12);
  const repository = await open();
  const warnings: string[] = [];
  const onWarning = (line: string) => warnings.push(line);
  expect(await repository.run("tool", { overlay: true, onWarning })).toBe(12);
  expect(await repository.run("tool", { onWarning })).toBe(10);
  expect(warnings).toEqual(["overlaid deep@1.0.0 from the storage params", saying(/deep@1.0.0 is locked.*--overlay/)]);
});

test("a build reruns the tasks of an overlaid graph after an edit", async () => {
  const { open, edit } = await lockedProject({
    "rookery.build.mjs": 'export default (build) => build.run("tool#say");',
  });
  for (const number of [11, 12]) {
    edit(number);
    expect(await (await open()).build("default", { overlay: true })).toMatchObject({
      result: number,
      overlaid: FROM_PARAMS,
    });
  }
  const warnings: string[] = [];
  const { result } = await (await open()).build("default", { onWarning: (line) => warnings.push(line) });
  expect([result, warnings]).toEqual([10, [saying("the earlier storage params has deep@1.0.0")]]);
});

describe("without an overlay", () => {
  test("an install with nothing to do names a bundle that was published locally", async () => {
    const { open, mine, folder, home, storagesWith } = await lockedProject();
    const idle = () => checkInstalled({ cwd: folder, home, storages: storagesWith([]) });
    const repository = await open([]);
    expect(idle()).toMatchObject({ warnings: [] });

    await repository.publish(mine, { local: true });
    const warned = { upToDate: true, warnings: [saying(/the earlier storage local has deep@1.0.0.*--overlay/)] };
    expect(await repository.install()).toMatchObject(warned);
    expect(idle()).toMatchObject(warned);

    await repository.removeLocal("deep");
    expect(await repository.install()).toMatchObject({ warnings: [] });
  });

  test("a lock that only this machine can install is named, and an edit points to the overlay", async () => {
    const { open, edit, folder } = await project({ "package.json": { dependencies: { deep: "^1" } } });
    const warnings = [saying(/only this machine.*deep@1.0.0 from the storage params/)];
    expect(await (await open()).install()).toMatchObject({ warnings });
    rmSync(join(folder, "node_modules"), { recursive: true });
    expect(await (await open()).install({ frozen: true })).toMatchObject({ warnings });

    edit(12);
    const repository = await open();
    await expect(repository.install()).rejects.toMatchObject({ code: "INTEGRITY", hint: saying("--overlay") });
    expect(await repository.install({ overlay: true })).toMatchObject({ overlaid: FROM_PARAMS, warnings });
  });
});
