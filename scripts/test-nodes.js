// Runs the tests that load real code once on each supported Node. Only the processes that they start use that Node.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { condaPrefix } from "../test/support/conda.js";

const MAJORS = [20, 22, 24];
const TESTS = [
  "test/repository/loader",
  "test/repository/layout",
  "test/slow/real-packages.test.ts",
  "test/slow/readme.test.ts",
];

for (const major of MAJORS) {
  const node = join(condaPrefix("nodejs", major), "bin/node");
  execFileSync(node, ["--version"], { stdio: "inherit" });
  const env = { ...process.env, ROOKERY_TEST_NODE: node };
  execFileSync(process.execPath, ["node_modules/vitest/vitest.mjs", "run", ...TESTS], { env, stdio: "inherit" });
}
