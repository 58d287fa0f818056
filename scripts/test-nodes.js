// Runs the tests that load real code once on each supported Node. Only the processes that they start use that Node.
import { execFileSync, execSync } from "node:child_process";
import { existsSync } from "node:fs";
import { resolve } from "node:path";

const MAJORS = [20, 22, 24];
const NODES = "test/nodes";
const TESTS = ["test/repository/loader", "test/slow/real-packages.test.ts", "test/slow/readme.test.ts"];

const platform = `${process.platform}-${process.arch}`;
const nodeOf = (major) => resolve(NODES, `node_modules/node-${major}-${platform}/bin/node`);

if (!MAJORS.map(nodeOf).every(existsSync)) execSync("npm ci --no-audit --no-fund", { cwd: NODES, stdio: "inherit" });

for (const node of MAJORS.map(nodeOf)) {
  if (!existsSync(node)) throw new Error(`${NODES}/package.json lists no Node for ${platform}`);
  execFileSync(node, ["--version"], { stdio: "inherit" });
  const env = { ...process.env, ROOKERY_TEST_NODE: node };
  execFileSync(process.execPath, ["node_modules/vitest/vitest.mjs", "run", ...TESTS], { env, stdio: "inherit" });
}
