import { Writable } from "node:stream";
import { describe, expect, onTestFinished, test } from "vitest";
import type { TaskReport } from "../../../repository/index.js";
import { buildProject } from "../../support/build.js";
import { rookery } from "../../support/cli.js";

const COUNT = `
  export const count = { async run({ path }, { files, log }) {
    const text = await files.readText(path);
    log("counting", path);
    return { lines: text.split("\\n").length, size: text.length };
  } };`;

describe("checking", () => {
  test("a file that is read before and after the task that writes it is checked at both times", async () => {
    const project = await buildProject(
      `export const copy = { async run(_, { files }) { await files.write("b", await files.readText("a")); } };
      export const reader = { async run(_, { files, run }) {
        await files.readText("b");
        await run(copy);
        return files.readText("b");
      } };
      export default (build) => build.run(reader);`,
      { a: "old", b: "old" },
    );
    expect((await project.build()).result).toBe("old");
    project.write({ a: "new" });
    expect((await project.build()).result).toBe("new");
  });

  test("reruns what a change reaches, says why, and stops at an equal result", async () => {
    const project = await buildProject(
      `${COUNT}
      export const lines = { run: async (_, { run }) => await run(count, { path: "a" }).select("lines") };
      export const size = { run: ({ counted }) => counted.size };
      export default (build) => Promise.all([build.run(lines), build.run(size, { counted: build.run(count, { path: "a" }) })]);`,
      { a: "one" },
    );
    expect(await project.build()).toMatchObject({ ran: ["count", "lines", "size"], result: [1, 3] });
    expect(await project.build()).toMatchObject({ ran: [], result: [1, 3], output: "[count] counting a\n" });
    project.write({ a: "two" });
    expect(await project.build()).toMatchObject({ ran: ["count"], reasons: ["a changed"] });
    project.write({ a: "three" });
    expect((await project.build()).reasons).toEqual(["a changed", "the result of count changed"]);
    project.write({ a: "1\n2" });
    expect((await project.build()).reasons[1]).toBe("lines in the result of count changed");
  });

  test("does not run a subtask that would no longer be started", async () => {
    const project = await buildProject(
      `${COUNT}
      export const follow = { run: async (_, { files, run }) => (await run(count, { path: await files.readText("link") })).size };
      export default (build) => build.run(follow);`,
      { link: "a", a: "1", b: "22" },
    );
    await project.build();
    project.write({ link: "b", a: "changed" });
    expect(await project.build()).toMatchObject({ result: 2, output: "[count] counting b\n" });
  });

  test("looks at a file only after the task that writes it", async () => {
    const project = await buildProject(
      `export const size = { run: async (_, { files }) => files.write("out", String((await files.readText("a")).length)) };
      export const show = { async run(_, { files, run }) { await run(size); return files.readText("out"); } };
      export default (build) => build.run(show);`,
      { a: "1" },
    );
    await project.build();
    project.write({ out: "damaged" });
    expect(await project.build()).toMatchObject({ ran: [], restored: ["size"], result: "1" });
    project.write({ a: "22" });
    expect(await project.build()).toMatchObject({ ran: ["show", "size"], result: "2" });
  });

  test("has a starter supply a subtask that is not exported, even one that it does not await", async () => {
    const project = await buildProject(
      `const copy = { name: "copy", run: async ({ path }, { files }) => files.write("out/" + path, await files.readText(path)) };
      const all = { name: "all", run(_, { run }) { run(copy, { path: "a" }); run(copy, { path: "b" }); } };
      export default (build) => build.run(all);`,
      { a: "1", b: "2" },
    );
    await project.build();
    expect((await project.build()).ran).toEqual([]);
    project.write({ b: "3" });
    expect((await project.build("default", { jobs: 1 })).ran).toEqual(["all", "copy"]);
    expect(project.read("out/b")).toBe("3");
  });

  test("counts a future for the task that awaits it, and a stamp follows outputs", async () => {
    const project = await buildProject(
      `export const copy = { run: async (_, { files }) => files.write("out", await files.readText("a")) };
      export default async (build) => {
        const copied = build.run(copy);
        const early = copied.ifFinished();
        await build.run({ name: "stamp", run: () => copied.stamp() });
        return [early, copied.ifFinished(), copied.id === build.run(copy).id];
      };`,
      { a: "1" },
    );
    expect((await project.build()).result).toEqual([undefined, { result: undefined }, true]);
    project.write({ a: "2" });
    expect((await project.build()).reasons).toEqual(["a changed", "the stamp of copy changed"]);
  });

  /** `read` stands for an outside tool: it reads `out` behind the build's back. */
  const HANDOVER = `
    import { readFileSync } from "node:fs";
    export const copy = { async run(_, { files }) {
      const [text, note] = (await files.readText("a")).split("#");
      await files.write("out", text);
      return { path: "out", note };
    } };
    export const delegate = { async run(_, { run }) { await run(copy); } };
    export const relay = { run: async (given, { files }) => (await files.write("log", ""), given) };
    export const wrap = { run: (_, { run }) => ({ inner: [run(copy)] }) };
    export const read = { run: async (given, { files }) => given && readFileSync(await files.localPath("out"), "utf8") };`;

  test.each([
    ["whole", "run(copy)"],
    ["nested", "{ deep: [new Map([[1, run(copy)]])] }"],
    ["as a field", `run(copy).select("path")`],
    ["as the stamp of a field", `await run(copy).select("path").stamp()`],
    ["of a task whose subtask writes", "[run(delegate)]"],
    ["through a third task", "run(relay, run(copy))"],
    ["in a result", `run(wrap).select("inner").select(0).select("path")`],
  ])("a future that is given %s brings its task's files", async (_, given) => {
    const script = `${HANDOVER} export default async ({ run }) => run(read, ${given});`;
    const project = await buildProject(script, { a: "1" });
    expect((await project.build()).result).toBe("1");
    project.write({ a: "2" });
    expect((await project.build()).result).toBe("2");
    project.write({ a: "2" });
    expect((await project.build()).ran).toEqual([]);
  });

  test("a change of given files stops at a task that makes the same of them", async () => {
    const project = await buildProject(
      `${HANDOVER}
      export const size = { async run({ path }, { files }) {
        await files.write("size", String(readFileSync(await files.localPath(path)).length));
        return "size";
      } };
      export default ({ run }) => run(relay, run(size, { path: run(copy).select("path") }));`,
      { a: "1" },
    );
    await project.build();
    project.write({ a: "1#another field" });
    expect((await project.build()).ran).toEqual(["copy"]);
    project.write({ a: "2" });
    expect((await project.build()).reasons).toEqual(["a changed", "the files of copy changed"]);
  });

  test("a worker gets the result of a future in its item, and depends on its files", async () => {
    const project = await buildProject(
      `${HANDOVER}
      export const outer = { async run(_, { run, each }) {
        for await (const { result } of each([{ made: run(copy) }], { worker: "work.mjs" })) return result;
      } };
      export default ({ run }) => run(outer);`,
      {
        a: "1",
        "work.mjs": `import { readFileSync } from "node:fs";
          export default ({ made }) => readFileSync(new URL(made.path, import.meta.url), "utf8");`,
      },
    );
    await project.build("default", { jobs: 1 });
    project.write({ a: "2" });
    expect((await project.build("default", { jobs: 1 })).result).toBe("2");
  });

  test("another Node reruns every task, makes lazy content anew, and is named as the reason", async () => {
    const project = await buildProject(
      `export const note = { run: (_, { files }) => files.write("out", { key: 1, lazy: () => process.version }) };
      export default (build) => build.run(note);`,
      { "other.cjs": `Object.defineProperty(process, "version", { value: "v99.0.0" });` },
    );
    await rookery(["build"], { cwd: project.folder, env: { NODE_OPTIONS: "--require ./other.cjs" } });
    const system = `${process.platform}-${process.arch}`;
    expect((await project.build()).reasons).toEqual([
      `it last ran with Node v99.0.0 on ${system}, and this is Node ${process.version} on ${system}`,
    ]);
    expect(project.read("out")).toBe(process.version);
  });

  test.each([
    ["two codes of one name", `[() => 1, () => 2].map((run) => ({ name: "same", run }))`],
    ["closures of one source", "[1, 2].map((number) => ({ run: () => number }))"],
  ])("never takes one of %s for the other", async (_, tasks) => {
    const project = await buildProject(
      `export default (build) => Promise.all(${tasks}.map((task) => build.run(task)));`,
    );
    expect((await project.build()).result).toEqual([1, 2]);
    expect(await project.build()).toMatchObject({ result: [1, 2], ran: [] });
  });

  test("says why a closure has no record", async () => {
    const project = await buildProject(
      `export const read = { run: (_, { files }) => files.readText("mode") };
      export default async (build) => {
        const [mode, client] = [await build.run(read), new URL("a:b")];
        await build.run({ name: "a", run: () => mode });
        await build.run({ name: "b", run: () => client.href });
      };`,
      { mode: "quick" },
    );
    const opaque = "it holds the variable client, which cannot be compared";
    expect((await project.build()).reasons).toEqual(["first run", opaque, "first run"]);
    project.write({ mode: "slow" });
    expect((await project.build()).reasons).toEqual([
      "the values that it holds or is given are new",
      opaque,
      "mode changed",
    ]);
  });

  test("keeps a variable only as a hash", async () => {
    const project = await buildProject(
      `export default (b) => b.run({ run: (_, { env }) => env("BUILD_KEY")?.length });`,
    );
    onTestFinished(() => void delete process.env.BUILD_KEY);
    await project.build();
    process.env.BUILD_KEY = "hunter2";
    expect(await project.build()).toMatchObject({ reasons: ["the variable BUILD_KEY changed"], result: 7 });
    expect(project.read(".rookery/build/state")).not.toContain("hunter2");
  });
});

describe("parameters and results", () => {
  test("are copies of plain data, the same whether a task ran or not", async () => {
    const value = `{ date: new Date(5), map: new Map([[1n, new Set([undefined])]]), bytes: Buffer.from("a"), odd: [NaN, -0, /a/g] }`;
    const project = await buildProject(
      `export const echo = { run: (given) => given };
      export default async (build) => {
        const given = { value: ${value}, other: 1 };
        const futures = [build.run(echo, given), build.run(echo, { other: 1, value: given.value })];
        given.other = 2;
        (await futures[0]).other = 3;
        return futures[1];
      };`,
    );
    const map = new Map([[1n, new Set([undefined])]]);
    const result = { other: 1, value: { date: new Date(5), map, bytes: Buffer.from("a"), odd: [NaN, -0, /a/g] } };
    for (const ran of [["echo"], []]) {
      const built = await project.build();
      expect(built.ran).toEqual(ran);
      expect(built.result).toStrictEqual(result);
    }
  });

  test.each([
    ["run(task, { a: [() => 1] })", "{ run: (given) => given }", "parameters of task hold a function at a[0]"],
    ["run(task)", "{ run: () => ({ url: new URL('a:b') }) }", "result of task holds an instance of URL at url"],
    ["run(task)", "{ run: (_, { each, files }) => each(files.list('*'), String) }", "items of each() must be iterable"],
    [
      "run(task)",
      "{ run() { let deep = 0; for (let n = 0; n <= 500; n++) deep = [deep]; return deep; } }",
      "nested more than 500 deep",
    ],
    ["run(task)", "{ run: (_, { files }) => files.list('.', { visit: async () => false }) }", "must answer at once"],
    ["run(task)", "{ run: (_, { files }) => files.compute('package.json') }", "takes a path and a function"],
    [
      "run(task, {})",
      `{ parameters: { "~standard": { validate: () => ({ issues: [{ message: "Required", path: ["a", { key: 0 }] }] }) } }, run() {} }`,
      "The parameters of task are not valid: a[0]: Required",
    ],
  ])("refuses %s of %s", async (call, task, message) => {
    const project = await buildProject(`export const task = ${task}; export default (build) => build.${call};`);
    await expect(project.build()).rejects.toThrow(message);
  });

  test("a task that takes none gives a warning, also when skipped", async () => {
    const project = await buildProject(
      `export const none = { run() {} }, unused = { async run(_, context) {} }, some = { run: ({ a } = {}) => a };
      export default (build) => { for (const task of [none, unused, some]) build.run(task, { a: 1 }); };`,
    );
    const warnings = ["none takes no parameters, but was given a", "unused takes no parameters, but was given a"];
    expect((await project.build()).warnings).toEqual(warnings);
    expect((await project.build()).warnings).toEqual(warnings);
  });
});

describe("failures", () => {
  const FRAGILE = `export const fragile = { async run(_, { files }) { if (await files.exists("broken")) throw new Error("Broken"); return 1; } };`;

  test("fail dependents, let others finish, and are tried again", async () => {
    const project = await buildProject(
      `${FRAGILE}
      export const dependent = { run: (given) => given };
      export const other = { run: (_, { files }) => void files.write("out", "unawaited") };
      export default (build) => { build.run(other); return build.run(dependent, build.run(fragile)).then(String); };`,
      { broken: "" },
    );
    const failure = { code: "BUILD_FAILED", message: "fragile failed: Broken" };
    await expect(project.build()).rejects.toMatchObject(failure);
    expect(project.read("out")).toBe("unawaited");
    const reasons: string[] = [];
    const onTask = ({ label, outcome, reason }: TaskReport) => reasons.push(`${label} ${outcome}: ${reason}`);
    await expect(project.build("default", { onTask })).rejects.toMatchObject(failure);
    expect(reasons.sort()).toEqual([
      "dependent failed: it failed last time",
      "fragile failed: it failed last time",
      "other skipped: nothing that it used has changed",
    ]);
  });

  test("fail the build from below a skipped task that never awaited them, unless they are caught", async () => {
    const project = await buildProject(
      `${FRAGILE}
      export const careless = { run: (_, { run }) => void run(fragile).then(String) };
      export const careful = { run: (_, { run }) => run(fragile).catch(() => "caught") };
      export default (build) => build.run(careless);
      export const caught = (build) => build.run(careful);`,
    );
    await project.build();
    project.write({ broken: "" });
    await expect(project.build()).rejects.toThrow("fragile failed: Broken");
    expect((await project.build("caught")).result).toBe("caught");
    expect((await project.build("caught")).reasons).toEqual(["fragile failed last time"]);
  });

  test("a cycle is shown, and an edge that has turned round is none", async () => {
    const project = await buildProject(
      `export const a = { run: async (_, { files, run }) => ((await files.readText("edges")).includes("ab") ? "a" + (await run(b)) : "a") };
      export const b = { run: async (_, { files, run }) => ((await files.readText("edges")).includes("ba") ? "b" + (await run(a)) : "b") };
      export default (build) => Promise.all([build.run(a), build.run(b)]);`,
      { edges: "ab" },
    );
    expect((await project.build()).result).toEqual(["ab", "b"]);
    project.write({ edges: "ba" });
    expect((await project.build()).result).toEqual(["a", "ba"]);
    project.write({ edges: "ab ba" });
    await expect(project.build()).rejects.toThrow(/cycle: (a → b → a|b → a → b)$/);
  });

  test("a cycle that closes through a record is shown too", async () => {
    const project = await buildProject(
      `export const a = { run: (_, { run }) => run(b) };
      export const b = { run: async (_, { files, run }) => ((await files.exists("loop")) ? run(a) : 1) };
      export default (build) => build.run(a);`,
    );
    await project.build();
    project.write({ loop: "" });
    await expect(project.build()).rejects.toThrow(/cycle: (a → b → a|b → a → b)$/);
  });

  test("a context is refused after its task has ended", async () => {
    const project = await buildProject(
      `let kept;
      export const keep = { run(_, context) { kept = context; } };
      export default async (build) => { await build.run(keep); await kept.files.write("late", ""); };`,
    );
    await expect(project.build()).rejects.toThrow("files.write() was called after keep had ended");
  });

  test("a task that can never finish is no silent success", async () => {
    const { folder } = await buildProject(
      `export const hang = { run: () => new Promise(() => {}) };
      export default (build) => build.run({ run: (_, { run }) => run(hang) });`,
    );
    const { status, stderr } = await rookery(["build"], { cwd: folder });
    expect(stderr).toContain("hang failed: It can never finish");
    expect(status).toBe(1);
  });

  test("what a stopped task returns is not kept", async () => {
    const project = await buildProject(
      `export default (build) => build.run({ run(_, { signal, log }) { log("begun"); return signal.aborted ? "half" : "whole"; } });`,
    );
    const stop = new AbortController();
    const output = new Writable({ write: () => stop.abort(new Error("Stopped")) });
    await expect(project.build("default", { signal: stop.signal, output })).rejects.toThrow("Stopped");
    expect(await project.build()).toMatchObject({ result: "whole", reasons: ["it was stopped last time"] });
  });
});
