import { chmodSync, linkSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { openRepository } from "../../../repository/index.js";
import { checkInstalled } from "../../../repository/project/up-to-date.js";
import { filesBelow, temporaryFolder } from "../../support/bundles.js";

import { LAYOUTS } from "../layout/support.js";
import { workspaceWith } from "./support.js";

const SOUND = "one\ntwo\nsound\n";
const PATCH = "--- a/index.js\n+++ b/index.js\n@@ -1,2 +1,2 @@\n-one\n+patched\n two\n";
const BUNDLES = {
  "a@1.0.0": { dependencies: { b: "1" } },
  "b@1.0.0": { scripts: { install: "cp index.js built.js" }, content: { "index.js": SOUND, empty: "", void: "" } },
};

async function installed(rookery: object) {
  const project = await workspaceWith(BUNDLES, {
    "package.json": { dependencies: { a: "1" }, rookery },
    "b.patch": PATCH,
  });
  await project.repository.install();
  const stored = join(project.home, "store", "files");
  const storedWith = (text: string) =>
    filesBelow(stored)
      .map((path) => join(stored, path))
      .find((each) => readFileSync(each, "utf8") === text) ?? "";
  /** Only hashing finds an edit that keeps the time. */
  const damage = ({ keepsTime = true } = {}) => {
    const path = storedWith(SOUND);
    const { atime, mtime } = statSync(path);
    chmodSync(path, 0o644);
    writeFileSync(path, SOUND.replace("sound", "wrong"));
    chmodSync(path, 0o444);
    if (keepsTime) utimesSync(path, atime, mtime);
  };
  const pathOf = (file: string) => join(project.folderAt(".", "a", "b") ?? "", file);
  const textOf = (file: string) => readFileSync(pathOf(file), "utf8");
  const openWith = async (options: object) => {
    const { folder: cwd, home, storages } = project;
    const repository = await openRepository({ cwd, home, storages, ...options });
    onTestFinished(() => repository.close());
    return repository;
  };
  return { ...project, damage, storedWith, pathOf, textOf, openWith };
}

describe.for(LAYOUTS)("after a repair of the store, an install in the %s layout", (layout) => {
  test.for([true, false])("replaces the damaged link, once (fetched by the repair: %s)", async (restored) => {
    const { repository, registry, damage, textOf, folder, home, storages } = await installed({ layout });
    damage();
    if (!restored) registry.routes["/b/-/b-1.0.0.tgz"] = {};
    expect((await repository.verifyStore()).damaged).toEqual([{ id: "b@1.0.0", paths: ["index.js"], restored }]);
    registry.publish(BUNDLES);
    expect([(await repository.install()).upToDate, textOf("index.js")]).toEqual([false, SOUND]);
    await repository.verifyStore();
    expect(checkInstalled({ cwd: folder, home, storages })).toMatchObject({ upToDate: true });
  });

  test.for([
    ["built.js", { allowScripts: ["b"] }],
    ["index.js", { patches: { b: "b.patch" } }],
  ] as const)("makes %s again, if it was made from the damaged file with %j", async ([file, settings]) => {
    const { repository, damage, textOf, folder, home } = await installed({ layout, ...settings });
    damage();
    for (const path of [join(folder, "node_modules"), join(home, "cache")]) rmSync(path, { recursive: true });
    await repository.install();
    expect(textOf(file)).toContain("wrong");
    await repository.verifyStore();
    await repository.install();
    expect(textOf(file)).toContain("sound");
  });
});

test("a load builds again what was built from a damaged file", async () => {
  const { repository, damage } = await installed({});
  const built = async () => {
    const { bundles } = await repository.load("b", { allowScripts: ["b"] });
    return readFileSync(join(bundles[0]?.folder ?? "", "built.js"), "utf8");
  };
  damage();
  expect(await built()).toContain("wrong");
  await repository.verifyStore();
  expect(await built()).toBe(SOUND);
});

describe.for(LAYOUTS)("in the %s layout", (layout) => {
  test("an edit reaches no later project, and the repair mends the first project and the home", async () => {
    const { repository, damage, textOf, openWith } = await installed({ layout });
    const loaded = async () => readFileSync(join((await repository.load("b")).bundles[0]!.folder, "index.js"), "utf8");
    await loaded();
    damage({ keepsTime: false });
    const cwd = temporaryFolder({ "package.json": { dependencies: { b: "1" }, rookery: { layout } } });
    await expect((await openWith({ cwd, offline: true })).install()).rejects.toMatchObject({ code: "INTEGRITY" });
    await (await openWith({ cwd })).install();
    await repository.install();
    const later = readFileSync(join(cwd, "node_modules/b/index.js"), "utf8");
    expect([later, textOf("index.js"), await loaded()]).toEqual([SOUND, SOUND, SOUND]);
  });

  test("no empty file is shared, and a verify ends the sharing of a release", async () => {
    const { repository, pathOf, storedWith } = await installed({ layout });
    const links = () => ["empty", "void", "index.js"].map((file) => statSync(pathOf(file)).nlink);
    expect(links()).toEqual([1, 1, 2]);
    const empty = storedWith("");
    for (const path of ["empty", "void"].map(pathOf)) {
      rmSync(path);
      linkSync(empty, path);
    }
    expect((await repository.verifyStore()).damaged).toEqual([]);
    await repository.install();
    expect(links()).toEqual([1, 1, 2]);
  });

  test("copyFiles gives writable files that share nothing, from the next install on", async () => {
    const { repository, pathOf, write, openWith } = await installed({ layout });
    const stateOf = (path: string) => [statSync(path).nlink > 1, statSync(path).mode & 0o200];
    const [LINKED, COPIED] = [
      [true, 0],
      [false, 0o200],
    ];
    const copying = await openWith({ copyFiles: true });
    await copying.install();
    expect(["index.js", "empty"].map(pathOf).map(stateOf)).toEqual([COPIED, COPIED]);
    expect(stateOf(join((await copying.load("b")).bundles[0]!.folder, "index.js"))).toEqual(COPIED);
    for (const [files, state] of [
      [{}, LINKED],
      [{ ".npmrc": "package-import-method=copy" }, COPIED],
      [{ "pnpm-workspace.yaml": "packageImportMethod: hardlink" }, LINKED],
      [{ "pnpm-workspace.yaml": "{}", ".npmrc": "", ".yarnrc.yml": "nmMode: classic" }, COPIED],
      [{ "package.json": { dependencies: { a: "1" }, rookery: { layout, copyFiles: false } } }, LINKED],
    ] as const) {
      write(files);
      await repository.install();
      expect(stateOf(pathOf("index.js"))).toEqual(state);
    }
  });
});
