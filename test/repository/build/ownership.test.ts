import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { BuildState } from "../../../repository/build/engine/state.js";
import { buildIn, buildProject } from "../../support/build.js";
import { temporaryFolder } from "../../support/bundles.js";
import { openIn } from "../../support/repository.js";

/** `a` and `b` write the files that the plan gives them. */
const PLANNED = `
  const writing = (name) => ({ async run(_, { files }) {
    for (const path of await files.readJson(name + ".json")) await files.write(path, name);
  } });
  export const a = writing("a"), b = writing("b");
  export default async (build) => { await build.run(a); await build.run(b); };
  export const onlyA = (build) => build.run(a), onlyB = (build) => build.run(b);`;

const COPY_ALL = `
  export const copy = { run: async ({ path }, { files }) => files.write(path.replace("src", "out"), await files.readText(path)) };
  export const copyAll = { async run(_, { files, run }) {
    await Promise.all((await files.list("src/**")).map((path) => run(copy, { path })));
  } };`;

describe("outputs", () => {
  test("two tasks may not write one path, even if one is skipped", async () => {
    const project = await buildProject(PLANNED, { "a.json": ["out/x"], "b.json": [] });
    await project.build();
    project.write({ "b.json": ["out/x"] });
    await expect(project.build()).rejects.toThrow("Two tasks write out/x: a and b");
    project.write({ "a.json": [] });
    await project.build();
    project.write({ "a.json": ["out/x"] });
    await expect(project.build()).rejects.toThrow("Two tasks write out/x: a and b");
  });

  test("a path moves between tasks, whichever runs first", async () => {
    const project = await buildProject(PLANNED, { "a.json": ["out/x"], "b.json": ["out/y"] });
    await project.build();
    project.write({ "a.json": ["out/y"], "b.json": ["out/x"] });
    expect((await project.build()).removed).toEqual([]);
    expect([project.read("out/x"), project.read("out/y")]).toEqual(["b", "a"]);
  });

  test("those no longer made are removed, but not another target's or the user's", async () => {
    const project = await buildProject(PLANNED, { "a.json": ["out/a"], "b.json": ["out/deep/b"], "out/mine": "" });
    await project.build("onlyA");
    await project.build("onlyB");
    project.write({ "b.json": [] });
    expect((await project.build("onlyB")).removed).toEqual(["out/deep/b"]);
    expect(existsSync(join(project.folder, "out/deep"))).toBe(false);
    expect(await project.repository.cleanBuild()).toEqual({ removed: ["out/a"] });
    expect(project.list("out")).toEqual(["mine"]);
  });

  test("a folder goes with them only if it came with them, also from an outside tool", async () => {
    const project = await buildProject(`import { mkdirSync, writeFileSync } from "node:fs";
      export const task = { async run(_, { files }) {
        for (const path of ["mine/a", "mine/deep/er/a"]) await files.write(path, "");
        const local = await files.localPath("tool/out");
        mkdirSync(local + "/deep", { recursive: true });
        writeFileSync(local + "/deep/a", "");
        await files.declare({ written: [local] });
      } };
      export default (build) => build.run(task);`);
    mkdirSync(join(project.folder, "mine"));
    await project.build();
    await project.repository.cleanBuild();
    expect([readdirSync(join(project.folder, "mine")), existsSync(join(project.folder, "tool"))]).toEqual([[], false]);
  });

  test("a failed build keeps them, and its failed write takes nothing over", async () => {
    const project = await buildProject(
      `export const task = { async run(_, { files }) {
        const step = await files.readText("step");
        if (step === "write") await files.write("out", "");
        if (step === "fail") await files.write("mine", { key: 1, lazy() { throw new Error("Broken"); } });
      } };
      export default (build) => build.run(task);`,
      { step: "write", mine: "" },
    );
    await project.build();
    project.write({ step: "fail" });
    await expect(project.build()).rejects.toMatchObject({ report: { removed: [] } });
    project.write({ step: "nothing" });
    expect((await project.build()).removed).toEqual(["out"]);
  });

  test.each([
    ["changes a result", ""],
    ["fails a task", `if (paths.length !== (await files.list("src/*")).length) throw new Error("Stray");`],
  ])("the build goes round again if a stale one %s", async (_, check) => {
    const project = await buildProject(
      `${COPY_ALL}
      export const link = { async run(_, { files }) { const paths = await files.list("out/*"); ${check} return paths; } };
      export default async (build) => { await build.run(copyAll); return build.run(link); };`,
      { "src/a": "", "src/b": "" },
    );
    await project.build();
    rmSync(join(project.folder, "src/b"));
    expect(await project.build()).toMatchObject({ result: ["out/a"], removed: ["out/b"], ran: ["copyAll", "link"] });
    expect((await project.build()).ran).toEqual([]);
  });

  test("a source that is rewritten in place settles, and is never removed", async () => {
    const project = await buildProject(
      `export const format = { async run(_, { files }) {
        for (const path of await files.readJson("paths")) await files.write(path, (await files.readText(path)).trim());
      } };
      export default (build) => build.run(format);`,
      { paths: ["a", "b"], a: " a ", b: " b " },
    );
    await project.build();
    expect((await project.build()).ran).toEqual([]);
    project.write({ a: " new ", paths: ["a"] });
    await project.build();
    await project.repository.cleanBuild();
    expect([project.read("a"), project.read("b")]).toEqual(["new", "b"]);
  });
});

describe("state", () => {
  const SCRIPT = `${COPY_ALL} export default (build) => build.run(copyAll);`;

  test("is left alone by a build with nothing to do, and a second build waits for the first", async () => {
    const project = await buildProject(`export default (build) => build.run({ name: "one", run: () => 1 });`);
    const both = await Promise.all([project.build(), project.build()]);
    expect(both.flatMap(({ ran }) => ran)).toEqual(["one"]);
    const inode = () => statSync(join(project.folder, ".rookery/build/state")).ino;
    const before = inode();
    await project.build();
    expect(inode()).toBe(before);
  });

  test.each([1, 2])("opens in format %i", async (format) => {
    const state = readFileSync(new URL(`state-${format}.txt`, import.meta.url));
    const project = await buildProject("export default () => {};", { ".rookery/build/state": state, out: "" });
    const [record] = new BuildState(join(project.folder, ".rookery/build")).records.values();
    expect(record?.steps[0]).toMatchObject({ offered: ["a", "b", "c"], acceptsMost: false, exceptions: ["b"] });
    expect((await project.build()).removed).toEqual(["out"]);
  });

  test("costs only restores when it is damaged", async () => {
    const project = await buildProject(SCRIPT, { "src/a": "1", mine: "" });
    await project.build();
    const state = project.read(".rookery/build/state");
    for (const damaged of ["", state.slice(0, -9), state.replaceAll("out/a", "mine"), state.replace("-2:", "-3:")]) {
      project.write({ ".rookery/build/state": damaged, ".rookery/build/journal": '\nx {"location":"mine"}' });
      expect(await project.build()).toMatchObject({ restored: ["copy", "copyAll"], removed: [] });
    }
  });

  test("a copy taken in the middle of a build removes its own orphans, and not the original's files", async () => {
    const project = await buildProject(SCRIPT, { "src/a": "1" });
    const copy = temporaryFolder();
    const onTask = () => cpSync(project.folder, copy, { recursive: true, filter: (path) => !path.endsWith("-turn") });
    await project.build("default", { onTask });
    expect(existsSync(join(copy, ".rookery/build/state"))).toBe(false);
    rmSync(join(copy, "src/a"));
    const built = await buildIn(await openIn(copy, [{ type: "local" }], temporaryFolder()));
    expect(built.removed).toEqual(["out/a"]);
    expect(project.list("out")).toEqual(["a"]);
  });
});
