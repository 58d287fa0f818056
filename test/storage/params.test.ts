import { spawnSync } from "node:child_process";
import { readdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ownedName } from "../../concurrency/owned-files.js";
import { bundleTarball, temporaryFolder, writeFiles } from "../support/bundles.js";
import { openIn } from "../support/repository.js";

const at = (version: string) => ({ name: "a", version });
const open = (cwd: string, ...bundles: string[]) => openIn(cwd, [{ type: "params", bundles }]);

test.for([
  { bundles: ["dist/*.tgz"], versions: "2.0.0-rc.1 1.0.0" },
  { bundles: ["dist/*"], versions: "2.0.0-rc.1 1.0.0" },
  { bundles: ["dist\\*.tgz"], versions: "2.0.0-rc.1 1.0.0" },
  { bundles: ["dist\\1.tgz", "./dist/1.tgz", "dist/[1].tgz", "copy.tgz"], versions: "1.0.0" },
  { bundles: ["packages/*"], versions: "4.0.0 3.0.0" },
  { bundles: ["packages/*/"], versions: "4.0.0 3.0.0" },
  { bundles: ["packages/**"], versions: "4.0.0 3.0.0" },
  { bundles: ["old [1] (x)/{a}.tgz"], versions: "5.0.0" },
  { bundles: ["CWD/old [1] (x)/*.tgz"], versions: "5.0.0" },
  { bundles: ["back\\slash.tgz"], versions: "6.0.0" },
])("takes $bundles", async ({ bundles, versions }) => {
  const cwd = temporaryFolder({
    "copy.tgz": bundleTarball(at("1.0.0")),
    "dist/1.tgz": bundleTarball(at("1.0.0")),
    "dist/2.tgz": bundleTarball(at("2.0.0-rc.1")),
    "dist/notes.txt": "",
    "packages/README.md": "",
    "packages/three/package.json": at("3.0.0"),
    "packages/three/node_modules/a/package.json": at("0.1.0"),
    "linked/package.json": at("4.0.0"),
    "old [1] (x)/{a}.tgz": bundleTarball(at("5.0.0")),
    "back\\slash.tgz": bundleTarball(at("6.0.0")),
  });
  symlinkSync(join(cwd, "linked"), join(cwd, "packages/four"), "junction");
  const { lookup } = await open(cwd, ...bundles.map((path) => path.replace("CWD", cwd)));
  const found = await lookup.lookupBundleVersions("a");
  expect(found?.versions.join(" ")).toBe(versions);
  expect(found?.tags.latest).not.toContain("rc");
});

test.for([
  { bundles: ["1.tgz", "no.tgz", "dist/*.tgz"], code: "INVALID_CONFIGURATION", says: /"no.tgz" or "dist\/\*.tgz"/ },
  { bundles: ["1.tgz/x"], code: "INVALID_CONFIGURATION", says: /"1.tgz\/x"/ },
  { bundles: ["[12].tgz"], code: "INVALID_CONFIGURATION", says: /1.tgz and .*2.tgz are both a@1.0.0/ },
  { bundles: ["junk.tgz"], code: "INVALID_BUNDLE", says: /junk.tgz/ },
  { bundles: ["empty"], code: "INVALID_BUNDLE", says: /empty has no package.json/ },
])("refuses $bundles on opening", async ({ bundles, code, says }) => {
  const cwd = temporaryFolder({
    "1.tgz": bundleTarball(at("1.0.0")),
    "2.tgz": bundleTarball(at("1.0.0"), { more: "" }),
    "junk.tgz": "junk",
    "empty/file": "",
  });
  await expect(open(cwd, ...bundles)).rejects.toMatchObject({ code, message: expect.stringMatching(says) as string });
});

test("runs what was there at opening, and clears away what a dead process left", async () => {
  const litter = ownedName().replace(String(process.pid), String(spawnSync(process.execPath, ["--version"]).pid));
  const cwd = temporaryFolder({
    "app/package.json": { name: "app", version: "1.0.0", bin: "app.js", dependencies: { a: "1" } },
    "app/app.js": "process.exitCode = require('a');",
    "a.tgz": bundleTarball(at("1.0.0"), { "index.js": "module.exports = 7;" }),
    [`home/params/${litter}`]: "half a tarball",
  });
  const repository = await open(cwd, "app", "a.tgz");
  writeFiles(cwd, { "app/app.js": "process.exitCode = 1;" });
  rmSync(join(cwd, "a.tgz"));

  expect(await repository.run("app")).toBe(7);
  expect(readdirSync(join(cwd, "home/params"))).toHaveLength(2);
});
