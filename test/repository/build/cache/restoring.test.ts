import { readFileSync, realpathSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { checkoutsOf, SHOUT, taskScript } from "./support.js";

describe("a recorded task", () => {
  test("is restored in a second checkout with its result, files, modes and log, and is then up to date", async () => {
    const { checkOut } = checkoutsOf(
      taskScript(`
        await files.write("out/large", Buffer.alloc(1_500_000, await files.readText("a")));
        await files.write("out/run", Uint8Array.of(0, 255), { mode: 0o755 });
        log("wrote", await files.localPath("out"));
        return new Map([["when", new Date(5)]]);`),
    );
    const [first, second] = [await checkOut(), await checkOut()];
    const { result } = await first.build();
    const built = await second.build();
    expect(built).toMatchObject({ result, warnings: [], tasks: [{ outcome: "skipped", restored: "local" }] });
    expect(built.output).toBe(`[work] wrote ${join(realpathSync(second.folder), "out")}\n`);
    for (const name of ["out/large", "out/run"]) {
      const [then, now] = [join(first.folder, name), join(second.folder, name)];
      expect(readFileSync(now).equals(readFileSync(then))).toBe(true);
      expect(statSync(now).mode).toBe(statSync(then).mode);
    }
    expect(await second.build()).toMatchObject({ ran: [], restored: [] });
  });

  test("keeps more states than a list of questions holds, and removes the outputs of the last", async () => {
    const script = taskScript(
      "for (const path of await files.list('src/*')) await files.write(`out/${path}`, await files.readText(path));",
    );
    const project = await checkoutsOf(script).checkOut();
    const switchTo = (state: number) => {
      rmSync(join(project.folder, "src"), { recursive: true, force: true });
      project.write({ [`src/${state}`]: `${state}` });
      return project.build();
    };
    for (let state = 0; state < 35; state++) await switchTo(state);
    expect(await switchTo(0)).toMatchObject({ restored: ["work"], removed: ["out/src/34"] });
    expect(project.list("out")).toEqual(["src/0"]);
  });

  test("depends on its variables", async () => {
    const { checkOut } = checkoutsOf(taskScript(`return env("FLAVOUR");`));
    for (const [flavour, restored] of [
      ["a", []],
      ["b", []],
      ["a", ["work"]],
    ] as const) {
      vi.stubEnv("FLAVOUR", flavour);
      expect(await (await checkOut()).build()).toMatchObject({ result: flavour, restored });
    }
  });

  test("starts no subtask of a run that had other answers", async () => {
    const { checkOut } = checkoutsOf(`
      export const part = { run: (name, { files }) => files.write("out/" + name, name) };
      ${taskScript(`await run(part, await files.readText("a"));`)}`);
    await (await checkOut()).build();
    const other = await checkOut({}, { a: "two" });
    expect((await other.build()).tasks.map(({ outcome }) => outcome)).toEqual(["ran", "ran"]);
    expect(other.list("out")).toEqual(["two"]);
  });

  test("is restored after any number of subtasks in a row, though they are not exported", async () => {
    const { checkOut } = checkoutsOf(`
      const next = { run: (count) => count + 1 };
      ${taskScript(`let count = 0; while (count < 9) count = await run(next, count); return count + await files.readText("a");`)}`);
    await (await checkOut()).build();
    expect(await (await checkOut()).build()).toMatchObject({ result: "9one", ran: [] });
    expect(await (await checkOut({}, { a: "two" })).build()).toMatchObject({ result: "9two", ran: ["work"] });
  });

  test("is restored with a worker module, unless that differs", async () => {
    const script = taskScript(
      `for await (const { result } of each([1], { worker: new URL("./w.mjs", import.meta.url) })) return result;`,
    );
    const { checkOut } = checkoutsOf(script, { "w.mjs": "export default () => 1;" });
    await (await checkOut()).build();
    expect(await (await checkOut()).build()).toMatchObject({ result: 1, restored: ["work"] });
    expect(await (await checkOut({}, { "w.mjs": "export default () => 2;" })).build()).toMatchObject({ result: 2 });
  });

  test("of a script that imports an installed package depends on the lock", async () => {
    const installed = (value: number) => ({
      "node_modules/tool/package.json": { name: "tool", version: "1.0.0", type: "module", main: "index.js" },
      "node_modules/tool/index.js": `export { value } from "./inner.js";`,
      "node_modules/tool/inner.js": `export const value = ${value};`,
      "package-lock.json": { integrity: value },
    });
    const { checkOut } = checkoutsOf(`import { value } from "tool"; ${taskScript("return value;")}`, installed(1));
    await (await checkOut()).build();
    expect(await (await checkOut({}, installed(2))).build()).toMatchObject({ result: 2 });
    expect(await (await checkOut()).build()).toMatchObject({ result: 1, restored: ["work"] });
  });

  test.each([
    ["its result", `await files.write("out/a", "a"); return files.localPath("a");`],
    ["an output", `await files.write("out/a", "x".repeat(262_140) + await files.localPath("a"));`],
  ])("with the checkout's path in %s is restored only there", async (_, body) => {
    const { checkOut } = checkoutsOf(taskScript(body, "cache: true,"));
    const first = await checkOut();
    await first.build();
    rmSync(join(first.folder, "out/a"));
    expect((await first.build()).restored).toEqual(["work"]);
    expect((await (await checkOut()).build()).ran).toEqual(["work"]);
  });

  test("runs if a file that no build has made is in the way, unless that is the same", async () => {
    const { checkOut } = checkoutsOf(SHOUT);
    await (await checkOut()).build();
    expect(await (await checkOut({}, { "out/a": "mine" })).build()).toMatchObject({ ran: ["work"], warnings: [] });
    expect((await (await checkOut({}, { "out/a": "ONE" })).build()).restored).toEqual(["work"]);
  });
});

describe("what is not kept", () => {
  const part = `export const part = { run: (_, { files }) => files.exists("out/b") };`;
  test.each([
    ["opts out", taskScript("return 1;", "cache: false,")],
    ["rewrites its source", taskScript(`await files.write("a", await files.readText("a") + "!");`)],
    ["declares a file as read and written", taskScript(`await files.declare({ read: "a", written: "a" });`)],
    ["looks for its output", taskScript(`await files.write("out/a", String(await files.exists("out/a")));`)],
    ["writes before a subtask", part + taskScript(`await files.write("out/b", ""); return run(part);`)],
    ["sees a time", taskScript(`return (await files.attributes("a")).size;`)],
    ["writes in node_modules", taskScript(`await files.write("node_modules/x/index.js", "");`)],
    ["caught a failure", taskScript(`await run({ name: "bad", run: () => Promise.reject(1) }).catch(() => {});`)],
    [
      "writes in memory",
      `export const config = { roots: { tmp: { provider: "memory" } } }; ${taskScript(`await files.write("tmp:/a", "");`)}`,
    ],
  ])("a task that %s", async (_, script) => {
    const { checkOut } = checkoutsOf(script);
    await (await checkOut()).build();
    expect(await (await checkOut()).build()).toMatchObject({ ran: expect.arrayContaining(["work"]), warnings: [] });
  });

  test("a task that failed, though the others of its build are", async () => {
    const { checkOut } = checkoutsOf(`
      export const good = { run: () => 1 };
      ${taskScript(`await run(good); throw new Error("no");`)}`);
    await expect((await checkOut()).build()).rejects.toThrow("no");
    const tasks = [{ restored: "local" }, { outcome: "failed" }];
    await expect((await checkOut()).build()).rejects.toMatchObject({ report: { tasks } });
  });

  test("a task in a race", async () => {
    const { checkOut } = checkoutsOf(`
      export const writer = { run: (_, { files }) => files.write("out/a", "a") };
      export const reader = { run: (_, { files }) => files.localPath("out/a").then(() => 1) };
      export default (build) => Promise.all([build.run(writer), build.run(reader)]);`);
    expect((await (await checkOut()).build()).warnings).toEqual([expect.stringContaining("depends on timing")]);
    expect(await (await checkOut()).build()).toMatchObject({ ran: ["reader"], restored: ["writer"] });
  });
});

describe("running all the same", () => {
  const script = `${SHOUT} export const two = { run: () => 2 }; export const other = (build) => build.run(two);`;

  test("after --clean, the first build of each target restores nothing, and later ones do", async () => {
    const project = await checkoutsOf(script).checkOut();
    await project.build();
    await project.build("other");
    await project.repository.cleanBuild();
    expect((await project.build()).ran).toEqual(["work"]);
    expect((await project.build("other")).ran).toEqual(["two"]);
    rmSync(join(project.folder, ".rookery/build/state"));
    expect((await project.build()).restored).toEqual(["work"]);
  });

  test("force runs what is up to date or cached, and replaces its entry", async () => {
    const { checkOut } = checkoutsOf(taskScript("return Math.random();"));
    const first = await checkOut();
    await first.build();
    expect((await first.build("default", { force: true })).reasons).toEqual(["it was forced"]);
    const { ran, result } = await (await checkOut()).build("default", { force: true });
    expect(ran).toEqual(["work"]);
    expect(await (await checkOut()).build()).toMatchObject({ restored: ["work"], result });
  });
});

describe("a command", () => {
  const tool = `const fs = require("fs"), name = fs.readFileSync("a", "utf8");
    fs.mkdirSync("out", { recursive: true }); fs.writeFileSync("out/" + name, name); console.log("made", name);`;
  const scriptWith = (outputs: string) => `
    import { command } from "rookery/build";
    const make = command({ name: "make", run: [process.execPath, "tool.cjs"], inputs: ["a"], ${outputs} });
    export const look = { cache: false, run: (_, { files }) => files.localPath("out").then(readdirSync) };
    import { readdirSync } from "node:fs";
    export default (build) => build.run(look, build.run(make));`;

  test("is restored, and its dependents do not see what it made last", async () => {
    const { checkOut } = checkoutsOf(scriptWith(`outputs: ["out/**"]`), { a: "one", "tool.cjs": tool });
    const project = await checkOut();
    await project.build();
    project.write({ a: "two" });
    await project.build();
    project.write({ a: "one" });
    expect(await project.build()).toMatchObject({ restored: ["make"], result: ["one"], output: "[make] made one\n" });
    expect(await (await checkOut({}, { a: "two" })).build()).toMatchObject({ restored: ["make"], result: ["two"] });
  });
});
