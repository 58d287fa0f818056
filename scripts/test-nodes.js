// Runs the tests that load real code or change files on each supported Node but this one, which the other checks use.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { condaPrefix } from "../test/support/conda.js";

const MAJORS = [20, 22, 24].filter((major) => major !== parseInt(process.versions.node));
const TESTS = [
  "test/concurrency/portable-files.test.ts",
  "test/repository/loader",
  "test/repository/layout",
  "test/server/data-folder.test.ts",
  "test/slow/build-lending.test.ts",
  "test/slow/check-inputs.test.ts",
  "test/slow/plugin-permissions.test.ts",
  "test/slow/plugin-spawn.test.ts",
  "test/slow/real-packages.test.ts",
  "test/slow/real-plugins.test.ts",
  "test/slow/readme.test.ts",
];

for (const major of MAJORS) {
  const node = join(condaPrefix("nodejs", major), "bin/node");
  execFileSync(node, ["--version"], { stdio: "inherit" });
  execFileSync(node, ["node_modules/vitest/vitest.mjs", "run", ...TESTS], { stdio: "inherit" });
}
