import { existsSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import type { BuildForecast } from "../../../repository/index.js";
import { buildProject, projectWith, running, taskBundle } from "../../support/build.js";
import { filesBelow, temporaryFolder } from "../../support/bundles.js";
import { openIn } from "../../support/repository.js";

const TASKS = `
  export const compile = { async run(_, { files }) {
    await files.write("out/a", (await files.readText("src/a")).trim());
    return "out/a";
  } };
  export const pack = { run: async ({ path }, { files }) => files.write("out/pack", await files.readText(path)) };
  export const other = { run: (_, { files }) => files.readText("src/b") };
  export const count = { run: ({ path }, { files }) => files.readText(path) };
  export const countAll = { run: async (_, { files, run }) =>
    Promise.all((await files.list("src/*")).map((path) => run(count, { path }))) };
  export default (build) => { build.run(pack, { path: build.run(compile) }); build.run(other); };
  export const inTurn = async (build) => { await build.run(pack, { path: await build.run(compile) }); };
  export const all = (build) => build.run(countAll);`;
const SOURCES = { "src/a": "a", "src/b": "b" };

function linesOf({ tasks }: BuildForecast): string[] {
  return tasks.map(({ outcome, fullLabel, reason }) => `${fullLabel} ${outcome}: ${reason}`).sort();
}

function outcomesOf({ tasks }: BuildForecast): Record<string, string> {
  return Object.fromEntries(tasks.map(({ fullLabel, outcome }) => [fullLabel, outcome]));
}

function contentsOf(folder: string): unknown[] {
  const paths = filesBelow(folder).map((path) => join(folder, path));
  return paths.map((path) => [path, statSync(path).mtimeMs, readFileSync(path, "latin1")]);
}

describe("a dry run", () => {
  test("of a first build names the tasks, and leaves no trace", async () => {
    const { repository, folder } = await buildProject(TASKS, SOURCES);
    const forecast = await repository.dryRunBuild();
    expect(linesOf(forecast)).toEqual(["compile", "other", "pack"].map((name) => `${name} would-run: first run`));
    expect(forecast.unknown).toEqual([expect.stringMatching(/^Only running .*compile/)]);
    expect([".rookery", "out"].filter((name) => existsSync(join(folder, name)))).toEqual([]);
  });

  test("tells what would run from what may, and changes nothing", async () => {
    const project = await buildProject(TASKS, SOURCES);
    await project.build();
    expect((await project.repository.dryRunBuild()).unknown).toEqual([]);
    project.write({ "src/a": "a " });
    const before = contentsOf(project.folder);
    expect(linesOf(await project.repository.dryRunBuild())).toEqual([
      "compile would-run: src/a changed",
      "other up-to-date: nothing that it used has changed",
      "pack may-run: if the result or files of compile change",
    ]);
    expect(contentsOf(project.folder)).toEqual(before);
    expect((await project.build()).ran).toEqual(["compile"]);
  });

  test("finds a certain change behind an uncertain one", async () => {
    const project = await buildProject(TASKS, SOURCES);
    await project.build();
    project.write({ "src/a": "new", "out/pack": "edited" });
    expect(linesOf(await project.repository.dryRunBuild())).toContain("pack would-run: the output out/pack changed");
  });

  test("foresees a restore, also of a task that reads a restored file", async () => {
    const project = await buildProject(TASKS, SOURCES);
    await project.build();
    rmSync(join(project.folder, "out"), { recursive: true });
    rmSync(join(project.folder, ".rookery"), { recursive: true });
    const { tasks } = await project.repository.dryRunBuild();
    expect(tasks).toMatchObject(Array(3).fill({ outcome: "would-restore", restored: "local" }));
    expect(project.list()).not.toContain("out/a");
    expect((await project.build()).tasks).toMatchObject(Array(3).fill({ restored: "local" }));
    expect(Object.values(outcomesOf(await project.repository.dryRunBuild("default", { force: true })))).toEqual(
      Array(3).fill("would-run"),
    );
  });

  test("gives a target a task's last result, and says so, or else stops it there", async () => {
    const project = await buildProject(TASKS, SOURCES);
    const first = await project.repository.dryRunBuild("inTurn");
    expect(outcomesOf(first)).toEqual({ compile: "would-run" });
    expect(first.unknown[0]).toBe("The target inTurn waits for compile, and may start more tasks after that");
    await project.build("inTurn");
    project.write({ "src/a": "new" });
    const second = await project.repository.dryRunBuild("inTurn");
    expect(outcomesOf(second)).toEqual({ compile: "would-run", pack: "may-run" });
    expect(second.unknown[0]).toMatch(/^The target inTurn was given the last result of compile/);
  });

  test("doubts the subtasks of a task that would run", async () => {
    const project = await buildProject(TASKS, SOURCES);
    await project.build("all");
    project.write({ "src/a": "new" });
    expect(outcomesOf(await project.repository.dryRunBuild("all"))).toMatchObject({
      countAll: "may-run",
      "count (path=src/a)": "would-run",
    });
    rmSync(join(project.folder, "src/a"));
    expect(linesOf(await project.repository.dryRunBuild("all"))).toEqual([
      "count (path=src/a) may-run: src/a was removed, but countAll may not start it again",
      "count (path=src/b) up-to-date: nothing that it used has changed",
      "countAll would-run: the list of files src/* changed",
    ]);
  });

  test("knows that a task which is not exported needs its starter to run", async () => {
    const script = `
      const inner = { run: (_, { files }) => files.readText("src/a") };
      export const outer = { run(_, { run }) { run(inner); } };
      export default (build) => build.run(outer);`;
    const project = await buildProject(script, SOURCES);
    await project.build();
    project.write({ "src/a": "new" });
    expect(outcomesOf(await project.repository.dryRunBuild())).toEqual({ inner: "would-run", outer: "would-run" });
    expect((await project.build()).ran).toEqual(["inner", "outer"]);
  });

  test("names stale outputs, and leaves them", async () => {
    const script = `import { existsSync } from "node:fs"; ${TASKS}
      export const maybe = (build) => existsSync(new URL("src/b", import.meta.url)) && build.run(compile);`;
    const project = await buildProject(script, SOURCES);
    await project.build("maybe");
    rmSync(join(project.folder, "src/b"));
    expect((await project.repository.dryRunBuild("maybe")).removed).toEqual(["out/a"]);
    expect((await project.build("maybe")).removed).toEqual(["out/a"]);
  });

  test("writes no lock, and no copy of a root", async () => {
    const project = await projectWith({ dependencies: { "acme.lint": "^1" } }, running("acme.lint#check"), [
      taskBundle("1.0.0"),
    ]);
    const warnings: string[] = [];
    const forecast = await project.repository.dryRunBuild("default", { onWarning: (line) => warnings.push(line) });
    expect(outcomesOf(forecast)).toEqual({ "acme.lint#check": "would-run" });
    expect(warnings).toContain("A build would write rookery.lock: + acme.lint 1.0.0");
    expect(filesBelow(project.folder)).toEqual(["package.json", "rookery.build.mjs"]);

    const provided = await buildProject(`
      export const config = { roots: { own: { list: () => ["a"], read: () => "a" } } };
      export const read = { run: (_, { files }) => files.readText("own:/a") };
      export const tool = { run: async (_, { files }) => void (await files.localPath("own:/a")) };
      export default (build) => Promise.all([build.run(read), build.run(tool)]);`);
    await provided.build();
    const before = contentsOf(provided.folder);
    expect(outcomesOf(await provided.repository.dryRunBuild())).toEqual({ read: "up-to-date", tool: "up-to-date" });
    expect(contentsOf(provided.folder)).toEqual(before);
  });

  test("fails where the build is sure to", async () => {
    const { repository } = await buildProject(`export default () => { throw new Error("no"); };
      export const lost = (build) => build.run("acme.none#check");`);
    await expect(repository.dryRunBuild()).rejects.toThrow("The target default failed: no");
    await expect(repository.dryRunBuild("lost")).rejects.toThrow(/^acme.none#check failed/);
  });

  test("knows all of a workspace's first build", async () => {
    const member = (name: string, dependencies = {}) => ({
      name,
      version: "1.0.0",
      dependencies,
      scripts: { build: "exit 1", test: "exit 1" },
    });
    const folder = temporaryFolder({
      "package.json": { name: "root", workspaces: ["p/*"] },
      "p/lib/package.json": member("lib"),
      "p/app/package.json": member("app", { lib: "workspace:*" }),
    });
    const repository = await openIn(folder, [{ type: "local" }], temporaryFolder());
    const { tasks, unknown } = await repository.dryRunBuild(["build", "test"]);
    expect(tasks.map(({ label }) => label)).toEqual(["lib#build", "app#build", "lib#test", "app#test"]);
    expect(tasks[1]).toMatchObject({ outcome: "would-run", awaits: [tasks[0]?.id] });
    expect(unknown).toEqual([]);
    expect(existsSync(join(folder, ".rookery"))).toBe(false);
  });
});

describe("the graph", () => {
  test("leads from the targets to what is awaited", async () => {
    const { repository } = await buildProject(TASKS, SOURCES);
    const { graph = "" } = await repository.dryRunBuild("default", { graph: "dot" });
    const labels = new Map(Array.from(graph.matchAll(/(n\d+) \[label="(\w+)"/g), ([, node, label]) => [node, label]));
    const arrows = Array.from(graph.matchAll(/(n\d+) -> (n\d+)/g), ([, from, to]) =>
      [labels.get(from), labels.get(to)].join(),
    );
    expect(arrows).toEqual(["default,other", "default,pack", "pack,compile"]);
  });

  test.each([
    ["dot", String.raw`"<a>\"&amp;\\N"`],
    ["mermaid", String.raw`"#60;a#62;#34;#38;\N"`],
    ["svg", String.raw`>&#60;a&#62;"&#38;\N<`],
    ["html", String.raw`>&#60;a&#62;"&#38;\N<`],
  ] as const)("in %s keeps a label text", async (format, expected) => {
    const name = JSON.stringify(String.raw`<a>"&\N`);
    const { repository } = await buildProject(`export default (build) => build.run({ name: ${name}, run() {} });`);
    expect((await repository.dryRunBuild("default", { graph: format })).graph).toContain(expected);
  });
});
