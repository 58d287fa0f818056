// In real processes, since the test runner resolves imports by itself.
import { execFile } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { bundleTarball, type Files, temporaryFolder } from "../support/bundles.js";

const LIBRARY = new URL("../../dist/repository/index.js", import.meta.url).href;

/** Builds twice, and then imports `rookery/build` itself. */
const HOST = `
  import { readdirSync } from "node:fs";
  import { createRequire } from "node:module";
  import { openRepository } from "${LIBRARY}";
  const repository = await openRepository({ home: process.argv[2], storages: [{ type: "local" }] });
  for (const file of readdirSync(".")) if (file.endsWith(".tgz")) await repository.publish(file, { local: true });
  const warnings = [];
  const { result } = await repository.build("default", { onWarning: (line) => warnings.push(line) });
  const again = (await repository.build()).tasks.filter(({ outcome }) => outcome !== "skipped");
  const loads = [async () => import("rookery/build"), async () => createRequire(import.meta.url)("rookery/build")];
  const host = await Promise.all(loads.map((load) => load().then(() => "found", ({ code }) => code)));
  console.log(JSON.stringify({ result, again, host, warnings }));`;

async function buildFromHost(files: Files) {
  const cwd = temporaryFolder({ "host.mjs": HOST, ...files });
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [join(cwd, "host.mjs"), temporaryFolder()], {
    cwd,
  });
  return { ...(JSON.parse(stdout) as object), stderr, hasModules: readdirSync(cwd).includes("node_modules") };
}

const tasks = { check: "./tasks.js#check" };
const commonJs = bundleTarball(
  { name: "common", version: "1.0.0", rookery: { tasks }, peerDependencies: { rookery: "^99" } },
  { "tasks.js": 'exports.check = require("rookery/build").defineTask({ run: () => "common" });' },
);

test("lends itself to a script, its modules, bundles and workers, and not to the host", async () => {
  const built = await buildFromHost({
    "rookery.build.mjs": `import { defineTask } from "rookery/build";
      import { DependencyUtils } from "rookery/resolver";
      import required from "./required.cjs";
      export const inWorker = defineTask({ async run(_, { each }) {
        for await (const { result } of each([1], { worker: "worker.mjs" })) return result;
      } });
      export default (build) =>
        Promise.all([typeof DependencyUtils, ...[required, inWorker, "esm#check", "common#check"].map((task) => build.run(task))]);`,
    "required.cjs": 'module.exports = require("rookery/build").defineTask({ run: () => "required" });',
    "worker.mjs": 'import { memoryFolder } from "rookery/build"; export default () => memoryFolder().provider;',
    "common.tgz": commonJs,
    "esm.tgz": bundleTarball(
      { name: "esm", version: "1.0.0", type: "module", rookery: { tasks } },
      {
        "tasks.js": 'export * from "./check.js";',
        "check.js":
          'import { defineTask } from "rookery/build"; export const check = defineTask({ run: () => "esm" });',
      },
    ),
  });
  expect(built).toEqual({
    result: ["object", "required", "memory", "esm", "common"],
    again: [],
    host: ["ERR_MODULE_NOT_FOUND", "MODULE_NOT_FOUND"],
    warnings: [expect.stringContaining("common@1.0.0 needs rookery ^99, but gets the running")],
    stderr: "",
    hasModules: false,
  });
});

test("locks a bundle without its peer, and leaves a copy of one's own in charge", async () => {
  const built = await buildFromHost({
    "package.json": { devDependencies: { common: "^1" } },
    "rookery.build.js": `const { own } = require("rookery/build");
      module.exports = async (build) => [own, await build.run("common#check")];`,
    "node_modules/rookery/package.json": { name: "rookery", version: "0.0.1" },
    "node_modules/rookery/build.js": "exports.own = true;",
    "common.tgz": commonJs,
  });
  expect(built).toMatchObject({ result: [true, "common"], again: [] });
});

test.each([
  ["helper", "lists rookery in peerDependencies"],
  ["rookery/biuld", 'The running Rookery has no module "rookery/biuld"'],
])("says why the import of %s gets no Rookery", async (specifier, reason) => {
  const built = buildFromHost({
    "rookery.build.mjs": `import "${specifier}"; export default () => {};`,
    "node_modules/helper/package.json": { name: "helper", version: "1.0.0" },
    "node_modules/helper/index.js": 'require("./tasks.js");',
    "node_modules/helper/tasks.js": 'require("rookery/build");',
  });
  await expect(built).rejects.toThrow(reason);
});
