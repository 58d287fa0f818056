import { execFile } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { temporaryFolder, writeFiles } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { condaPrefix } from "../support/conda.js";

const ROOKERY = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

const FILES = {
  "package.json": { type: "commonjs" },
  "rookery.build.ts": `
    import { type Build, defineTask } from "rookery/build";
    import { Size } from "./lib/types.js";
    import { check, Mode } from "./lib/mode.js";
    import legacy from "./lib/legacy.cts";

    const name = defineTask({
      async run(_: unknown, { each }): Promise<unknown> {
        const worker = new URL("./lib/worker.js", import.meta.url);
        for await (const { result } of each([Mode.Fast], { worker })) return [result, legacy];
      },
    });
    export default (build: Build) => {
      const size: Size = Number(process.env.SIZE ?? 1);
      return Promise.all([build.run(name), build.run({ name: "closure", run: (): Size => size })]);
    };
    export const failing = (build: Build) => build.run({ name: "check", run: check });`,
  "lib/types.ts": "export type Size = number;",
  "lib/mode.ts": `export enum Mode { Slow, Fast }\ninterface Gone {\n  a: 1;\n}\nexport function check(): never {\n\n  throw new Error("no");\n}`,
  "lib/legacy.cts": "const answer: number = 42;\nexport = answer;",
  "lib/worker.ts": `import { Mode } from "./mode.js";\nimport { mark } from "./mark";\nexport default (mode: Mode): string => Mode[mode] + mark;`,
  "lib/mark/index.ts": `export const mark: string = "!";`,
};

test.each([
  ["this Node", () => process.execPath],
  ["Node 22", () => join(condaPrefix("nodejs", 22), "bin/node")],
])("a script in TypeScript builds on %s, in a CommonJS project", async (_, nodeOf) => {
  const [cwd, home, node] = [temporaryFolder(FILES), temporaryFolder(), nodeOf()];
  const run = (target: string, env = {}) =>
    promisify(execFile)(node, [ROOKERY, "build", target, "--json", "--offline"], {
      cwd,
      env: { HOME: home, ROOKERY_HOME: home, ...env },
    });
  const build = async (env = {}) => {
    const { stdout, stderr } = await run("default", env);
    const { result, tasks } = JSON.parse(stdout) as { result: unknown; tasks: { label: string; outcome: string }[] };
    return { result, stderr, ran: tasks.flatMap(({ label, outcome }) => (outcome === "ran" ? label : [])).sort() };
  };
  expect(await build()).toEqual({ result: [["Fast!", 42], 1], stderr: "", ran: ["closure", "name"] });
  expect(await build({ SIZE: "2" })).toEqual({ result: [["Fast!", 42], 2], stderr: "", ran: ["closure"] });
  writeFiles(cwd, { "lib/mark/index.ts": `export const mark: string = "?";` });
  expect(await build({ SIZE: "2" })).toEqual({ result: [["Fast?", 42], 2], stderr: "", ran: ["name"] });
  await expect(run("failing")).rejects.toMatchObject({ stderr: expect.stringContaining("lib/mode.ts:7:9") });
});

test("an edit to an imported file reruns, and a syntax error names its line", async () => {
  const script = `import { value } from "./value.ts"; export default (build: any) => build.run({ run: () => value });`;
  const cwd = temporaryFolder({
    "package.json": {},
    "rookery.build.mts": script,
    "value.ts": "export const value = 1",
  });
  const build = () => rookery(["build", "--json"], { cwd });
  expect(JSON.parse((await build()).stdout)).toMatchObject({ result: 1 });
  expect(existsSync(join(cwd, ".rookery/build/typescript"))).toBe(true);
  writeFiles(cwd, { "value.ts": "export const value = 2" });
  expect(JSON.parse((await build()).stdout)).toMatchObject({ result: 2 });
  writeFileSync(join(cwd, ".rookery/build/typescript"), "[damaged");
  writeFiles(cwd, { "value.ts": "type A = 1;\n\nexport const value: = 3" });
  expect(await build()).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/Cannot load .*value\.ts:3: Unexpected/),
  });
});

test("a script in JavaScript beside it is used, with a warning", async () => {
  const [js, ts] = ["js", "ts"].map((kind) => `export default () => "${kind}";`);
  const cwd = temporaryFolder({ "package.json": {}, "rookery.build.mjs": js ?? "", "rookery.build.ts": ts ?? "" });
  const { stdout, stderr } = await rookery(["build", "--json"], { cwd });
  expect(JSON.parse(stdout)).toMatchObject({ result: "js" });
  expect(stderr).toBe("warning: rookery.build.ts is not used, as there is a rookery.build.mjs\n");
});
