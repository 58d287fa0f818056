// vitest rewrites `import()`, so the cases are in programs/loaders.js, which runs on the built package.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { transformSync } from "esbuild";
import { expect, test } from "vitest";
import { bundleTarball, type Files, temporaryFolder } from "../../support/bundles.js";

const PROGRAM = fileURLToPath(new URL("programs/loaders.js", import.meta.url));
const MAPPED = "type Unused = 1;\n\n\nexport function fail(): never {\n  throw new Error('mapped');\n}";

function bundle(id: string, fields: object, files: Files): Files {
  const [name, version = "1.0.0"] = id.split("@");
  return { [`bundles/${name}-${version}.tgz`]: bundleTarball({ name, version, type: "module", ...fields }, files) };
}

function installed(name: string, fields: object, source: string): Files {
  const manifest = { name, version: "1.0.0", type: "module", exports: { import: "./index.js" }, ...fields };
  return { [`node_modules/${name}/package.json`]: manifest, [`node_modules/${name}/index.js`]: source };
}

const main = { exports: "./index.js" };
const needs = (...names: string[]) => ({ dependencies: Object.fromEntries(names.map((name) => [name, "^1"])) });
const pluginFiles = { "index.js": "import { Base } from 'api'; export default new Base();" };

const FILES: Files = {
  ...installed("api", { peerDependencies: { core: "1" } }, "export class Base {}"),
  ...installed("core", {}, "export default 'core';"),
  ...bundle("api@2.0.0", main, { "index.js": "export class Base {}" }),
  ...bundle("plugin", { ...main, ...needs("api") }, pluginFiles),
  ...bundle("plugin@2.0.0", { ...main, peerDependencies: { api: "^2" } }, pluginFiles),
  ...bundle("leaf", main, { "index.js": "export const version = 1;" }),
  ...bundle("leaf@2.0.0", main, { "index.js": "export const version = 2;" }),
  ...bundle(
    "common",
    { type: "commonjs", ...needs("leaf") },
    { "index.js": "exports.leaf = require('leaf');", "notes.txt": "common", "modern/notes.txt": "nested" },
  ),
  ...bundle(
    "modern",
    {
      exports: { ".": "./index.js", "./dual": { import: "./dual.js", require: "./dual.cjs" }, "./open/*": "./*" },
      imports: { "#inner": "./dual.js" },
      ...needs("common"),
    },
    {
      "index.js": `export { leaf } from "common";
        export { default as inner } from "#inner";
        export { default as self } from "modern/dual";
        export const awaited = await Promise.resolve("late");
        export const later = () => import("common");
        export const asset = new URL("notes.txt", import.meta.url);`,
      "dual.js": "export default 'esm';",
      "dual.cjs": "module.exports = 'cjs';",
      "data.json": { answer: 42 },
      "notes.txt": "modern",
      "mapped.js": transformSync(MAPPED, { loader: "ts", sourcemap: "inline", sourcefile: "mapped.ts" }).code,
      "spawn.js": `import { Worker } from "node:worker_threads";
        export default () => new Worker(new URL("work.js", import.meta.url));`,
      "work.js": `import { parentPort } from "node:worker_threads";
        import { leaf } from "common";
        parentPort.postMessage(leaf.version);`,
      "throws.js": "throw globalThis.planted;",
      "sloppy.js": "import 'leaf';",
      "sloppy.cjs": "require('leaf/index.js');",
      "broken.cjs": "require('./absent.cjs');",
    },
  ),
  ...bundle("ping", { ...main, ...needs("pong") }, { "index.js": "export * as pong from 'pong';" }),
  ...bundle("pong", { ...main, ...needs("ping") }, { "index.js": "export * as ping from 'ping';" }),
  "plain/index.js": "module.exports = 'plain';",
  "plain/notes.txt": "plain",
};

test("loaders run real code", () => {
  const node = process.execPath;
  const options = { cwd: temporaryFolder(FILES), encoding: "utf8" } as const;

  const { status, stdout, stderr } = spawnSync(node, ["--enable-source-maps", "--expose-gc", PROGRAM], options);

  expect(status, stdout + stderr).toBe(0);
  expect(stdout).toMatch(/ pass [1-9]/);
});
