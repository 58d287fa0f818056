import * as fs from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { describe, expect, test, vi } from "vitest";
import { type BuildConfig, bundleFolder, memoryFolder } from "../../../../repository/build/files/config.js";
import { HashCache } from "../../../../repository/build/files/roots/hash-cache.js";
import { filesBelow, temporaryFolder, writeFiles } from "../../../support/bundles.js";
import { buildFilesIn, runIn } from "./runs.js";

const invalidPath = { code: "INVALID_PATH" };
const modeOf = (path: string): number => fs.statSync(path).mode & 0o777;

describe("paths", () => {
  test("every spelling leads to one file, and to one claim", async () => {
    const folder = temporaryFolder({ "src/a.txt": "a" });
    fs.symlinkSync("src", join(folder, "alias"));
    const { files, claims } = runIn(buildFilesIn(folder, { roots: { source: "src" } }));
    for (const start of ["src/", ".\\src\\", "x/..//src/./", "source:/", "source:\\", "alias/", `${folder}/src/`]) {
      expect(await files.readText(`${start}a.txt`)).toBe("a");
      await files.write(`${start}b.txt`, "b");
    }
    expect(new Set(claims)).toEqual(new Set(["src/b.txt"]));
  });

  test("nothing leaves its root", async () => {
    const outside = temporaryFolder({ secret: "s" });
    const folder = temporaryFolder({ "src/a": "", "node_modules/.keep": "" });
    fs.symlinkSync(outside, join(folder, "node_modules/out"));
    fs.symlinkSync(join(outside, "new"), join(folder, "dangling"));
    const { files } = runIn(buildFilesIn(folder, { roots: { source: "src" } }));
    const paths = ["../a", "a\\..\\..\\b", "source:/../a", "C:\\a", "nowhere:/a", `${outside}/secret`, "a\0"];
    for (const path of [...paths, "dangling", "dangling/a", "node_modules/out/secret", "node_modules/out/b/c"]) {
      await expect(files.readText(path)).rejects.toMatchObject(invalidPath);
      await expect(files.write(path, "")).rejects.toMatchObject(invalidPath);
      await expect(files.localPath(path)).rejects.toMatchObject(invalidPath);
    }
    await expect(files.list("node_modules/out/*")).rejects.toHaveProperty("hint", expect.stringMatching(/Mount/));
    await expect(files.write("src/../.rookery/a", "")).rejects.toMatchObject(invalidPath);
    expect(await files.list(["**", "node_modules/**"])).toEqual(["node_modules/.keep", "src/a"]);
    expect(fs.readdirSync(outside)).toEqual(["secret"]);
  });

  test.each([[{ root: {} }], [{ roots: { c: "." } }], [{ roots: { sdk: 1 } }], [{ descriptors: { "*": "size" } }]])(
    "refuses the config %j",
    (config) => expect(() => buildFilesIn(".", config as BuildConfig)).toThrow(/^The build script's /),
  );
});

describe("providers", () => {
  test("a bundle is read-only", async () => {
    const config = { roots: { lib: bundleFolder(temporaryFolder({ "a.h": "a" })) } };
    const folder = temporaryFolder();
    const run = runIn(buildFilesIn(folder, config));
    expect(await run.files.list("lib:/*.h")).toEqual(["lib:/a.h"]);
    expect(await run.files.readText(await run.files.localPath("lib:/a.h"))).toBe("a");
    expect(await run.changesIn(buildFilesIn(folder, config))).toEqual([]);
    await expect(run.files.write("lib:/a.h", "")).rejects.toThrow("read-only");
  });

  test("memory starts afresh, and an outside tool can use it", async () => {
    const [folder, config] = [temporaryFolder(), { roots: { tmp: memoryFolder({ "in/a": "a" }) } }];
    const run = runIn(buildFilesIn(folder, config));
    await run.files.write("tmp:/b", "b");
    expect(await run.files.list("tmp:/**")).toEqual(["tmp:/b", "tmp:/in/a"]);
    const made = await run.files.localPath("tmp:/out/c");
    fs.copyFileSync(await run.files.localPath("tmp:/b"), made);
    await run.files.declare({ written: [made] });
    expect(await run.files.readText("tmp:/out/c")).toBe("b");
    expect(run.claims).toEqual(["memory://tmp/b", "memory://tmp/out/c"]);
    expect(await run.changesIn(buildFilesIn(folder, config))).toContain("the output tmp:/out/c is missing");
    expect(fs.readdirSync(folder)).toEqual([".rookery"]);
  });

  test("remounting is a change, even by time", async () => {
    const folder = temporaryFolder({ "one/a": "1", "two/a": "2", "two/b": "b" });
    for (const path of ["one/a", "two/a"]) fs.utimesSync(join(folder, path), 1, 1);
    const on = (sdk: string) => buildFilesIn(folder, { roots: { sdk }, descriptors: { "sdk:/**": "time" } });
    const run = runIn(on("one"));
    await run.files.readText("sdk:/a");
    await run.files.write("sdk:/b", "b");
    expect(await run.changesIn(on("one"))).toEqual([]);
    expect(await run.changesIn(on("two"))).toEqual(["sdk:/a changed", "the output sdk:/b is in another place"]);
  });
});

describe("listings", () => {
  const tree = ["a.ts", ".b.ts", "src/c.ts", "src/D.TS", "src/x/e.ts", "src/x/f.js", "app/(g)/[id].ts"];
  const hidden = ["node_modules/h.ts", ".git/i.ts", "src/node_modules/j.ts", ".rookery/k.ts", "l.rookery-draft"];
  const project = () => temporaryFolder(Object.fromEntries([...tree, ...hidden].map((path) => [path, ""])));

  test("by wildcard and extension", async () => {
    const folder = project();
    fs.symlinkSync("..", join(folder, "src/x/up"));
    fs.symlinkSync("self", join(folder, "self"));
    const { files } = runIn(buildFilesIn(folder));
    const cases: [string | string[], string[]][] = [
      ["**", tree.toSorted()],
      ["*.ts", [".b.ts", "a.ts"]],
      ["src\\**\\*.ts", ["src/c.ts", "src/x/e.ts"]],
      ["{a.ts,src/x/*.js}", ["a.ts", "src/x/f.js"]],
      ["*/x/[!e].*", ["src/x/f.js"]],
      ["*/(g)/*", ["app/(g)/[id].ts"]],
      ["app/(g)/[id].ts", ["app/(g)/[id].ts"]],
      ["**/node_modules/*", ["node_modules/h.ts", "src/node_modules/j.ts"]],
      [
        ["src", "!**/x"],
        ["src/D.TS", "src/c.ts"],
      ],
      [["src/x/*", "!src/**", "a.ts"], ["a.ts"]],
      ["missing/**", []],
      ["a.ts/*", []],
    ];
    for (const [wildcards, paths] of cases) expect(await files.list(wildcards), String(wildcards)).toEqual(paths);
    expect(await files.list("src", { extension: "Ts" })).toEqual(["src/D.TS", "src/c.ts", "src/x/e.ts"]);
  });

  test("a wildcard enters only the folders that can match, and only a match changes it", async () => {
    const folder = project();
    const observer = { mounted: vi.fn(), reading: vi.fn(), listing: vi.fn(), changed: vi.fn() };
    const build = buildFilesIn(folder, {}, { observer });
    const run = runIn(build);
    await run.files.list("s*/*.ts");
    expect(observer.listing.mock.calls.map(([listed]) => listed)).toEqual([folder, join(folder, "src")]);
    writeFiles(folder, { "src/new.js": "" });
    expect(await run.changesIn(build)).toEqual([]);
    await runIn(build).files.write("src/new.ts", "");
    expect(await run.changesIn(build)).toEqual(["the list of files s*/*.ts changed"]);
  });

  test("a predicate prunes, and what it refused does not matter", async () => {
    const folder = project();
    const run = runIn(buildFilesIn(folder));
    expect(await run.files.list("src", { visit: ({ name }) => name === "c.ts" })).toEqual(["src/c.ts"]);
    fs.rmSync(join(folder, "src/D.TS"));
    writeFiles(folder, { "src/x/new": "" });
    expect(await run.changesIn(buildFilesIn(folder))).toEqual([]);
    writeFiles(folder, { "src/new": "" });
    expect(await run.changesIn(buildFilesIn(folder))).toEqual(["src/new was added"]);
  });
});

describe("inputs", () => {
  test("an absence, and a failure that the task catches", async () => {
    const folder = temporaryFolder({ "folder/a": "" });
    const run = runIn(buildFilesIn(folder));
    await expect(run.files.readText("a")).rejects.toMatchObject({ code: "ENOENT" });
    expect(await run.changesIn(buildFilesIn(folder))).toEqual([]);
    writeFiles(folder, { a: "" });
    await expect(run.files.readText("folder")).rejects.toThrow("it is a folder");
    expect(await run.changesIn(buildFilesIn(folder))).toEqual(["a was added", 'Cannot read "folder": it is a folder']);
  });

  test("text loses its byte-order mark, and bad JSON is placed", async () => {
    const folder = temporaryFolder({ a: "\uFEFF[1]", b: Buffer.from("\uFEFF[1]", "utf16le"), c: "x\0", d: "[\n1,]" });
    const { files } = runIn(buildFilesIn(folder));
    expect(await Promise.all(["a", "b", "c"].map(files.readText))).toEqual(["[1]", "[1]", "x\0"]);
    expect(await files.readJson("a")).toEqual([1]);
    await expect(files.readJson("d")).rejects.toThrow("d:2:3: not valid JSON");
  });

  test("the default ignores a touch, and sees an edit of the same size and time", async () => {
    const folder = temporaryFolder({ touched: "1", edited: "1" });
    fs.utimesSync(join(folder, "edited"), 1.5, 1.5);
    await setTimeout(40);
    const first = buildFilesIn(folder);
    const run = runIn(first);
    await Promise.all(["touched", "edited"].map(run.files.readText));
    const cachedHashes = first.hashesToStore();
    expect(cachedHashes).toHaveLength(2);
    const idle = buildFilesIn(folder, {}, { cachedHashes });
    expect([await run.changesIn(idle), idle.hashesToStore()]).toEqual([[], undefined]);
    writeFiles(folder, { touched: "1", edited: "2" });
    fs.utimesSync(join(folder, "edited"), 1.5, 1.5);
    expect(await run.changesIn(buildFilesIn(folder, {}, { cachedHashes }))).toEqual(["edited changed"]);
  });

  test.each([
    [5000.5, 5010, undefined],
    [5000.5, 5100, "hash"],
    [5000, 6900, undefined],
    [5000, 7100, "hash"],
  ])("a file of the time %d that is read at %d is remembered as %s", (time, readAt, recalled) => {
    const [hashes, stats] = [new HashCache(), { size: 1, mtimeMs: time, ctimeMs: time, ino: 1 } as fs.Stats];
    hashes.set("a", stats, "hash", readAt);
    expect(hashes.get("a", stats)).toBe(recalled);
  });

  test("the first descriptor that matches decides, and another never passes for it", async () => {
    const folder = temporaryFolder({ "a.md": "a\n1", "b.md": "b", "c.txt": "c" });
    const descriptors = { "a.*": (content: Buffer) => content[0], "*.md": "time", "**": "hash" } as const;
    const run = runIn(buildFilesIn(folder, { descriptors }));
    await Promise.all(["a.md", "b.md", "c.txt"].map(run.files.readText));
    writeFiles(folder, { "a.md": "a\n2" });
    for (const path of ["b.md", "c.txt"]) fs.utimesSync(join(folder, path), 1, 1);
    expect(await run.changesIn(buildFilesIn(folder, { descriptors }))).toEqual(["b.md changed"]);
    expect(await run.changesIn(buildFilesIn(folder, { descriptors: { "**": () => 97 } }))).toContain("a.md changed");
  });

  test("a descriptor that throws is called once in a build, and fails every reader with one error", async () => {
    let calls = 0;
    const descriptors = { "**": () => Promise.reject(new Error(`call ${++calls}`)) };
    const build = buildFilesIn(temporaryFolder({ a: "" }), { descriptors });
    await expect(runIn(build).files.readText("a")).rejects.toThrow("call 1");
    await expect(runIn(build).files.readText("a")).rejects.toThrow("call 1");
  });

  test("an edit under a stream or an outside tool is seen, even if it is undone", async () => {
    const folder = temporaryFolder({ a: "1", b: "1" });
    const run = runIn(buildFilesIn(folder));
    const stream = await run.files.readStream("a");
    await setTimeout(20);
    writeFiles(folder, { a: "2", b: "2" });
    await buffer(stream);
    await run.files.declare({ read: ["b"] });
    writeFiles(folder, { a: "1" });
    const reasons = ["a changed while it was read", "b changed while an outside tool used it"];
    expect(await run.changesIn(buildFilesIn(folder))).toEqual(reasons);
  });

  test("data is computed once for a content, and is each task's own", async () => {
    const build = buildFilesIn(temporaryFolder({ a: "1,2", b: "1,2" }));
    const split = vi.fn((content: Buffer) => content.toString().split(","));
    const [first, second] = [runIn(build), runIn(build)];
    (await first.files.compute("a", split)).pop();
    expect(await second.files.compute("b", split)).toEqual(["1", "2"]);
    expect(split).toHaveBeenCalledOnce();
    await first.files.write("b", "3");
    expect(await second.changesIn(build)).toEqual(["b changed"]);
    expect(await second.files.compute("b", split)).toEqual(["3"]);
    const instance = () => new (class Tree {})();
    await first.files.compute("a", instance);
    expect((await second.files.compute("a", instance)).constructor.name).toBe("Tree");
  });
});

describe("outputs", () => {
  test("are written only if they differ, and never through a link", async () => {
    const folder = temporaryFolder({ same: "x", source: "source" });
    fs.utimesSync(join(folder, "same"), 1, 1);
    fs.linkSync(join(folder, "source"), join(folder, "hard"));
    fs.symlinkSync("source", join(folder, "soft"));
    const run = runIn(buildFilesIn(folder, { descriptors: { "**": () => 0 } }));
    for (const path of ["same", "hard", "soft"]) await run.files.write(path, "x");
    expect(fs.statSync(join(folder, "same")).mtimeMs).toBe(1000);
    expect(await run.files.readText("source")).toBe("source");
    writeFiles(folder, { hard: "y" });
    fs.chmodSync(join(folder, "soft"), 0o700);
    const reasons = ["the output hard changed", "the mode of the output soft changed"];
    expect(await run.changesIn(buildFilesIn(folder, { descriptors: { "**": () => 0 } }))).toEqual(reasons);
  });

  test.each([0o755, "755", null, { mode: "755" }])("%j is refused as the options of a write", async (options) => {
    const { files } = runIn(buildFilesIn(temporaryFolder()));
    await expect(files.write("tool", "", options as never)).rejects.toThrow(/must be.* such as .*0o755/);
  });

  test("a delegate has the content and mode of its file, however large", async () => {
    const content = Buffer.alloc(1_000_001, "rookery");
    const folder = temporaryFolder({ tool: content });
    fs.chmodSync(join(folder, "tool"), 0o755);
    const run = runIn(buildFilesIn(folder));
    await run.files.write("bin/tool", { delegate: "tool" });
    expect(content.equals(fs.readFileSync(join(folder, "bin/tool")))).toBe(true);
    expect(modeOf(join(folder, "bin/tool"))).toBe(0o755);
    fs.chmodSync(join(folder, "tool"), 0o644);
    expect(await run.changesIn(buildFilesIn(folder))).toEqual(["the mode of tool changed"]);
    await expect(run.files.write("tool", { delegate: "./tool" })).rejects.toThrow("itself");
  });

  test("lazy content is made when its key or its file has changed", async () => {
    const folder = temporaryFolder();
    const lazy = vi.fn(() => "made");
    const first = runIn(buildFilesIn(folder));
    await first.files.write("a", { key: 1, lazy });
    const again = (key: number) => runIn(buildFilesIn(folder), first.outputs).files.write("a", { key, lazy });
    await again(1);
    expect(lazy).toHaveBeenCalledTimes(1);
    await again(2);
    writeFiles(folder, { a: "damaged" });
    await again(1);
    expect(lazy).toHaveBeenCalledTimes(3);
  });

  test("a stream that fails leaves the old file, and temporaries do not pile up", async () => {
    const folder = temporaryFolder({ a: "old", ".rookery/build/scratch/7": "from a killed build" });
    function* failing() {
      for (let count = 0; count < 3; count++) yield Buffer.alloc(300_000);
      throw new Error("broken");
    }
    const run = runIn(buildFilesIn(folder));
    await expect(run.files.write("a", Readable.from(failing()))).rejects.toThrow("broken");
    expect([filesBelow(folder), await run.files.readText("a"), run.claims]).toEqual([["a"], "old", []]);
  });

  test("a file and a folder replace each other only if a build made them", async () => {
    const folder = temporaryFolder({ "mine/a": "" });
    const first = runIn(buildFilesIn(folder));
    for (const path of ["one", "two/deep/a"]) await first.files.write(path, "");
    const { files } = runIn(buildFilesIn(folder), first.outputs);
    for (const path of ["one/a", "two"]) await files.write(path, "");
    for (const path of ["mine", "mine/a/b"])
      await expect(files.write(path, "")).rejects.toThrow('"mine/a" is in the way');
    expect(filesBelow(folder)).toEqual(["mine/a", "one/a", "two"]);
  });

  test("removal takes emptied folders, and follows no link", async () => {
    const folder = temporaryFolder({ "src/a": "source", "tool/made": "" });
    fs.symlinkSync("../src/a", join(folder, "tool/link"));
    const madeFolders = new Set<string>();
    const run = runIn(buildFilesIn(folder, {}, { madeFolders }));
    for (const path of ["out/deep/a", "moved/a"]) await run.files.write(path, "");
    await run.files.declare({ written: ["tool"] });
    fs.rmSync(join(folder, "moved"), { recursive: true });
    fs.symlinkSync("src", join(folder, "moved"));
    const removals = run.outputs.map((output) => buildFilesIn(folder, {}, { madeFolders }).remove(output));
    expect(await Promise.all(removals)).toEqual([true, false, true]);
    expect(fs.readdirSync(folder).sort()).toEqual([".rookery", "moved", "src", "tool"]);
    expect(fs.readdirSync(join(folder, "src"))).toEqual(["a"]);
  });
});
