import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { type CachedFile, sealEntry } from "../../../../repository/build/cache/entry.js";
import { LocalCache } from "../../../../repository/build/cache/local-cache.js";
import { outputRuleOf } from "../../../../repository/build/cache/output-rules.js";
import { PackFile } from "../../../../repository/build/cache/pack-file.js";
import { Packs, packsIn } from "../../../../repository/build/cache/packs.js";
import { faultOf } from "../../../../repository/build/cache/restore.js";
import { checkCommand } from "../../../../repository/build/command/spec.js";
import { digest } from "../../../../storage/build-cache/digest.js";
import { temporaryFolder } from "../../../support/bundles.js";
import { checkoutsOf, SHOUT, taskScript } from "./support.js";

const fail = (warning: string) => expect.fail(warning);

function withPacks<Result>(folder: string, maxBytes: number, use: (packs: Packs) => Result): Result {
  const packs = new Packs(folder, maxBytes, fail);
  try {
    return use(packs);
  } finally {
    packs.close();
  }
}

describe("packs", () => {
  test("are evicted by last use, and one that can never fit pushes out no other", () => {
    const folder = temporaryFolder();
    const add = (name: string, bytes: number) =>
      withPacks(folder, 2500, (packs) => packs.add(digest(name), [randomBytes(bytes)]));
    add("used", 1000);
    add("unused", 1000);
    for (const { path } of packsIn(folder)) utimesSync(path, 1, 1);
    withPacks(folder, 2500, (packs) => packs.has(digest("used")));
    add("new", 1000);
    add("huge", 3000);
    const names = ["used", "unused", "new", "huge"];
    expect(withPacks(folder, 2500, (packs) => names.filter((name) => packs.has(digest(name))))).toEqual([
      "used",
      "new",
    ]);
  });

  test("keep the other values of a build that adds one which can never fit", () => {
    const folder = temporaryFolder();
    const sizes = Object.entries({ before: 10, huge: 3_000_000, after: 10 });
    withPacks(folder, 2_000_000, (packs) => {
      for (const [name, bytes] of sizes) packs.add(digest(name), [Buffer.alloc(bytes)]);
    });
    const found = withPacks(folder, 2_000_000, (packs) => sizes.map(([name]) => packs.sizeOf(digest(name))));
    expect(found).toEqual([10, undefined, 10]);
  });

  test("are merged, and each key keeps its newest value", () => {
    const folder = temporaryFolder();
    for (let build = 0; build < 40; build++) {
      withPacks(folder, 2 ** 30, (packs) =>
        packs.add(digest(`${build % 30}`), [Buffer.alloc(build === 30 ? 5000 : 9, build)]),
      );
    }
    expect(readdirSync(folder).length).toBeLessThan(16);
    const firstBytes = withPacks(folder, 2 ** 30, (packs) =>
      Array.from({ length: 30 }, (_, key) => [...packs.chunks(digest(`${key}`))][0]?.[0]),
    );
    expect(firstBytes).toEqual(Array.from({ length: 30 }, (_, key) => (key < 10 ? key + 30 : key)));
  });

  test("of builds that run at once all count, and an unfinished one is not seen", () => {
    const folder = temporaryFolder();
    const builds = ["a", "b"].map((name) => ({ key: digest(name), packs: new Packs(folder, 2 ** 30, fail) }));
    for (const { key, packs } of builds) packs.add(key, [randomBytes(2 ** 21)]);
    const found = () => withPacks(folder, 2 ** 30, (packs) => builds.map(({ key }) => packs.has(key)));
    expect(found()).toEqual([false, false]);
    for (const { packs } of builds) packs.close();
    expect(found()).toEqual([true, true]);
  });
});

describe("the cache in the home", () => {
  test("is shown and pruned", async () => {
    const { checkOut, cacheFolder } = checkoutsOf(SHOUT, undefined, { buildCacheSize: "1.5 MB" });
    const { build, repository } = await checkOut();
    await build();
    const usage = await repository.buildCacheUsage();
    expect(usage).toEqual({ path: cacheFolder, bytes: packsIn(cacheFolder)[0]?.size, maxBytes: 1.5 * 2 ** 20 });
    expect((await repository.pruneStore()).bytes).toBe(usage.bytes);
    expect((await (await checkOut()).build()).ran).toEqual(["work"]);
  });

  test("is not used with a size of 0, nor by a build with nothing to do", async () => {
    const { checkOut, cacheFolder } = checkoutsOf(SHOUT);
    await (await checkOut({ buildCacheSize: 0 })).build();
    expect(existsSync(cacheFolder)).toBe(false);
    const project = await checkOut();
    await project.build();
    rmSync(cacheFolder, { recursive: true });
    writeFileSync(cacheFolder, "in the way");
    expect((await project.build()).warnings).toEqual([]);
    project.write({ a: "two" });
    expect(await project.build()).toMatchObject({ ran: ["work"], warnings: [expect.stringContaining("cannot be")] });
  });

  test.each([
    ["a file", (pack: Buffer) => pack.fill(0, 10, 11)],
    ["an entry", (pack: Buffer) => pack.fill(0, 5030, 5031)],
    ["the index", (pack: Buffer) => pack.subarray(0, -1)],
  ])("misses with one warning if %s is damaged, and is then mended", async (_, damage) => {
    const { checkOut, cacheFolder } = checkoutsOf(taskScript(`await files.write("out/a", "a".repeat(5000));`));
    await (await checkOut()).build();
    for (const { path } of packsIn(cacheFolder)) writeFileSync(path, damage(readFileSync(path)));
    expect(await (await checkOut()).build()).toMatchObject({
      ran: ["work"],
      warnings: [expect.stringContaining("damaged")],
    });
    expect(await (await checkOut()).build()).toMatchObject({ restored: ["work"], warnings: [] });
  });
});

describe("what an entry may write", () => {
  /** Adds a file to every result, as a faulty or hostile writer could. */
  function addToResults(cacheFolder: string, path: string): void {
    const extra: CachedFile = { path, hash: digest("x"), mode: 0o644, bytes: btoa("x") };
    const local = new LocalCache(cacheFolder, 2 ** 30, fail);
    const pack = PackFile.open(packsIn(cacheFolder)[0]?.path ?? "");
    for (const [key] of pack?.entries() ?? []) {
      const entry = local.entry(key);
      if (!entry || "stages" in entry) continue;
      local.add(key, [sealEntry(key, JSON.stringify({ ...entry, files: [...entry.files, extra] }))]);
    }
    pack?.close();
    local.close();
  }

  test.each([
    ["../escaped", 1],
    [".git/hooks/pre-commit", 1],
    ["a", 0],
    ["inside/new", 0],
    ["outside/new", 1],
  ])("not %s", async (path, warnings) => {
    const { checkOut, cacheFolder } = checkoutsOf(SHOUT, { a: "one", "src/kept": "" });
    await (await checkOut()).build();
    addToResults(cacheFolder, path);
    const project = await checkOut();
    symlinkSync(temporaryFolder(), join(project.folder, "outside"), "junction");
    symlinkSync(join(project.folder, "src"), join(project.folder, "inside"), "junction");
    const built = await project.build();
    expect([built.ran, built.warnings.length, project.read("a")]).toEqual([["work"], warnings, "one"]);
    expect(existsSync(join(project.folder, path))).toBe(path === "a");
  });

  test("a command only its outputs, and another task nothing that steers a build", () => {
    const ofCommand = outputRuleOf(
      checkCommand({ run: "x", cwd: "app", outputs: ["dist/**", "!dist/tmp", "../**/*.json"] }),
    );
    const ofTask = outputRuleOf(undefined);
    const never = [
      "",
      "/app/dist/a",
      "app/dist/../../a",
      "app\\dist\\a",
      "sdk:/a.json",
      "app/dist/.GIT/a",
      "package.json",
    ];
    expect(never.filter((path) => ofCommand(path) || ofTask(path))).toEqual([]);
    expect(["app/dist/a", "app/dist/node_modules/a", "app/dist/tmp/a", "app/src/a"].map(ofCommand)).toEqual([
      true,
      true,
      false,
      false,
    ]);
    const steering = ["rookery.build.ts", "app/.npmrc", "app/node_modules/a", "turbo.json", "rookery.lock"];
    expect([...steering, "dist/package.json"].filter(ofTask)).toEqual(["dist/package.json"]);
  });
});

test("an entry's links and folders are among its outputs, and its links stay in the project", () => {
  const command = checkCommand({ run: "x", cwd: "app", outputs: ["dist/**"] });
  const ofLink = (path: string, target: string) =>
    faultOf({ files: [], shape: { links: [[path, target]], folders: [] } }, command);
  expect(ofLink("app/dist/a", "../../lib")).toBeUndefined();
  expect(ofLink("app/src/a", "b")).toContain("none of its outputs");
  for (const target of ["../../..", "/lib", "b/../c"])
    expect(ofLink("app/dist/a", target)).toContain("leaves the project");
  expect(faultOf({ files: [], shape: { links: [], folders: ["app/src"] } }, command)).toContain("none of its outputs");
});
