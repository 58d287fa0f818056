// npm run bench [-- REGISTRY_URL PACKAGE_JSON]
// Every benchmark but the soak, in turn. One that fails does not stop the others, but fails the whole.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

/** Each with its arguments. */
const BENCHMARKS = {
  start: [],
  serve: [],
  resolve: process.argv.slice(2),
  load: [],
  install: [],
  workspace: [],
  build: [],
  storage: [],
  scale: [],
};

const failed = [];
for (const [name, args] of Object.entries(BENCHMARKS)) {
  console.log(`\n# bench:${name}`);
  const script = fileURLToPath(new URL(`${name}.js`, import.meta.url));
  const { status } = spawnSync(process.execPath, [script, ...args], { stdio: "inherit" });
  if (status !== 0) failed.push(`bench:${name}`);
}
if (failed.length > 0) {
  console.error(`\nFailed: ${failed.join(", ")}`);
  process.exitCode = 1;
}
