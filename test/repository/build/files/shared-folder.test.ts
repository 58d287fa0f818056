import { statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { filterOfWildcard, passes } from "../../../../repository/build/files/name-filter.js";
import { FolderCache } from "../../../../repository/build/files/roots/folder-cache.js";
import { FolderEntries } from "../../../../repository/build/files/roots/folder-entries.js";
import { Wildcard } from "../../../../repository/build/files/wildcard.js";
import { buildProject } from "../../../support/build.js";
import { temporaryFolder } from "../../../support/bundles.js";
import { buildFilesIn, runIn } from "./runs.js";

const namesUpTo = (count: number) => Array.from({ length: count }, (_, index) => `file-${index}.txt`);
const entriesOf = (names: string[]) => new FolderEntries(names.map((name) => ({ name, isFolder: false })));
const filesIn = (folder: string, count: number) =>
  Object.fromEntries(namesUpTo(count).map((name) => [`${folder}/${name}`, ""]));

test("a wildcard's filter passes every name that it matches", () => {
  const pieces = "a B ab . - * ? + / **/ {a,b} {a,} {a,b/a} {a..c} @(a|b) !(a) +(a) ?(b) [ab] [!a] ( ) { } [ ] | , @ !";
  const textOf = (parts: string) =>
    fc.string({ unit: fc.constantFrom(...parts.split(" ")), minLength: 1, maxLength: 4 });
  const paths = fc.sample(textOf("a b B . - / ( ) + ,"), { numRuns: 400, seed: 1 });
  const holds = (text: string): void => {
    const wildcard = new Wildcard({ root: "", inner: text.split("/").filter(Boolean).join("/") });
    const filter = wildcard.fileNames();
    const matched = paths.filter((path) => !path.endsWith("/") && wildcard.matches({ root: "", inner: path }));
    expect(matched.filter((path) => !passes(path.split("/").at(-1) ?? "", filter))).toEqual([]);
  };
  fc.assert(fc.property(textOf(pieces), holds), { numRuns: 2000, seed: 1 });
});

test.each(["file-#.*", "*-#.txt", "*e-#.t*", "file-#.{txt,md}", "@(file-#|other-#).[a-z]xt"])(
  "a search for each %s looks at a few names, however many there are",
  (pattern) => {
    const entries = entriesOf(namesUpTo(2000));
    const looks = namesUpTo(2000).map((name, index) => {
      const candidates = entries.candidatesFor(filterOfWildcard(pattern.replaceAll("#", String(index))));
      expect(candidates.some((entry) => entry.name === name)).toBe(true);
      return candidates.length;
    });
    expect(looks.reduce((sum, count) => sum + count)).toBeLessThan(2000 * 12);
  },
);

test("a folder that the build writes to is not read again for that, but is after another's write", () => {
  const folder = temporaryFolder();
  const cache = new FolderCache();
  let reads = 0;
  const list = () => cache.entriesOf(folder, () => (reads++, entriesOf(namesUpTo(20)))).all.length;
  utimesSync(folder, 1, 1);
  list();
  cache.adding(join(folder, "first"), () => writeFileSync(join(folder, "first"), ""));
  list();
  for (const name of ["a", "b", "a"]) cache.adding(join(folder, name), () => writeFileSync(join(folder, name), ""));
  expect([list(), reads]).toEqual([22, 2]);
  writeFileSync(join(folder, "foreign"), "");
  list();
  expect(reads).toBe(3);
});

test("a task lists at once what the build or anyone else has put in a large folder", async () => {
  const folder = temporaryFolder(filesIn("out", 20));
  const { files } = runIn(buildFilesIn(folder));
  for (let index = 0; index < 30; index++) {
    const [own, inner, foreign] = [`out/n${index}.own`, `out/n${index}.d/a`, `out/n${index}.foreign`];
    for (const path of [own, inner]) await files.write(path, "");
    expect(await files.list([`out/n${index}.*`, `out/n${index}.*/*`])).toEqual([inner, own]);
    writeFileSync(join(folder, foreign), "");
    expect(await files.list(`out/n${index}.*`)).toEqual([foreign, own]);
  }
});

test("a listing that another file left the same is checked by its names only once", async () => {
  const project = await buildProject(
    `export default (build) => build.run({ run: (_, { files }) => files.list("src/*.txt") });`,
    filesIn("src", 3),
  );
  await project.build();
  const basis = () => /"basis":"(.*?)"/.exec(project.read(".rookery/build/state"))?.[1];
  const first = basis();
  project.write({ "src/debug.log": "" });
  expect((await project.build()).ran).toEqual([]);
  expect(basis()).not.toBe(first);
});

const VISITS = `
  export const one = { run: (own, { files }) => files.list("src", { visit: ({ name }) => name === own }) };
  export const all = { async run(_, { files, run }) { for (const path of await files.list("src")) run(one, path.slice(4)); } };
  export default (build) => build.run(all);`;

test("the state of tasks that each visit one folder grows with their number", async () => {
  const sizeFor = async (count: number) => {
    const project = await buildProject(VISITS, filesIn("src", count));
    await project.build();
    expect((await project.build()).ran).toEqual([]);
    return statSync(join(project.folder, ".rookery/build/state")).size;
  };
  expect(await sizeFor(200)).toBeLessThan(11 * (await sizeFor(20)));
});
