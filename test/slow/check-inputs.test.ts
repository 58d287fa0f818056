// `build --check-inputs`, on real processes. scripts/test-nodes.js runs this on the other versions of Node too.
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import type { CommandOptions } from "../../repository/build/index.js";
import type { BuildFailedError } from "../../repository/index.js";
import { buildProject } from "../support/build.js";
import { type Files, temporaryFolder, writeFiles } from "../support/bundles.js";
import { rookery } from "../support/cli.js";

const NODE = process.execPath;

/** A project whose one command runs `app/main.mjs`, and has that folder's scripts as its inputs. */
async function projectOf(main: string, files: Files = {}, options: Partial<CommandOptions> = {}) {
  const spec = { name: "app", run: [NODE, "main.mjs"], cwd: "app", inputs: ["*.?js"], outputs: ["out/**"], ...options };
  const project = await buildProject(
    `import { command } from "rookery/build";
     export default (build) => build.run(command(${JSON.stringify(spec)}));`,
    { "app/main.mjs": `import fs from "node:fs";\n${main}`, ...files },
  );
  const check = async () => {
    const built = await project.build(undefined, { checkInputs: true });
    return { ...built, ...built.inputCheck, names: built.inputCheck?.undeclared.map(({ name }) => name) };
  };
  return { ...project, check };
}

const reading = (path: string) => JSON.stringify(`require("fs").readFileSync("${path}")`);

/** Each reads the file `FILE`, which is named after it. */
const READS: Record<string, string> = {
  "sync.txt": "fs.readFileSync(FILE)",
  "named-import.txt": "readFileSync(FILE, 'utf8')",
  "callback.txt": "await new Promise((done) => fs.readFile(FILE, done))",
  "promise.txt": "await readFile(FILE)",
  "url.txt": "fs.readFileSync(new URL(FILE, import.meta.url))",
  "bytes.txt": "fs.readFileSync(Buffer.from(FILE))",
  "stream.txt": "await fs.createReadStream(FILE).toArray()",
  "handle.txt": "await (await fs.promises.open(FILE)).close()",
  "descriptor.txt": "fs.openSync(FILE, fs.constants.O_RDWR)",
  "blob.txt": "await fs.openAsBlob(FILE)",
  "copy.txt": "fs.copyFileSync(FILE, 'out/copy')",
  "tree/deep/a.txt": "fs.cpSync('../data/tree', 'out/tree', { recursive: true })",
  "filtered/a.txt": `await fs.promises.cp('../data/filtered', 'out/filtered', { recursive: true, filter: async (path) => !path.endsWith('unread.txt') })`,
  "exists.txt": "fs.existsSync(FILE)",
  "removed.txt": "fs.readFileSync(FILE); fs.rmSync(FILE)",
  "rewritten.txt": "fs.writeFileSync(FILE, fs.readFileSync(FILE) + 'more')",
  "load.env": "process.loadEnvFile(FILE)",
  "flag.env": "execFileSync(process.execPath, [`--env-file=${FILE}`, '-e', '0'])",
  "required.cjs": "require(FILE)",
  "required.json": "require(FILE)",
  "required.mjs": "require(FILE)",
  "imported.mjs": "await import(FILE)",
  "imported.cjs": "await import(FILE)",
  "imported.json": "await import(FILE, { with: { type: 'json' } })",
  "child.txt": `await once(spawn(process.execPath, ["-e", ${reading("../data/child.txt")}], { env: {} }), "exit")`,
  "sync-child.txt": `execFileSync(process.execPath, ["-e", ${reading("../data/sync-child.txt")}], { env: { NODE_OPTIONS: "--no-warnings" } })`,
  "thread.cjs": "await once(new Worker(FILE), 'exit')",
  "own-thread.txt": `await once(new Worker(${reading("../data/own-thread.txt")}, { eval: true, env: {}, execArgv: [] }), "exit")`,
  "last.txt": "fs.readFileSync(FILE); process.exit()",
};

test("every way to read a file is seen, in every process and thread", async () => {
  const main = `import "../data/static.mjs";
    import { execFileSync, spawn } from "node:child_process";
    import { once } from "node:events";
    import { readFileSync } from "node:fs";
    import { readFile } from "node:fs/promises";
    import { createRequire } from "node:module";
    import { Worker } from "node:worker_threads";
    const require = createRequire(import.meta.url);
    fs.mkdirSync("out");
    ${Object.entries(READS)
      .map(([name, code]) => `{ const FILE = "../data/${name}"; ${code}; }`)
      .join("\n")}`;
  const paths = [...Object.keys(READS), "static.mjs"].map((name) => `data/${name}`).sort();
  const files = [...paths, "data/filtered/unread.txt"].map((path) => [path, path.endsWith(".env") ? "A=1" : "1"]);
  const project = await projectOf(main, Object.fromEntries(files));
  expect((await project.check()).names).toEqual(paths);
});

test("inputs, outputs, temporary files, absent files and packages are no findings", async () => {
  const project = await projectOf(
    `import "tool";
     import { execSync } from "node:child_process";
     import { tmpdir } from "node:os";
     fs.existsSync("out/earlier.txt");
     fs.readFileSync("../shared/declared.txt");
     fs.readdirSync(".");
     fs.existsSync("absent.txt");
     const folder = fs.mkdtempSync(tmpdir() + "/rookery-test-");
     for (const path of ["../scratch.txt", folder + "/scratch.txt"]) {
       fs.writeFileSync(path, "");
       fs.readFileSync(path);
       fs.rmSync(path);
     }
     fs.rmdirSync(folder);
     execSync("echo made > by-shell.txt");
     fs.readFileSync("by-shell.txt");`,
    {
      "app/out/earlier.txt": "",
      "shared/declared.txt": "",
      "shared/looked-at.txt": "",
      "node_modules/tool/index.js": `const fs = require("fs");
        fs.readFileSync("../package.json");
        fs.statSync("../shared/looked-at.txt");`,
    },
    { inputs: ["*.mjs", "../shared/declared.txt"] },
  );
  expect(await project.check()).toMatchObject({ commands: 1, undeclared: [], undeclaredOutputs: [], unwatched: [] });
});

test("each finding says what to write", async () => {
  const outside = join(temporaryFolder({ "outside.txt": "" }), "outside.txt");
  const project = await projectOf(
    `for (const path of [".env", "../node_modules/sibling/index.js", ${JSON.stringify(outside)}]) fs.readFileSync(path);
     fs.readdirSync("../pages");
     fs.writeFileSync("stray.txt", process.env.API_URL ?? "");`,
    { ".gitignore": ".env", "app/.env": "", "sibling/package.json": {}, "sibling/index.js": "", "pages/a.md": "" },
    { inputs: undefined },
  );
  mkdirSync(join(project.folder, "node_modules"), { recursive: true });
  symlinkSync("../sibling", join(project.folder, "node_modules/sibling"));
  const { undeclared, undeclaredOutputs } = await project.check();
  expect(undeclared?.map(({ kind, name, fix }) => [kind, name, fix])).toEqual([
    ["file", outside, "move it into the project, or have a task copy it from a root"],
    ["file", "app/.env", 'add "inputs": ["$DEFAULT$", ".env"]'],
    ["file", "sibling/index.js", expect.stringMatching(/"\.\.\/sibling\/index\.js"\], or depend on .* sibling/)],
    ["folder", "pages", 'add "inputs": ["$DEFAULT$", "../pages/**"]'],
    ["variable", "API_URL", expect.stringContaining('add "API_URL" to "env"')],
  ]);
  expect(undeclaredOutputs).toEqual([
    { task: "app", kind: "file", name: "app/stray.txt", fix: 'add "stray.txt" to "outputs"' },
  ]);
});

test.each([
  { mode: "withheld", passThroughEnv: ["PASSED"] },
  { mode: "let through", passThroughEnv: ["PASSED", "*"] },
])("an undeclared variable that is $mode counts if it is set, or own code reads it", async ({ passThroughEnv }) => {
  for (const name of ["OWN_SET", "TOOL_SET", "DECLARED_SET", "PASSED", "UNREAD", "GITHUB_ACTIONS"])
    vi.stubEnv(name, "1");
  const project = await projectOf(
    `import "tool";
     const { OWN_SET, OWN_UNSET, DECLARED_SET, DECLARED_UNSET, PASSED, FIXED, PATH, XDG_UNSET } = process.env;
     "OWN_ASKED" in process.env;
     JSON.stringify([process.env, { ...process.env }]);
     process.env.MADE = "here";
     console.log(process.env.MADE);`,
    { "node_modules/tool/index.js": "const { TOOL_SET, TOOL_UNSET, GITHUB_ACTIONS } = process.env;" },
    { env: ["DECLARED_*", { FIXED: "1" }], passThroughEnv },
  );
  expect((await project.check()).names).toEqual(["OWN_ASKED", "OWN_SET", "OWN_UNSET", "TOOL_SET"]);
});

test("a file that the inputs exclude is not to be added to them", async () => {
  const inputs = ["**", "!test/**"];
  const project = await projectOf(`fs.readFileSync("test/a.txt")`, { "app/test/a.txt": "" }, { inputs });
  expect((await project.check()).undeclared).toMatchObject([{ fix: expect.stringContaining('narrow the "!" entry') }]);
});

test("a program does the same under the watch", async () => {
  const project = await projectOf(
    `import { exec, execSync, spawnSync } from "node:child_process";
     import { promisify } from "node:util";
     const failure = (work) => { try { work(); } catch (error) { return error.code; } };
     console.log(JSON.stringify([
       [fs.readFileSync.name, fs.readFileSync.length, await promisify(fs.exists)("main.mjs")],
       [failure(() => fs.readFileSync("absent")), failure(() => fs.readFileSync({})), failure(() => fs.readFileSync("main.mjs/a"))],
       [failure(() => spawnSync("echo", [], 1)), failure(() => spawnSync("echo", "a")), spawnSync("echo", null, { encoding: "utf8" }).stdout],
       [execSync("echo $A", { env: { A: "a" }, encoding: "utf8" }), (await promisify(exec)("echo $A", { env: { A: "b" } })).stdout],
       [typeof new Error().stack, Error.stackTraceLimit, Object.hasOwn(process.env, "UNSET"), String(process.env)],
       [structuredClone({ ...process.env }).HOME, (process.env.NUMBER = 1, process.env.NUMBER)],
     ]));`,
  );
  const { output } = await project.build();
  expect(output).toContain("ENOENT");
  expect(await project.check()).toMatchObject({ ran: ["app"], output, names: [] });
});

test("a script that sets NODE_OPTIONS is watched, and one with no Node is said not to be", async () => {
  const run = "NODE_OPTIONS=--title=mine node main.mjs";
  const project = await projectOf(`fs.readFileSync("a.txt"); console.log(process.title)`, { "app/a.txt": "" }, { run });
  expect(await project.check()).toMatchObject({ names: ["app/a.txt"], output: expect.stringContaining("mine") });
  const shell = await projectOf("", { "app/a.txt": "" }, { run: "cat a.txt" });
  expect(await shell.check()).toMatchObject({ names: [], unwatched: ["app"] });
});

test("what npm reads to run a script is no finding, and neither is a framework's own folder", async () => {
  const project = await projectOf(
    `fs.readFileSync("a.txt");
     fs.readFileSync(".site/cache/earlier.txt");
     fs.writeFileSync(".site/server.cjs", "process.env.SITE_PRIVATE_DEBUG");
     await import("./.site/server.cjs");`,
    {
      ".gitignore": ".site",
      "package.json": { workspaces: ["app", "other"] },
      "other/package.json": { name: "other" },
      "app/package.json": { name: "app", scripts: { inner: "node main.mjs" } },
      "app/a.txt": "",
      "app/.site/cache/earlier.txt": "",
    },
    {
      run: "npm run --offline inner",
      outputs: [".site/**", "!.site/cache/**"],
      env: { HOME: temporaryFolder(), npm_config_update_notifier: "false" },
    },
  );
  expect((await project.check()).names).toEqual(["app/a.txt"]);
});

test("a command that fails for want of a variable has it named", async () => {
  vi.stubEnv("API_KEY", "secret");
  const project = await projectOf("if (!process.env.API_KEY) process.exit(3);");
  const failure = (await project.check().catch((error: unknown) => error)) as BuildFailedError;
  expect(failure.report.inputCheck?.undeclared).toMatchObject([{ kind: "variable", name: "API_KEY" }]);
});

test("the files of another task are covered only if the command depends on them", async () => {
  const project = await buildProject(
    `import { command } from "rookery/build";
     const reader = command({ run: [process.execPath, "read.cjs"], inputs: ["read.cjs"], outputs: [] });
     const outer = { run: (_, context) => context.run(inner) };
     const inner = { run: (_, { files }) => files.write("given.txt", "") };
     const other = { run: (_, { files }) => files.write("other.txt", "") };
     export default async (build) => {
       await build.run(other);
       await build.run(reader, { given: build.run(outer) });
     };`,
    { "read.cjs": `for (const path of ["given.txt", "other.txt"]) require("fs").readFileSync(path);` },
  );
  await project.build();
  const { inputCheck, ran } = await project.build(undefined, { checkInputs: true });
  expect(ran).toHaveLength(1);
  expect(inputCheck?.undeclared).toMatchObject([{ name: "other.txt" }]);
});

test("the command fails on a finding, keeps no such result, and passes once all is declared", async () => {
  const build = `node -e 'fs.writeFileSync("out.txt", fs.readFileSync("../../base.json") + process.env.API_URL)'`;
  const files = {
    "package.json": { name: "root", workspaces: ["packages/*"] },
    "turbo.json": { tasks: { build: { outputs: ["out.txt"] } } },
    "base.json": {},
    "packages/a/package.json": { name: "a", scripts: { build } },
  };
  const env = { ROOKERY_HOME: temporaryFolder() };
  const run = (cwd: string, ...flags: string[]) => rookery(["build", "build", "--offline", ...flags], { cwd, env });
  const cwd = temporaryFolder(files);

  const text = await run(cwd, "--check-inputs");
  expect(text.status).toBe(1);
  expect(text.stdout).toContain('a#build\n  read base.json: add "inputs": ["$TURBO_DEFAULT$", "../../base.json"]\n');
  expect(text.stdout).toContain("Checked 1 command: 2 undeclared inputs\nOnly Node programs are watched");
  const json = await run(cwd, "--check-inputs", "--json");
  expect(json.status).toBe(1);
  expect(JSON.parse(json.stdout).inputCheck.undeclared).toMatchObject([
    { task: "a#build", kind: "file", name: "base.json" },
    { task: "a#build", kind: "variable", name: "API_URL" },
  ]);
  const elsewhere = await run(temporaryFolder(files), "--json");
  expect(JSON.parse(elsewhere.stdout).tasks).toMatchObject([{ outcome: "ran" }]);

  const declared = { outputs: ["out.txt"], inputs: ["$TURBO_DEFAULT$", "../../base.json"], env: ["API_URL"] };
  writeFiles(cwd, { "turbo.json": { tasks: { build: declared } } });
  expect(await run(cwd, "--check-inputs")).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("Checked 1 command: no undeclared input"),
  });
  expect((await run(cwd, "--check-inputs", "--watch")).stderr).toContain("cannot be used with");
});
