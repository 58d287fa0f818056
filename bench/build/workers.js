// Commands that wait, on one worker and on four. Each worker takes one job at a time.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { startServer } from "rookery/server";
import { startValkey } from "../../test/support/valkey.js";
import { measure, printComparison, writeFolder } from "../harness/measure.js";
import { isolated, ROOKERY } from "../harness/peers.js";

const TASKS = 24;
const ROUNDS = 3;

const PROJECT = {
  "package.json": "{}",
  "source.txt": "text",
  "rookery.build.mjs": `
    import { command } from "rookery/build";
    const waiting = (name) =>
      command({ run: \`sleep 1 && mkdir -p out && cp source.txt out/\${name}\`, inputs: ["source.txt"], outputs: [\`out/\${name}\`] });
    export default (build) => Promise.all(Array.from({ length: ${TASKS} }, (_, index) => build.run(waiting(index))));`,
};

export async function buildOnWorkers(folder) {
  const token = "token-of-the-benchmark";
  const server = await startServer({ data: join(folder, "data"), adminToken: token });
  const valkey = await startValkey();
  const cwd = writeFolder(join(folder, "project"), PROJECT);
  const flags = ["--queue", valkey.url, "--server", server.url, "--json"];
  const envOf = (name) => ({ ...isolated(join(folder, name), server.url), ROOKERY_TOKEN: token });
  const stops = [];
  const samples = {};
  try {
    for (const count of [1, 4]) {
      while (stops.length < count)
        stops.push(await startWorker(flags, { cwd: folder, env: envOf(`worker-${stops.length}`) }));
      const runs = (samples[count === 1 ? "One worker" : `${count} workers`] = []);
      while (runs.length < ROUNDS) {
        const build = [process.execPath, ROOKERY, "build", "--force", ...flags];
        const { ms, stdout } = await measure(build, { cwd, env: envOf("home") });
        assert.equal(JSON.parse(stdout).tasks.filter(({ worker }) => worker).length, TASKS);
        runs.push({ ms });
      }
    }
  } finally {
    await Promise.all(stops.map((stop) => stop()));
    await Promise.all([valkey.stop(), server.close()]);
  }
  printComparison(`${TASKS} commands that each wait for a second`, samples);
}

/** Returns the function that stops it. */
async function startWorker(flags, options) {
  const words = [ROOKERY, "worker", "--jobs", "1", ...flags];
  const child = spawn(process.execPath, words, { ...options, stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(child, "exit");
  await Promise.race([once(child.stdout, "data"), exited]);
  assert.equal(child.exitCode, null, "A worker did not start");
  return () => (child.kill(), exited);
}
