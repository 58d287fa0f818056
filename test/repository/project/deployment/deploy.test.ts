import { execFileSync } from "node:child_process";
import { existsSync, lstatSync, readdirSync, readFileSync, readlinkSync, renameSync, rmSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import { expect, test } from "vitest";
import { filesBelow, temporaryFolder } from "../../../support/bundles.js";
import { stampsBelow } from "../property/tree.js";
import { saying, workspaceWith } from "../support.js";

const exporting = (text: string) => ({ "index.js": `module.exports = ${text};\n` });

test("a member runs after it is moved, with no store and no workspace", async () => {
  const site = await workspaceWith(
    {
      "a@1.0.0": { content: exporting('"plain"') },
      "tool@1.0.0": { bin: "cli.js", content: { "cli.js": "#!/usr/bin/env node\nconsole.log('tool')" } },
      "built@1.0.0": {
        scripts: { install: 'echo "module.exports = 1" > index.js; ln -s "$PWD/index.js" in; ln -s "$NODE" out' },
      },
      "refused@1.0.0": { scripts: { install: "exit 1" } },
      "unwanted@1.0.0": {},
    },
    {
      "package.json": {
        workspaces: ["packages/*"],
        dependencies: { unwanted: "1" },
        rookery: { allowScripts: ["built"], patches: { a: "a.patch" } },
      },
      ".gitignore": ".env",
      "a.patch":
        '--- a/index.js\n+++ b/index.js\n@@ -1 +1 @@\n-module.exports = "plain";\n+module.exports = "patched";\n',
      "packages/app/package.json": {
        name: "app",
        dependencies: { lib: "workspace:*", tool: "1", built: "1", refused: "1" },
        devDependencies: { unwanted: "1" },
      },
      "packages/app/.env": "secret",
      "packages/app/index.js": 'console.log(require("lib"), require("built"))',
      "packages/lib/package.json": {
        ...{ name: "lib", version: "1.0.0", main: "src.ts", files: ["index.js"], publishConfig: { main: "index.js" } },
        ...{ dependencies: { a: "1" }, devDependencies: { unwanted: "1" }, scripts: { postinstall: "touch ran" } },
      },
      "packages/lib/index.js": 'module.exports = require("a")',
      "packages/lib/src.ts": "",
    },
  );
  await site.repository.install({ lockfileOnly: true });
  site.registry.publish({ "tool@1.1.0": {} });
  const before = stampsBelow(site.folder);
  const [out, moved] = [temporaryFolder(), join(temporaryFolder(), "moved")];
  expect(await site.repository.deploy(out, { filter: "app", ownScripts: true })).toEqual({
    ...{ folder: out, member: "app", copied: ["lib"], bundles: 5 },
    warnings: [saying("skipped the install scripts of refused@1.0.0"), saying("removed node_modules/built/out")],
  });
  expect(stampsBelow(site.folder)).toEqual(before);

  for (const path of readdirSync(out, { recursive: true, encoding: "utf8" }).map((each) => join(out, each))) {
    const status = lstatSync(path);
    if (status.isSymbolicLink()) expect(isAbsolute(readlinkSync(path))).toBe(false);
    if (status.isFile())
      expect([status.nlink, readFileSync(path, "utf8").includes("rookery-test-")]).toEqual([1, false]);
  }
  renameSync(out, moved);
  for (const folder of [site.home, site.folder]) rmSync(folder, { recursive: true });
  expect(execFileSync(process.execPath, [moved], { encoding: "utf8" })).toBe("patched 1\n");
  expect(execFileSync(join(moved, "node_modules/.bin/tool"), { encoding: "utf8" })).toBe("tool\n");
  expect(readdirSync(moved)).toEqual(["index.js", "node_modules", "package.json"]);
  expect(readdirSync(join(moved, "node_modules"))).toEqual([".bin", "a", "built", "lib", "refused", "tool"]);
  expect(filesBelow(join(moved, "node_modules/lib"))).toEqual(["index.js", "package.json", "ran"]);
});

test("a plain project needs no filter, and can be deployed for another platform", async () => {
  const site = await workspaceWith(
    { "there@1.0.0": { os: ["aix"] }, "here@1.0.0": { os: ["!aix"] } },
    {
      "package.json": {
        name: "app",
        version: "1.0.0",
        main: "dist/app",
        optionalDependencies: { here: "1", there: "1" },
      },
    },
  );
  await site.repository.install({ lockfileOnly: true });
  const { warnings } = await site.repository.deploy("out", { platform: { os: "aix" } });
  expect(readdirSync(join(site.folder, "out/node_modules"))).toEqual(["there"]);
  expect(warnings).toEqual([saying('"dist/app", which is not among its packed files')]);
});

test("a member with no version is packed like any other, and code that the root ignores is named", async () => {
  const site = await workspaceWith(
    {},
    {
      "package.json": { workspaces: ["app", "lib"] },
      ".gitignore": "dist\ncoverage",
      "app/package.json": { main: "src.ts", publishConfig: { main: "out.js" }, dependencies: { lib: "workspace:^" } },
      ...{ "app/out.js": "", "app/dist/server.js": "", "app/coverage/sorter.js": "" },
      "lib/package.json": { name: "lib", version: "1.0.0", private: true, files: ["dist"] },
      "lib/dist/index.js": "",
    },
  );
  await site.repository.install({ lockfileOnly: true });
  const { warnings } = await site.repository.deploy("out", { filter: "./app" });
  expect(site.json("out/package.json")).toMatchObject({ main: "out.js", dependencies: { lib: "^1.0.0" } });
  expect(existsSync(join(site.folder, "out/node_modules/lib/dist/index.js"))).toBe(true);
  expect(warnings).toEqual([saying("leaves out the code in dist/")]);
});

test("a deployment that is refused or fails leaves nothing", async () => {
  const site = await workspaceWith(
    { "bad@1.0.0": { scripts: { install: "exit 3" } } },
    {
      "package.json": { workspaces: ["app"], rookery: { allowScripts: ["bad"] } },
      "app/package.json": { name: "app", dependencies: { bad: "1" } },
    },
  );
  const failureOf = (path: string, filter: string[] = ["app"]) =>
    site.repository.deploy(path, { filter }).catch((error: { code: string }) => error.code);
  expect(await failureOf("out/app")).toBe("LOCK_OUTDATED");
  await site.repository.install({ lockfileOnly: true });
  expect(await failureOf("out/app", [])).toBe("INVALID_REQUEST");
  expect([await failureOf("app"), await failureOf("package.json")]).toEqual(["CONFLICT", "CONFLICT"]);
  expect(await failureOf("package.json/out")).toBe("FILE_SYSTEM");
  expect(await failureOf("out/app")).toBe("INSTALL_SCRIPT_FAILED");
  expect(existsSync(join(site.folder, "out"))).toBe(false);
  const mount = temporaryFolder();
  expect(await failureOf(mount)).toBe("INSTALL_SCRIPT_FAILED");
  expect(readdirSync(mount)).toEqual([]);
  site.write({ "app/package.json": { name: "app" } });
  expect(await failureOf("out/app")).toBe("LOCK_OUTDATED");
});
