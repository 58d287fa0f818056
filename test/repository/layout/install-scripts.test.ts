import { readdirSync, readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { openRepository, type RepositoryOptions } from "../../../repository/index.js";
import { bundleTarball, type Files, temporaryFolder } from "../../support/bundles.js";
import { rookery } from "../../support/cli.js";

const bundle = (name: string, fields: object, files?: Files) =>
  bundleTarball({ name, version: "1.0.0", ...fields }, files);

/** `app` exits with 7 if `native`, which it knows as `alias`, was built where it now is. Else with 1. */
function bundles(fields: object = { scripts: { postinstall: "node build.js" } }, files: Files = {}): Files {
  return {
    "app.tgz": bundle(
      "app",
      { bin: "cli.js", dependencies: { alias: "npm:native@1" } },
      { "cli.js": 'require("alias")' },
    ),
    "native.tgz": bundle(
      "native",
      { dependencies: { tool: "1" }, ...fields },
      {
        "index.js": "process.exit(1)",
        "build.js":
          'require("fs").writeFileSync("index.js", `process.exit(__dirname === "${__dirname}" ? 7 : 2)`); console.log("noise")',
        ...files,
      },
    ),
    "tool.tgz": bundle(
      "tool",
      { bin: "cli.js", scripts: { install: "echo built > state" } },
      { "cli.js": 'process.stdout.write(require("fs").readFileSync(__dirname + "/state"))', state: "unbuilt\n" },
    ),
  };
}

async function open(files: Files, options: RepositoryOptions = {}) {
  const cwd = temporaryFolder(files);
  const storages = [{ type: "params", bundles: ["*.tgz"] }] as const;
  const repository = await openRepository({ cwd, home: "home", storages, ...options });
  onTestFinished(() => repository.close());
  const layout = join(cwd, "home/layout");
  const entriesOf = (name: string) => readdirSync(layout).filter((entry) => entry.startsWith(`${name}@`));
  return { repository, layout, entriesOf };
}

test("scripts run only under the real name, on a copy that stays where they ran", async () => {
  const [{ repository }, onScriptsSkipped] = [await open(bundles()), vi.fn()];
  expect(await repository.run("app", { allowScripts: ["alias"], onScriptsSkipped })).toBe(1);
  expect(await repository.run("app", { allowScripts: ["native"], onScriptsSkipped })).toBe(7);
  expect(await repository.verifyStore()).toMatchObject({ damaged: [] });
  expect(await repository.pruneStore()).toMatchObject({ folders: 0 });
  const onProgress = vi.fn();
  expect(await repository.run("app", { allowScripts: ["native"], onProgress })).toBe(7);
  expect(onProgress).not.toHaveBeenCalledWith(expect.objectContaining({ step: "building" }));
  expect(await repository.run("app", { onScriptsSkipped })).toBe(1);
  expect(onScriptsSkipped.mock.calls).toEqual([[["native@1.0.0", "tool@1.0.0"]]]);
});

test("scripts run in order, after their dependencies', with npm's environment and no token", async () => {
  vi.stubEnv("ROOKERY_TOKEN", "secret");
  const log = "echo $npm_lifecycle_event $npm_package_name$ROOKERY_TOKEN >> log";
  const scripts = { postinstall: log, install: "tool >> log", preinstall: log, prepare: "exit 1" };
  const { repository, layout, entriesOf } = await open(bundles({ scripts }), { allowScripts: ["tool"] });
  await repository.run("app", { allowScripts: ["native"] });
  const written = readFileSync(join(layout, entriesOf("native")[0]!, "node_modules/native/log"), "utf8");
  expect(written).toBe("preinstall native\nbuilt\npostinstall native\n");
});

test("a binding.gyp implies node-gyp, and a script in a cycle finds the rest of it", async () => {
  const gyp = bundle(
    "node-gyp",
    { bin: "cli.js", dependencies: { native: "1" } },
    { "cli.js": 'if (process.argv[2] === "rebuild") require("native/build.js")' },
  );
  const files = { ...bundles({ dependencies: { "node-gyp": "1" } }, { "binding.gyp": "{}" }), "gyp.tgz": gyp };
  const { repository } = await open(files, { parameters: { allowScripts: "other, native" } });
  expect(await repository.run("app")).toBe(7);
});

test("a failure shows the last output, and leaves no domain", async () => {
  const { repository, entriesOf } = await open(
    bundles({ scripts: { install: "seq 500; echo no compiler >&2; exit 3" } }),
  );
  await expect(repository.run("app", { allowScripts: ["native"] })).rejects.toMatchObject({
    code: "INSTALL_SCRIPT_FAILED",
    message: expect.stringMatching(
      /install script of native@1.0.0.*status 3\n {2}\| 471\n[^]*500\n {2}\| no compiler$/,
    ),
  });
  expect([...entriesOf("native"), ...entriesOf("app")]).toEqual([]);
});

test.each([["*"], ["native@1"], [true]])("%j is no name to allow", async (name) => {
  await expect(open({}, { allowScripts: [name as string] })).rejects.toMatchObject({ code: "INVALID_CONFIGURATION" });
});

test("two processes that build at once end with one layout, which a prune removes", async () => {
  // Each script waits for the other process's, so both are sure to be at work at once.
  const meeting = temporaryFolder();
  const meet = `touch ${meeting}/$$; until [ $(ls ${meeting} | wc -l) = 2 ]; do sleep 0.02; done`;
  const cwd = temporaryFolder(bundles({ scripts: { preinstall: meet, install: "node build.js" } }));
  const args = ["run", "app", "-U", "params.bundles=*.tgz", "--allow-scripts", "x,native", "--allow-scripts", "y"];
  const run = () => rookery(args, { cwd, env: { ROOKERY_HOME: join(cwd, "home") } });
  const results = await Promise.all([run(), run()]);
  expect(results).toMatchObject(Array(2).fill({ status: 7, stdout: "" }));
  const notes = results.map(({ stderr }) => stderr).join("");
  expect(notes).toContain("warning: skipped the install scripts of tool@1.0.0;");
  expect(notes).not.toContain("noise");

  const layout = join(cwd, "home/layout");
  expect(new Set(readdirSync(layout).map((name) => realpathSync(join(layout, name)))).size).toBe(3);
  const { repository } = await open({}, { home: join(cwd, "home"), storages: [{ type: "local" }] });
  expect(await repository.pruneStore()).toMatchObject({ folders: 3 });
  expect(readdirSync(layout)).toEqual([]);
});
