import { chmodSync, mkdirSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { ListFilter } from "../../../../repository/build/index.js";
import { buildProject } from "../../../support/build.js";
import { temporaryFolder } from "../../../support/bundles.js";
import { buildFilesIn, runIn } from "./runs.js";

test.each<[string, (file: string) => void]>([
  ["the size of a changed", (file) => writeFileSync(file, "longer")],
  ["the time of a changed", (file) => utimesSync(file, 1, 1)],
  ["the mode of a changed", (file) => chmodSync(file, 0o444)],
  ["a was removed", (file) => rmSync(file)],
  ["none was added", (file) => mkdirSync(join(file, "../none"))],
])("attributes are inputs: %s", async (reason, change) => {
  const folder = temporaryFolder({ a: "abc", "src/b": "" });
  const run = runIn(buildFilesIn(folder));
  const { mtimeMs, mode } = statSync(join(folder, "a"));
  expect(await Promise.all(["a", "src", "none"].map((path) => run.files.attributes(path)))).toEqual([
    { kind: "file", size: 3, modified: mtimeMs, mode: mode & 0o777 },
    { kind: "folder", size: 0 },
    undefined,
  ]);
  writeFileSync(join(folder, "src/c"), "");
  expect(await run.changesIn(buildFilesIn(folder))).toEqual([]);
  change(join(folder, "a"));
  expect(await run.changesIn(buildFilesIn(folder))).toEqual([reason]);
});

test("a folder's listing is its direct entries, and changes only with them", async () => {
  const folder = temporaryFolder({ "src/a": "", "src/deep/b": "" });
  const run = runIn(buildFilesIn(folder));
  expect(await run.files.listFolder("src")).toEqual([
    { name: "a", path: "src/a", isFolder: false },
    { name: "deep", path: "src/deep", isFolder: true },
  ]);
  for (const path of ["src/a", "src/deep/c"]) writeFileSync(join(folder, path), "new");
  expect(await run.changesIn(buildFilesIn(folder))).toEqual([]);
  mkdirSync(join(folder, "src/empty"));
  expect(await run.changesIn(buildFilesIn(folder))).toEqual(["src/empty/ was added"]);
});

const NAMES = ["ATest.java", "a.d.ts", "a.mjs", "a.test.js", "a_test.js", "build.ts"];
const filesOfNames = () => buildFilesIn(temporaryFolder(Object.fromEntries(NAMES.map((name) => [name, ""]))));

test.each([
  [
    ["js", ".js", "*.JS"],
    ["a.test.js", "a_test.js"],
  ],
  [["_test.js", "*_test.js"], ["a_test.js"]],
  [[".test.js", "test.js"], ["a.test.js"]],
  [[".d.ts", "d.ts"], ["a.d.ts"]],
  [["*Test.java"], ["ATest.java"]],
])("each of the suffixes %j finds %j", async (extensions, found) => {
  const { files } = runIn(filesOfNames());
  for (const extension of extensions) {
    expect(await files.list(".", { extension })).toEqual(found);
    expect(await files.list(".", { extension, visit: () => true })).toEqual(found);
  }
});

test("a listing that a slip leaves empty says so, as does a write with an unknown option", async () => {
  const { files, warnings } = runIn(filesOfNames());
  for (const extension of ["ts", "d.ts", "java.class", "ava", ".Test.java"]) await files.list(".", { extension });
  await files.listFolder("[id]");
  await files.write("out", "", { mode: 0o644, tee: undefined });
  expect(warnings).toEqual([]);

  expect(await files.list(".", { extension: "Test.java" })).toEqual([]);
  await files.list("**", { extension: "js" });
  await files.list("{a,b}", { visit: () => true });
  await files.listFolder("*");
  await files.write("out", "", { flag: "a" } as object);
  expect(warnings).toEqual([
    'the extension "Test.java" means ".Test.java", and finds nothing; "*Test.java" would find "ATest.java"',
    ...["**", "{a,b}", "*"].map((folder): unknown => expect.stringContaining(`"${folder}" is taken as a folder's`)),
    'write() ignores the option "flag", and takes only mode and tee',
  ]);
});

test("a listing that an earlier release left empty for its suffix is made again", async () => {
  const run = runIn(filesOfNames());
  expect(await run.files.list(".", { extension: "._test.js" })).toEqual([]);
  expect(await run.changesIn(filesOfNames())).toHaveLength(1);
});

test.each([
  "js",
  /js/,
  { suffix: "js" },
  { visit: true },
  { extension: 1 },
  { extension: "" },
  { extension: "*.{a,b}" },
])("the filter %o is refused", async (filter) => {
  const listed = runIn(filesOfNames()).files.list(".", filter as ListFilter);
  await expect(listed).rejects.toThrow(/The filter of list|extension/);
});

test("a worker has attributes, listings and tee, in each kind of root", async () => {
  const project = await buildProject(
    `export const config = { roots: {
      mem: { provider: "memory", files: { "src/a_test.js": "abc" } },
      own: { list: async () => ["src/a_test.js"], read: async () => "abc" },
    } };
    export const look = { async run(_, { each }) {
      const seen = [];
      for (const root of ["", "mem:/", "own:/"]) for await (const { result } of each([root], { worker: "work.js" })) seen.push(result);
      return seen;
    } };
    export default (build) => build.run(look);`,
    {
      "src/a_test.js": "abc",
      "work.js": `import { Writable } from "node:stream";
      export default async (root, { files, output }) => {
        const [path] = await files.list(root + "src", { extension: "_test.js" });
        const broken = new Writable({ write: (_, __, done) => done(new Error("full")) });
        await files.write("copy", await files.readStream(path), { tee: [output, broken] });
        return [(await files.attributes(path)).size, (await files.listFolder(root + "src"))[0].name];
      };`,
    },
  );
  const { result, output, warnings } = await project.build();
  expect(result).toEqual(Array(3).fill([3, "a_test.js"]));
  expect([output, project.read("copy")]).toEqual(["[look] abcabcabc\n", "abc"]);
  expect(warnings).toEqual(['look: "copy" is written without its copy to tee[1]: full']);
  expect((await project.build()).ran).toEqual([]);
});
