import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { setImmediate as turn } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import type { CustomProvider } from "../../../../repository/build/index.js";
import { emptySnapshot, observerFor } from "../../../../repository/build/watch/snapshot.js";
import { buildProject } from "../../../support/build.js";
import { temporaryFolder } from "../../../support/bundles.js";
import { buildFilesIn, runIn } from "./runs.js";

class Table implements CustomProvider {
  readonly calls: string[] = [];

  constructor(public rows: Record<string, string>) {}

  async list() {
    await turn();
    return Object.keys(this.rows);
  }

  async read(path: string) {
    this.calls.push(`read ${path}`);
    await turn();
    return this.rows[path];
  }

  async write(path: string, content: Buffer) {
    this.calls.push(`write ${path}`);
    await turn();
    this.rows[path] = content.toString();
  }

  remove(path: string) {
    Reflect.deleteProperty(this.rows, path);
  }
}

const filesOver = (db: unknown, more = {}) =>
  buildFilesIn(temporaryFolder(), { roots: { db: db as CustomProvider } }, more);

function projectOver(table: Table, script: string) {
  vi.stubGlobal("table", table);
  onTestFinished(() => void vi.unstubAllGlobals());
  return buildProject(`export const config = { roots: { db: globalThis.table } };\n${script}`);
}

test("a build over a provider is incremental, and removes its stale outputs", async () => {
  const table = new Table({ "src/a": "1", "src/b": "2", other: "" });
  const project = await projectOver(
    table,
    `export const copy = { run: (path, { files }) => files.write(path.replace("src", "out"), { delegate: path }) };
    export const all = { run: async (_, { files, run }) => Promise.all((await files.list("db:/src")).map((path) => run(copy, path))) };
    export default (build) => build.run(all);`,
  );
  await project.build();
  expect(table.rows).toMatchObject({ "out/a": "1", "out/b": "2" });
  table.rows.other = "changed";
  expect((await project.build()).ran).toEqual([]);
  table.rows["src/a"] = "3";
  table.rows["out/b"] = "edited";
  expect((await project.build()).reasons.sort()).toEqual(["db:/src/a changed", "the output db:/out/b changed"]);

  table.remove("src/a");
  table.remove("src/b");
  table.rows["src/a/c"] = "4";
  expect((await project.build()).removed).toEqual(["db:/out/b"]);
  expect(table.rows).toEqual({ other: "changed", "src/a/c": "4", "out/a/c": "4" });
  expect((await project.repository.cleanBuild()).removed).toEqual(["db:/out/a/c"]);
  expect(table.rows).toEqual({ other: "changed", "src/a/c": "4" });
});

test("a provider's file that was read before it was written is a source, and stays", async () => {
  const table = new Table({ a: " 1 " });
  const project = await projectOver(
    table,
    `export const trim = { run: async (_, { files }) => files.write("db:/a", (await files.readText("db:/a")).trim()) };
    export default (build) => build.run(trim);`,
  );
  await project.build();
  await project.repository.cleanBuild();
  expect(table.rows).toEqual({ a: "1" });
});

test("a file is read only for its content, once in a build, and not while its version stays", async () => {
  let [version, text, reads] = ["1", "one", 0];
  const provider: CustomProvider = {
    list: () => [{ path: "a", version, size: 3, modified: 5, mode: 0o100755 }, "empty/"],
    read: () => (reads++, Readable.from([text])),
  };
  const first = filesOver(provider);
  const run = runIn(first);
  expect(await run.files.attributes("db:/a")).toEqual({ kind: "file", size: 3, modified: 5, mode: 0o755 });
  expect((await run.files.listFolder("db:/")).map(({ isFolder }) => isFolder)).toEqual([false, true]);
  expect(reads).toBe(0);
  expect([await run.files.readText("db:/a"), await run.files.readText("db:/a"), reads]).toEqual(["one", "one", 1]);

  const later = () => filesOver(provider, { cachedHashes: first.hashesToStore() });
  expect([await run.changesIn(later()), reads]).toEqual([[], 1]);
  version = "2";
  expect([await run.changesIn(later()), reads]).toEqual([[], 2]);
  text = "two";
  expect(await run.changesIn(later())).toContain("db:/a changed");
});

test("an outside tool gets copies, and what it declares reaches the provider", async () => {
  const table = new Table({ "src/x/a": "1", unused: "" });
  const { files } = runIn(filesOver(table));
  const [source, out] = [await files.localPath("db:/src"), await files.localPath("db:/out/b")];
  writeFileSync(out, `${readFileSync(join(source, "x/a"), "utf8")}!`);
  await files.declare({ read: [source], written: ["db:/out"] });
  expect([table.rows["out/b"], table.calls]).toEqual(["1!", ["read src/x/a", "write out/b"]]);
  await files.write("db:/src/new", "2");
  expect(readFileSync(join(source, "new"), "utf8")).toBe("2");
});

test("of writes to one path at once, the last stays", async () => {
  const table = new Table({ a: "old" });
  const { files } = runIn(filesOver(table));
  await Promise.all([files.write("db:/a", "new"), files.write("db:/a", "old")]);
  expect(table.rows.a).toBe("old");
});

test.each(["list", "read"])("a throw from %s is a failure, and never absence", async (method) => {
  const good = { list: () => ["a"], read: () => "" };
  const broken = { ...good, [method]: () => readFileSync(join(temporaryFolder(), "missing")) };
  const failed = runIn(filesOver(broken));
  await expect(failed.files.readText("db:/a")).rejects.toMatchObject({ code: "FILE_SYSTEM" });
  expect(await failed.changesIn(filesOver(good))).toHaveLength(1);
  const earlier = runIn(filesOver(good));
  await earlier.files.readText("db:/a");
  expect(await earlier.changesIn(filesOver(broken))).toEqual([expect.stringContaining(`db: failed to ${method}`)]);
});

test.each([
  [{ list: () => "a" }, "not a list of paths"],
  [{ list: () => [1] }, "neither a path"],
  [{ list: () => ["../a"] }, "a path must be"],
  [{ list: () => ["/a"] }, "a path must be"],
  [{ list: () => ["a", "a/b"] }, "both as a file and as a folder"],
  [{ list: () => ["a/b", "a"] }, "both as a file and as a folder"],
  [{ list: () => [{ path: "a", size: "1" }] }, "as its size"],
  [{ list: () => [{ path: "a", etag: "1" }] }, "etag"],
  [{ read: () => undefined }, "read() gave undefined"],
  [{ read: () => Readable.from([1]) }, "read() gave 1"],
  [{ read: undefined }, "has no method read"],
  [{ write: () => undefined }, "has no method remove"],
  [{ watch: "a.zip" }, "a list of paths as its watch"],
])("a provider's mistake is named: %#", async (mistake, message) => {
  const read = async () => runIn(filesOver({ list: () => ["a"], read: () => "", ...mistake })).files.readText("db:/a");
  await expect(read()).rejects.toMatchObject({
    code: "INVALID_CONFIGURATION",
    message: expect.stringContaining(message),
  });
});

test("a provider without write is read-only", async () => {
  const { files } = runIn(filesOver({ list: () => [], read: () => "" }));
  await expect(files.write("db:/a", "")).rejects.toThrow("read-only");
});

test.each([
  [["a.zip"], 0],
  [undefined, 1],
  [["."], 1],
])("watch mode looks at a provider's watch of %j, or warns", async (watch, warnings) => {
  const [snapshot, onWarning] = [emptySnapshot(), vi.fn()];
  const build = filesOver({ list: () => [], read: () => "", watch }, { observer: observerFor(snapshot), onWarning });
  await runIn(build).files.exists("db:/a");
  expect([snapshot.files.size, onWarning.mock.calls.length]).toEqual([watch?.length ?? 0, warnings]);
});
