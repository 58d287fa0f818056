import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { scanModules } from "../../../repository/build/code/module-graph.js";
import { loadScript, targetOf } from "../../../repository/build/code/script.js";
import { type Files, temporaryFolder, writeFiles } from "../../support/bundles.js";

const MODULE = "export default () => 1; export const test = () => 2; export const config = {};";

describe("loading", () => {
  test.each<[string, Files]>([
    ["an .mjs file with no package.json", { "rookery.build.mjs": MODULE }],
    ["a module in a project with no type", { "package.json": {}, "rookery.build.js": MODULE }],
    ["a module with a byte-order mark", { "package.json": { type: "module" }, "rookery.build.js": `\ufeff${MODULE}` }],
    ["CommonJS", { "rookery.build.js": "module.exports = { default: () => 1, test: () => 2 };" }],
    ["a CommonJS function", { "rookery.build.js": "module.exports = () => 1; module.exports.test = () => 2;" }],
  ])("finds the targets of %s from a subfolder", async (_, files) => {
    const folder = temporaryFolder({ ...files, "src/a.txt": "" });
    const script = await loadScript(join(folder, "src"));
    expect(script.folder).toBe(folder);
    expect(() => targetOf(script, "tset")).toThrow('no target "tset". Its targets are default, test');
  });

  test.each<[string, Files, RegExp]>([
    ["no script", {}, /no rookery.build.js or.*export default/],
    ["two scripts", { "rookery.build.js": "", "rookery.build.mjs": "" }, /has both/],
    ["a module in CommonJS", { "package.json": { type: "commonjs" }, "rookery.build.js": MODULE }, /Name it .*\.mjs/],
    ["UTF-16", { "rookery.build.mjs": Buffer.from(`\ufeff${MODULE}`, "utf16le") }, /Save it as UTF-8/],
    ["a syntax error", { "rookery.build.mjs": "export {};\n\nconst a = ;" }, /rookery.build.mjs:3: Unexpected/],
    ["one in a required file", { "rookery.build.js": 'require("./a")', "a.js": "\nlet = = 1" }, /a\.js:2: Unexpected/],
    ["a script that throws", { "rookery.build.mjs": '\nthrow new Error("no");' }, /rookery.build.mjs:2: no/],
  ])("explains %s", async (_, files, expected) => {
    const failure = await loadScript(temporaryFolder(files)).catch((error) => error);
    expect(failure.code).toBe("INVALID_BUILD_SCRIPT");
    expect(`${failure.message} ${failure.hint}`).toMatch(expected);
  });

  test("reloads the script and what it requires", async () => {
    const files = { "rookery.build.js": 'exports.config = require("./a.json");', "a.json": "1" };
    const folder = temporaryFolder(files);
    await loadScript(folder);
    writeFiles(folder, { "a.json": "2" });
    const { fingerprint } = await loadScript(temporaryFolder({ ...files, "a.json": "2" }));
    expect(await loadScript(folder)).toMatchObject({ config: 2, fingerprint, warnings: [] });
  });

  test("never gives the old code of an imported module the new fingerprint", async () => {
    const files = { "rookery.build.mjs": 'export { config } from "./a.mjs";', "a.mjs": "export const config = 1;" };
    const edit = { "a.mjs": "export const config = 2;" };
    const folder = temporaryFolder(files);
    await loadScript(folder);
    writeFiles(folder, edit);
    const [stale, fresh] = [await loadScript(folder), await loadScript(temporaryFolder({ ...files, ...edit }))];
    expect([stale.config, fresh.config]).toEqual([1, 2]);
    expect(stale.fingerprint).not.toBe(fresh.fingerprint);
    expect(stale.warnings).toEqual([expect.stringContaining("a.mjs changed after this process loaded it")]);
  });
});

test("the fingerprint changes with all that a script imports, and with nothing else", async () => {
  const imported: Files = {
    "static.js": 'export * from "./deep.js";',
    "deep.js": "export {};",
    "dynamic.js": "",
    "made.cjs": 'require("./data");',
    "data.json": "1",
    "direct.cjs": "",
    "lib/mapped.js": "",
    "self.js": "",
    "linked/main.js": 'import "./inner.js";',
    "linked/inner.js": "",
    "node_modules/tool/index.js": "",
  };
  const files = {
    ...imported,
    "package.json": { name: "me", type: "module", exports: "./self.js", imports: { "#lib/*": "./lib/*.js" } },
    "linked/package.json": { exports: { import: "./main.js" } },
    "node_modules/tool/package.json": { version: "1.0.0", dependencies: { below: "*" } },
    "node_modules/below/package.json": { version: "1.0.0" },
    "script.js": `import "./static.js"; import "#lib/mapped"; import "me"; import "tool"; import "@my/linked";
      const load = createRequire(import.meta.url); load("./made.cjs"); createRequire(import.meta.url)("./direct.cjs");
      export default () => import("./dynamic.js");`,
  };
  const [folder, elsewhere] = [temporaryFolder(files), temporaryFolder(files)];
  for (const each of [folder, elsewhere]) {
    mkdirSync(join(each, "node_modules/@my"));
    symlinkSync(join(each, "linked"), join(each, "node_modules/@my/linked"), "junction");
  }
  const fingerprintIn = async (each: string) => (await scanModules(join(each, "script.js"))).fingerprint;

  writeFiles(elsewhere, { "unrelated.js": "", "node_modules/other/package.json": {} });
  let previous = await fingerprintIn(elsewhere);
  expect(await fingerprintIn(folder)).toBe(previous);
  const edits = Object.entries(imported).map(([path, text]): Files => ({ [path]: `${text as string} ` }));
  for (const edit of [...edits, { "node_modules/below/package.json": { version: "1.0.1" } }]) {
    writeFiles(folder, edit);
    const current = await fingerprintIn(folder);
    expect(current, Object.keys(edit).join()).not.toBe(previous);
    previous = current;
  }
});
