import { describe, expect, test } from "vitest";
import { buildIn } from "../../../support/build.js";
import { COMPILE, member, monorepo, TURBO } from "./support.js";

const scripts = { build: COMPILE, docs: "echo > docs.txt" };
const turbo = { tasks: { ...TURBO.tasks, docs: { outputs: ["docs.txt"] } } };
const three = () => monorepo({ "turbo.json": turbo }, member("a"), member("b", ["a"]), member("c", [], { scripts }));

describe("a build with no script", () => {
  test("takes the members that are picked or that it is started in, with what they need", async () => {
    const repo = await three();
    const built = await buildIn(await repo.openAt("packages/b/src"));
    expect(built).toMatchObject({ target: "build", ran: ["a#build", "b#build"] });
    expect((await repo.build("build", { filter: "!b" })).ran).toEqual(["c#build"]);
    expect((await repo.build("c#docs")).ran).toEqual(["c#docs"]);
    expect((await repo.build("docs", { filter: "a" })).warnings).toEqual([expect.stringContaining("Nothing runs")]);
  });

  test("sweeps only for the members and names that it was asked for", async () => {
    const repo = await three();
    await repo.build(["build", "docs"]);
    repo.write({ ...member("c", [], { scripts: {} }), ...member("a", [], { scripts: { build: "exit 1" } }) });
    await expect(repo.build("build", { filter: "a" })).rejects.toThrow("a#build failed");
    repo.write(member("a"));
    expect((await repo.build("build", { filter: "a" })).removed).toEqual([]);
    expect((await repo.build("build", { filter: "b" })).ran).toEqual([]);
    expect((await repo.build("build")).removed).toEqual(["packages/c/dist/main.txt"]);
    expect((await repo.repository.cleanBuild()).removed).toEqual([
      "packages/a/dist/main.txt",
      "packages/b/dist/main.txt",
      "packages/c/docs.txt",
    ]);
  });

  test("with no turbo.json, goes by the dependencies and then by the order of the names", async () => {
    const note = (name: string) => ({
      scripts: { one: `echo ${name}1 >> ../../log`, two: `echo ${name}2 >> ../../log` },
    });
    const root = { "package.json": { workspaces: ["packages/*"], scripts: { one: "rookery build one" } } };
    const repo = await monorepo(root, member("a", ["z"], note("a")), member("z", [], note("z")));
    await repo.build(["two", "one"]);
    expect(repo.read("log")).toBe("z2\na2\nz1\na1\n");
  });

  test("waits for a peer, unless that makes a cycle", async () => {
    const peer = { peerDependencies: { core: "*" } };
    const both = member("both", [], { ...peer, devDependencies: { core: "workspace:*" } });
    const repo = await monorepo(member("core", ["inner"]), member("inner", [], peer), member("outer", [], peer), both);
    const labelsFor = async (filter: string) => (await repo.build("build", { filter })).tasks.map(({ label }) => label);
    for (const name of ["outer", "both"])
      expect(await labelsFor(name)).toEqual(["inner#build", "core#build", `${name}#build`]);
  });

  test("works in a single package", async () => {
    const repo = await monorepo({
      "package.json": { name: "one", scripts },
      "src/main.txt": "one",
      "turbo.json": { tasks: { ...turbo.tasks, build: { dependsOn: ["^build", "docs"], outputs: ["dist/**"] } } },
    });
    expect((await repo.build()).ran).toEqual(["one#build", "one#docs"]);
    expect((await repo.build()).ran).toEqual([]);
  });

  test("reads turbo.jsonc and the old form as people save them, and names the keys that it does not obey", async () => {
    const text = `\uFEFF{\r\n\t// Old\r\n\t"$schema": "x", "ui": "tui",
      "pipeline": { "build": { "dependsOn": ["^build", "$OLD"], "outputs": ["dist/**"], "outputMode": "none", }, } }`;
    const own = { "packages/b/turbo.json": { extends: ["//"], globalEnv: [], tasks: { build: { inptus: [] } } } };
    const repo = await monorepo({ "turbo.jsonc": text }, member("a"), member("b", ["a"]), own);
    const { ran, warnings } = await repo.build("build", { filter: "b" });
    expect(ran).toEqual(["a#build", "b#build"]);
    expect(warnings).toEqual([
      "turbo.jsonc: these keys are not obeyed: pipeline.build.outputMode, ui",
      "packages/b/turbo.json: these keys are not obeyed: tasks.build.inptus, globalEnv",
    ]);
  });

  const needing = (entry: string, more = {}) => ({
    "turbo.json": { tasks: { build: { dependsOn: [entry] }, ...more } },
  });
  const rootWith = (all: string) => ({ "package.json": { workspaces: ["packages/*"], scripts: { all } } });
  const extending = (name: string, base: string) => ({ [`packages/${name}/turbo.json`]: { extends: ["//", base] } });
  test.for<[Record<string, string | object>, string, string]>([
    [member("a", ["b"]), "TASK_CYCLE", "a#build → b#build → a#build"],
    [needing("build"), "TASK_CYCLE", "a#build → a#build"],
    [needing("^biuld"), "TARGET_NOT_FOUND", 'b#build needs ^biuld, but no member has a script "biuld"'],
    [needing("x#build"), "TARGET_NOT_FOUND", 'no member is named "x"'],
    [needing("c#docs", { docs: { persistent: true } }), "INVALID_CONFIGURATION", "on c#docs, which never ends"],
    [{ ...needing("//#all"), ...rootWith("turbo run build") }, "TASK_CYCLE", "starts a build itself"],
    [{ ...needing("//#all"), ...rootWith("true && rookery build") }, "TASK_CYCLE", "starts a build itself"],
    [member("a", [], { scripts: { build: "rookery build" } }), "TASK_CYCLE", "starts a build itself"],
    [{ "turbo.json": { tasks: { build: { outputs: "dist" } } } }, "INVALID_CONFIGURATION", "tasks.build.outputs must"],
    [{ "turbo.json": "{ oops" }, "INVALID_CONFIGURATION", "turbo.json:1:3"],
    [{ "turbo.jsonc": "{}" }, "INVALID_CONFIGURATION", "there is a turbo.jsonc too"],
    [extending("a", "b"), "INVALID_CONFIGURATION", "no member with a turbo.json"],
    [{ ...extending("a", "b"), ...extending("b", "a") }, "INVALID_CONFIGURATION", "a → b → a"],
  ])("refuses %j before anything runs", async ([files, code, message]) => {
    const repo = await three();
    repo.write(files);
    await expect(repo.build()).rejects.toMatchObject({ code, message: expect.stringContaining(message) });
    expect(repo.has("packages/c/dist")).toBe(false);
  });

  test("refuses an unknown name, and a filter where a script decides", async () => {
    const repo = await three();
    await expect(repo.build("biuld")).rejects.toMatchObject({
      code: "TARGET_NOT_FOUND",
      hint: "The nearest is build.",
    });
    repo.write({ "rookery.build.mjs": "export default () => {};" });
    await expect(repo.build("default", { filter: "a" })).rejects.toThrow("Members cannot be picked");
  });
});
