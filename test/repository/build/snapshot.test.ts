import { appendFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { expect, test } from "vitest";
import { nextChange } from "../../../repository/build/watch/next-change.js";
import { emptySnapshot, firstChange, observerFor } from "../../../repository/build/watch/snapshot.js";
import { buildProject } from "../../support/build.js";
import { writeFiles } from "../../support/bundles.js";

const SCRIPT = `
  export const copy = { async run(_, { files }) {
    await files.exists("out");
    await files.exists("flags/fast");
    for (const path of await files.list("**/*.txt")) await files.write(\`out/\${path}.copy\`, { delegate: path });
  } };
  export default (build) => build.run(copy);`;

const CHANGES: Record<string, (folder: string) => void> = {
  "src/a.txt": (folder) => writeFiles(folder, { "src/a.txt": "edited" }),
  "src/new": (folder) => writeFiles(folder, { "src/new/b.txt": "b" }),
  "flags/fast": (folder) => writeFiles(folder, { "flags/fast": "" }),
  "out/src/a.txt.copy": (folder) => rmSync(join(folder, "out/src/a.txt.copy")),
  "rookery.build.mjs": (folder) => renameSync(join(folder, "rookery.build.mjs"), join(folder, "old.mjs")),
};

test.each(Object.entries(CHANGES))("a watch notices %s, and not the build's own writes", async (path, change) => {
  const project = await buildProject(SCRIPT, { "src/a.txt": "a" });
  const snapshot = emptySnapshot();
  await project.build("default", { observer: observerFor(snapshot) });
  expect(firstChange(snapshot)).toBeUndefined();

  const changed = nextChange(snapshot);
  change(project.folder);
  expect(await changed).toBe(join(project.folder, path));
});

test("a watch spends on a log beside the sources only a look at that name", async () => {
  const project = await buildProject(SCRIPT, { "src/a.txt": "a" });
  const snapshot = emptySnapshot();
  await project.build("default", { observer: observerFor(snapshot) });
  const log = join(project.folder, "src/debug.log");
  const looks = { atAll: 0, atLog: 0 };
  /** Each look at the log writes it again, and the third edits a source. */
  class CountedFiles extends Map<string, string> {
    override [Symbol.iterator]() {
      looks.atAll++;
      return super[Symbol.iterator]();
    }
    override get(path: string) {
      if (path === log) appendFileSync(++looks.atLog < 3 ? log : join(project.folder, "src/a.txt"), "more");
      return super.get(path);
    }
  }
  const changed = nextChange({ ...snapshot, files: new CountedFiles(snapshot.files) });
  appendFileSync(log, "first");
  expect(await changed).toBe(join(project.folder, "src/a.txt"));
  expect(looks).toEqual({ atAll: 2, atLog: 3 });
});

const OUTPUT = "out/src/a.txt.copy";

test.each([
  ["writes is removed", (output) => rmSync(output), () => {}],
  ["writes is edited", (output) => writeFileSync(output, "?"), () => {}],
  [
    "removes is put back",
    (output) => writeFiles(dirname(output), { [basename(output)]: "a" }),
    async ({ build, folder }) => (await build(), rmSync(join(folder, "src/a.txt"))),
  ],
])("a watch notices if a file that the build %s in the same instant", async (_, meddle, prepare) => {
  const project = await buildProject(SCRIPT, { "src/a.txt": "a" });
  await prepare(project);
  const snapshot = emptySnapshot();
  const observer = observerFor(snapshot);
  const changed = (path, isIntact) => (meddle(path), observer.changed(path, isIntact));
  await project.build("default", { observer: { ...observer, changed } });
  expect(firstChange(snapshot)).toBe(join(project.folder, OUTPUT));
});

const WRITERS = {
  "the build": `files.write(path, "")`,
  "an outside tool": `{
    rmSync(await files.localPath("out"), { recursive: true, force: true });
    mkdirSync(dirname(await files.localPath(path)), { recursive: true });
    writeFileSync(await files.localPath(path), "");
    await files.declare({ written: "out" });
  }`,
};

test.each(Object.entries(WRITERS))("it is no change if %s turns a file into a folder, or back", async (_, write) => {
  const project = await buildProject(`
    import { mkdirSync, rmSync, writeFileSync } from "node:fs";
    import { dirname } from "node:path";
    export const make = { async run(_, { files }) {
      await files.exists("out/a/deep/b");
      await (async (path) => ${write})(await files.readText("where"));
    } };
    export default (build) => build.run(make);`);
  for (const where of ["out/a", "out/a/deep/b", "out/a", "out/a/c"]) {
    project.write({ where });
    const snapshot = emptySnapshot();
    await project.build("default", { observer: observerFor(snapshot) });
    expect(firstChange(snapshot), where).toBeUndefined();
  }
});
