import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { ownedName } from "../../../../concurrency/owned-files.js";
import { findInstalledChange, ProjectCopies } from "../../../../repository/build/remote/project-copies.js";
import { placeEntries, TreeReader } from "../../../../repository/build/remote/tree.js";
import { filesBelow, temporaryFolder, writeFiles } from "../../../support/bundles.js";

const INSTALLED = ["a/node_modules/tool/index.js", "node_modules/lib/built.js", "node_modules/lib/index.js"];

function openCopies(maxIdle?: number) {
  const home = temporaryFolder();
  const copies = new ProjectCopies(home, maxIdle);
  const installs: string[] = [];
  const use = <Result>(key: string, work: (folder: string) => Result | Promise<Result>): Promise<Result> => {
    const install = (folder: string): Promise<void> => {
      installs.push(key);
      writeFiles(
        folder,
        Object.fromEntries([...INSTALLED, "package.json", "b/package.json"].map((path) => [path, key])),
      );
      chmodSync(join(folder, "node_modules/lib/index.js"), 0o444);
      return key === "broken" ? Promise.reject(new Error("no such bundle")) : Promise.resolve();
    };
    return copies.use(key, { install, signal: new AbortController().signal }, (folder) =>
      Promise.resolve(work(folder)),
    );
  };
  return { use, installs, kept: () => readdirSync(join(home, "worker/copies")) };
}

test("a copy is installed once, and a job finds nothing of the one before", async () => {
  const { use, installs } = openCopies();
  const left = ["src/a.js", "a/dist/a.js", "a/node_modules/.cache/x", "node_modules/lib/new.js", "b/node_modules/x/y"];
  await use("lock", (folder) => writeFiles(folder, Object.fromEntries(left.map((path) => [path, ""]))));
  expect(await use("lock", filesBelow)).toEqual(INSTALLED);
  expect(installs).toEqual(["lock"]);
});

test.each<[string, (lib: string) => void]>([
  ["edits", (lib) => writeFileSync(join(lib, "built.js"), "edited")],
  ["removes", (lib) => rmSync(lib, { recursive: true })],
  ["replaces", (lib) => renameSync(join(lib, "built.js"), join(lib, "index.js"))],
])("a copy is installed again after a job that %s what is installed", async (_, damage) => {
  const { use, installs, kept } = openCopies();
  await use("lock", (folder) => damage(join(folder, "node_modules/lib")));
  const texts = await use("lock", (folder) => INSTALLED.map((path) => readFileSync(join(folder, path), "utf8")));
  expect([texts, installs.length, kept().length]).toEqual([["lock", "lock", "lock"], 2, 1]);
});

test("a manifest stays for the next job only if that wants it as it is", async () => {
  const copies = new ProjectCopies(temporaryFolder());
  const lackingOf = (paths: string[], damage?: (folder: string) => void): Promise<string[][]> => {
    const tree = new TreeReader("");
    for (const path of paths) tree.addContent(path, "{}");
    const order = { install: () => Promise.resolve(), wanted: tree.entries, signal: new AbortController().signal };
    return copies.use("lock", order, async (folder, lacking) => {
      const found = filesBelow(folder);
      await placeEntries(folder, lacking, () => [Buffer.from("{}")]);
      damage?.(folder);
      return [found, lacking.map(({ path }) => path)];
    });
  };
  const [a = "", b = "", c = "", d = ""] = ["a", "b", "c", "d"].map((name) => `${name}/package.json`);
  await lackingOf([a, b, c, d, "a/x.js"], (folder) => {
    writeFileSync(join(folder, b), "[]");
    chmodSync(join(folder, c), 0o755);
  });
  expect(await lackingOf([a, b, c])).toEqual([[a], [b, c]]);
  expect(await lackingOf([a])).toEqual([[a], []]);
  expect(await lackingOf([])).toEqual([[], []]);
});

test("what a job writes among the installed packages is found, but for a tool's cache", async () => {
  const { use } = openCopies();
  const changeBy = (path: string) =>
    use("lock", async (folder) => {
      writeFiles(folder, { [path]: "written" });
      return (await findInstalledChange(folder))?.slice(folder.length + 1);
    });
  expect([await changeBy("a/dist/x"), await changeBy("node_modules/.vite/x")]).toEqual([undefined, undefined]);
  expect(await changeBy("a/node_modules/.prisma/x")).toBe(join("a/node_modules/.prisma"));
  expect(await changeBy("node_modules/lib/built.js")).toBe(join("node_modules/lib/built.js"));
});

test("jobs that run at once have a copy each", async () => {
  const { use } = openCopies();
  const [outer, inner] = await use("lock", async (folder) => [folder, await use("lock", (other) => other)]);
  expect(inner).not.toBe(outer);
  expect([outer, inner]).toContain(await use("lock", (folder) => folder));
});

test("the copy of a process that has died is removed, and so is one whose install failed", async () => {
  const { use, kept } = openCopies();
  const first = await use("lock", (folder) => folder);
  const { pid } = spawnSync("sh", ["-c", ":"]);
  writeFileSync(join(dirname(first), ownedName().replace(String(process.pid), String(pid))), "");
  expect(await use("lock", (folder) => folder)).not.toBe(first);
  expect(existsSync(first)).toBe(false);
  await expect(use("broken", () => undefined)).rejects.toThrow("no such bundle");
  expect(kept()).toHaveLength(1);
});

test("only so many copies are kept beside those in use", async () => {
  const { use, kept } = openCopies(2);
  await use("held", async (folder) => {
    for (const key of ["a", "b", "c", "d", "e"]) await use(key, () => undefined);
    expect(filesBelow(folder)).toEqual(INSTALLED);
    expect(kept()).toHaveLength(4);
  });
});
