import { cpSync } from "node:fs";
import { relative } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { command, type CommandOptions } from "../../../../repository/build/index.js";
import { buildIn, buildProject, projectWith, running } from "../../../support/build.js";
import { bundleTarball, temporaryFolder } from "../../../support/bundles.js";
import { COPY, IMPORT, projectOf } from "./support.js";

describe("a command", () => {
  test("is the same task wherever it is made, and reruns without its caller", async () => {
    const script = `${IMPORT}
      const cat = (name) => command({ run: "cat " + name, inputs: [name], outputs: [] });
      export const exported = cat("a");
      const top = cat("b");
      export const outer = { async run(_, { run }) { for (const name of ["c", "d"]) run(cat(name)); } };
      export default (build) => Promise.all([exported, top, cat("a"), outer].map((task) => build.run(task)));`;
    const project = await buildProject(script, { a: "1", b: "2", c: "3", d: "4" });
    expect((await project.build()).ran).toEqual(["cat a", "cat b", "cat c", "cat d", "outer"]);
    project.write({ c: "5" });
    const built = await project.build();
    expect(built).toMatchObject({ ran: ["cat c"], reasons: ["c changed"] });
    expect(built.output).toContain("[cat d] 4");
    expect(project.read(".rookery/build/state")).not.toContain(project.folder);
  });

  test("is restored in another checkout, unless it declares no outputs", async () => {
    const project = await projectOf([
      COPY,
      { name: "log", run: "echo said", outputs: [] },
      { name: "open", run: "true" },
    ]);
    const second = temporaryFolder();
    cpSync(project.folder, second, { recursive: true });
    await project.build();
    const built = await buildIn(await project.openAt(relative(project.folder, second)));
    expect(built).toMatchObject({ restored: ["copy", "log"], ran: ["open"], output: "[log] said\n" });
  });

  test("may be held by an inline task", async () => {
    const project = await buildProject(`${IMPORT} export default (build) => {
      const inner = command({ run: "true", outputs: [] });
      return build.run({ name: "outer", run: (_, { run }) => run(inner) });
    };`);
    expect((await project.build()).ran).toEqual(["outer", "true"]);
    expect((await project.build()).ran).toEqual([]);
  });

  test("may be a bundle's task", async () => {
    const manifest = { name: "acme.say", version: "1.0.0", type: "module", rookery: { tasks: { say: "./t.js#say" } } };
    const code = `${IMPORT} export const say = command({ run: "cat a", inputs: ["a"], outputs: [] });`;
    const project = await projectWith({}, running("acme.say#say"), [bundleTarball(manifest, { "t.js": code })], {
      a: "1",
    });
    expect((await project.build()).output).toBe("[acme.say@1.0.0#say] 1\n");
    expect((await project.build()).ran).toEqual([]);
  });

  test("takes the absolute path of a folder in the project, and no other", async () => {
    const project = await projectOf([]);
    project.set({ run: "ls", cwd: `${project.folder}/a/`, outputs: [] });
    expect((await project.build()).output).toBe("[ls in a] src\n");
    project.set({ run: "ls", cwd: ".." });
    await expect(project.build()).rejects.toThrow("leaves the project");
    project.set({ run: "ls", cwd: "b" });
    await expect(project.build()).rejects.toThrow('There is no folder "b"');
  });

  test("says that it changed, and leaves nothing of its earlier form for its dependents", async () => {
    const list = { run: "ls a/dist", cwd: ".", inputs: [], outputs: [] };
    const project = await projectOf([{ run: "mkdir dist && touch dist/old", outputs: ["dist"] }, list]);
    await project.build();
    project.set({ run: "mkdir dist && touch dist/new", outputs: ["dist"] }, list);
    const { reasons, output } = await project.build();
    expect(reasons).toEqual(["the tasks or values that it is given are new", "the command changed"]);
    expect(output).toBe("[ls a/dist] new\n");
  });

  test.each<[unknown, string]>([
    ["tsc", 'needs a "run"'],
    [{ run: [] }, "a list of words"],
    [{ run: "tsc", output: [] }, 'has no option "output"'],
    [{ run: "tsc", outputs: "dist" }, "a list of wildcards"],
    [{ run: "tsc", inputs: ["/src"] }, "relative to cwd"],
    [{ run: "tsc", env: { PORT: 80 } }, "an object of texts"],
  ])("refuses %j", (options, message) => {
    expect(() => command(options as CommandOptions)).toThrow(message);
  });
});

describe("variables", () => {
  const show = { run: "echo $T_A,$T_B,$T_KEY,$U_PASS,$U_HIDDEN,$U_FIXED", outputs: [] };

  test("only declared ones are seen, and only those of env count", async () => {
    for (const name of ["T_A", "T_KEY", "U_PASS", "U_HIDDEN"]) vi.stubEnv(name, "1");
    const project = await projectOf([
      { ...show, env: ["!T_KEY", "T_*", "V", { U_FIXED: "2" }], passThroughEnv: ["U_P*"] },
    ]);
    expect((await project.build()).output).toContain("] 1,,,1,,2\n");
    for (const name of ["T_KEY", "U_PASS", "U_HIDDEN"]) vi.stubEnv(name, "3");
    expect(await project.after()).toEqual([]);
    vi.stubEnv("T_B", "");
    expect(await project.after()).toEqual(["the variable T_B was set"]);
    vi.stubEnv("V", "1");
    expect(await project.after()).toEqual(["the variable V changed"]);
    vi.stubEnv("T_A", undefined);
    expect(await project.after()).toEqual(["the variable T_A changed"]);
  });

  test("no value is stored, so a fixed one needs its caller", async () => {
    vi.stubEnv("T_A", "hunter2");
    const script = `${IMPORT}
      const check = command({ name: "check", run: "test $T_A$K = $T_A$T_A", inputs: ["a"], outputs: [], env: ["T_A", { K: process.env.T_A }] });
      export const outer = { run: (_, { run }) => void run(check) };
      export default (build) => build.run(outer);`;
    const project = await buildProject(script, { a: "1" });
    await project.build();
    expect(project.read(".rookery/build/state")).not.toContain("hunter2");
    expect((await project.build()).ran).toEqual([]);
    project.write({ a: "2" });
    expect((await project.build()).ran).toEqual(["check", "outer"]);
  });
});

describe("a dependent", () => {
  const first = { ...COPY, run: "mkdir -p dist && head -c 1 src/x.txt > dist/x" };
  const user = (cwd: string) => ({ name: cwd, cwd, run: "mkdir -p dist && touch dist/same", outputs: ["dist"] });
  const files = { "b/src": "", "c/src": "" };

  test("reruns for the outputs of all that it builds on, and not for their sources", async () => {
    const project = await projectOf([first, user("b"), user("c")], files);
    await project.build();
    project.write({ "a/src/x.txt": "x, and a comment" });
    expect((await project.build()).ran).toEqual(["copy"]);
    project.write({ "a/src/x.txt": "y" });
    expect((await project.build()).ran).toEqual(["b", "c", "copy"]);
  });

  test("reruns if a source that it was given changes during its run, even back again", async () => {
    const editing = {
      ...user("b"),
      run: "grep -q y ../a/src/x.txt || echo y > ../a/src/x.txt; mkdir dist; touch dist/x",
    };
    const project = await projectOf([{ name: "a", run: "true", outputs: [] }, editing], files);
    await project.build();
    expect(await project.after({ "a/src/x.txt": "x" })).toEqual(["a/src/x.txt changed while it ran"]);
  });

  test.each([[undefined], [[]]])("reruns for the sources of one with the outputs %j", async (outputs) => {
    const project = await projectOf([{ name: "a", run: "true", outputs }, user("b"), user("c")], files);
    await project.build();
    project.write({ "a/src/x.txt": "y" });
    expect((await project.build()).ran).toEqual(["a", "b", "c"]);
  });
});
