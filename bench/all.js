// npm run bench
// Every benchmark but the soak, in turn. One that fails does not stop the others, but fails the whole.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

const BENCHMARKS = [
  "start",
  "serve",
  "resolve",
  "load",
  "plugins",
  "install",
  "workspace",
  "build",
  "storage",
  "scale",
  "incident",
];

const failed = [];
for (const name of BENCHMARKS) {
  console.log(`\n# bench:${name}`);
  const script = fileURLToPath(new URL(`${name}.js`, import.meta.url));
  const { status } = spawnSync(process.execPath, [script], { stdio: "inherit" });
  if (status !== 0) failed.push(`bench:${name}`);
}
if (failed.length > 0) {
  console.error(`\nFailed: ${failed.join(", ")}`);
  process.exitCode = 1;
}
