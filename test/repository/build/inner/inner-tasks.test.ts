import { describe, expect, test, vi } from "vitest";
import { buildProject } from "../../../support/build.js";

/** A script whose one task gives each item to an export of work.mjs. */
const inWorkers = (items: string) => `
  const task = { name: "task", async run(_, context) {
    const results = [];
    for (const [name, ...items] of ${items}) {
      try {
        const work = { worker: new URL("./work.mjs", import.meta.url), export: name };
        for await (const { result } of context.each(items, work)) results.push(result);
      } catch ({ name, code, message, stack, cause }) {
        results.push({ name, code, message, stack, cause: cause?.message });
      }
    }
    return results;
  } };
  export default (build) => build.run(task);`;

test("what inner tasks read and write counts for the enclosing task, even if the loop is abandoned", async () => {
  const script = `
    const suffix = { name: "suffix", run: () => "!" };
    const copy = { name: "copy", async run(_, context) {
      context.each([1], () => new Promise(() => {}));
      await context.each(["a", "b"], async (name, { files }) => {
        await files.write("out/" + name, (await files.readText(name)) + (await context.run(suffix)));
      }).next();
    } };
    export default (build) => build.run(copy);`;
  const project = await buildProject(script, { a: "1", b: "2" });
  expect((await project.build("default", { jobs: 2 })).output).toContain("[copy] An each() did nothing");
  expect(project.list("out")).toEqual(["a", "b"]);
  expect((await project.build()).ran).toEqual([]);
  project.write({ a: "3" });
  expect((await project.build("default", { jobs: 1 })).ran).toEqual(["copy"]);
  expect(project.read("out/a")).toBe("3!");
});

test("a worker has the whole context, and its code is an input", async () => {
  const work = `
    import { mark } from "./mark.mjs";
    const length = (content) => content.length;
    export default async (item, { files, env, log, output }) => {
      await files.write("out/streamed", await files.readStream("src/big.bin"));
      await files.write("out/lazy", { key: 1, lazy: () => (console.log("made"), Buffer.from("lazy")) });
      await files.write("out/delegate", { delegate: "src/a.json" });
      log("item %d", item);
      output.write("piped\\n");
      console.error("warned");
      return [
        mark,
        env("WORKER_FLAVOUR"),
        await files.readJson("src/a.json"),
        (await files.readBytes("src/a.json")).toString("hex"),
        await files.compute("src/big.bin", length),
        await files.exists("absent"),
        await files.list("src/*.json"),
        await files.list("src", { extension: ".TXT", visit: ({ name }) => name !== "hidden" }),
      ];
    };`;
  const big = Buffer.alloc(200_000, "big").toString();
  const project = await buildProject(inWorkers(`[[undefined, 7]]`), {
    "work.mjs": work,
    "mark.mjs": "export const mark = 1;",
    "src/a.json": "[1]",
    "src/big.bin": big,
    "src/x/y/deep.txt": "",
    "src/hidden/no.txt": "",
  });
  vi.stubEnv("WORKER_FLAVOUR", "plain");
  const { result, output } = await project.build();
  expect(result).toEqual([[1, "plain", [1], "5b315d", 200_000, false, ["src/a.json"], ["src/x/y/deep.txt"]]]);
  expect(output).toBe("[task] made\n[task] item 7\n[task] piped\n[task] warned\n");
  expect(["streamed", "lazy", "delegate"].map((name) => project.read(`out/${name}`))).toEqual([big, "lazy", "[1]"]);

  project.write({ "src/hidden/more.txt": "" });
  expect(await project.build()).toMatchObject({ ran: [], output });
  vi.stubEnv("WORKER_FLAVOUR", "spicy");
  expect(await project.build()).toMatchObject({ ran: ["task"], output: output.replace("[task] made\n", "") });
  project.write({ "mark.mjs": "export const mark = 2;" });
  expect((await project.build()).result).toEqual([expect.arrayContaining([2, "spicy"])]);
});

test("workers are reused, pass errors on whole, and are replaced when they end", async () => {
  const work = `
    import { threadId } from "node:worker_threads";
    export const thread = () => threadId;
    export function refuse() { throw Object.assign(new RangeError("no", { cause: new Error("why") }), { code: "NO" }); }
    export const escape = (_, { files }) => files.readText("../outside");
    export const unclonable = () => () => {};
    export const exit = () => { console.log("last words"); process.exit(3); };
    export const crash = () => new Promise(() => setTimeout(() => { throw new Error("boom"); }));`;
  const names = ["thread", "refuse", "escape", "missing", "unclonable", "thread", "exit", "crash"];
  const items = JSON.stringify(names.map((name) => [name, 0]));
  const project = await buildProject(inWorkers(items), { "work.mjs": work });
  const { result, output } = await project.build("default", { jobs: 1 });
  const [thread] = result as unknown[];
  expect(result).toMatchObject([
    expect.any(Number),
    { name: "RangeError", code: "NO", message: "no", cause: "why", stack: expect.stringContaining("work.mjs:4") },
    { name: "RookeryError", message: expect.stringContaining("../outside") },
    { code: "WORKER_FAILED", message: expect.stringContaining('exports no function as "missing"') },
    { message: expect.stringContaining("could not be cloned") },
    thread,
    { code: "WORKER_FAILED", message: expect.stringContaining("work.mjs exited with status 3") },
    { code: "WORKER_FAILED", message: expect.stringContaining("work.mjs crashed: boom") },
  ]);
  expect(output).toBe("[task] last words\n");
});

describe("a failure that no loop throws", () => {
  /** The item "late" fails only after another has ended. */
  const withBody = (body: string) => `
    import { setTimeout as sleep } from "node:timers/promises";
    export async function work(item) {
      if (item === "late") await sleep(20);
      if (item !== "good") throw new Error(item);
    }
    async function* source() { yield "good"; await sleep(20); throw new Error("late"); }
    function* unclosable() { try { for (;;) yield "good"; } finally { throw new Error("late"); } }
    const task = { name: "task", async run(_, { each }) { ${body} } };
    export default (build) => build.run(task);`;

  test.each([
    `for await (const _ of each(["late", "good"], work)) break;`,
    `for await (const _ of each(["late", "good"], work)) return 1;`,
    `try { for await (const _ of each(["late", "good"], work)) throw new Error("own"); } catch {}`,
    `try { for await (const _ of each(["late", "early"], work)); } catch {}`,
    `await each(["late", "good"], work).next();`,
    `await Promise.race([each(["late"], work).next(), sleep(1)]);`,
    `for await (const _ of each([1], async () => { for await (const _ of each(["late", "good"], work)) break; }));`,
    `for await (const _ of each(source(), work)) break;`,
    `for await (const _ of each(unclosable(), work)) break;`,
  ])("fails the task: %s", async (body) => {
    const project = await buildProject(withBody(body));
    await expect(project.build("default", { jobs: 4 })).rejects.toThrow("task failed: late");
    await expect(project.build("default", { jobs: 4 })).rejects.toThrow("task failed: late");
  });

  test("is none if the task has caught the same error", async () => {
    const body = `
      const failed = work("late");
      try { for await (const _ of each([1, 2], () => failed)); } catch { return "caught"; }`;
    const project = await buildProject(withBody(body));
    expect((await project.build("default", { jobs: 4 })).result).toBe("caught");
  });
});

test("a task's jobs are taken from the build's, and checked", async () => {
  const script = `
    let working = 0;
    const busy = async () => { working++; await new Promise(setImmediate); return working--; };
    export const large = { jobs: 99, run: (n) => n && busy() };
    export const wrong = { jobs: "2", run() {} };
    export default (build) => Promise.all([1, 2, 3].map((n) => build.run(large, n)));
    export const refused = (build) => build.run(wrong);`;
  const project = await buildProject(script);
  expect((await project.build("default", { jobs: 3 })).result).toEqual([1, 1, 1]);
  await expect(project.build("refused")).rejects.toThrow(
    `"jobs" of wrong must be a whole number, 1 or more, and not '2'`,
  );
});
