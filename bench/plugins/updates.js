// Updates a spawned plugin 1,000 times, each time to a new version, while callers keep it busy. It fails if a call
// does, or if the host's heap grows.
import assert from "node:assert/strict";
import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { openRepository } from "rookery";
import { serveManifests } from "../harness/memory-registry.js";

const UPDATES = 1000;
const CALLERS = 8;
const SAMPLE_EVERY = 200;
/** Room for the bounded caches of ranges, and for code that V8 compiles. */
const MAX_GROWTH_MIB = 5;
const MiB = 1024 * 1024;

const versionAt = (index) => `1.0.${index}`;
const codeOf = ({ version }) =>
  `exports.echo = (value) => new Promise((resolve) => setTimeout(resolve, 5, { value, version: "${version}" }));\n`;

export async function updateUnderLoad(folder) {
  setFlagsFromString("--expose-gc");
  const collectGarbage = runInNewContext("gc");
  const manifests = Array.from({ length: UPDATES + 1 }, (_, index) => ({
    name: "acme.echo",
    version: versionAt(index),
  }));
  const registry = await serveManifests(manifests, codeOf);
  const storages = [{ type: "server", url: registry.url }];
  const repository = await openRepository({ cwd: folder, home: join(folder, "home"), storages });
  const samples = [];
  const counts = { calls: 0, failed: 0 };
  let isUpdating = true;
  try {
    const plugins = await repository.plugins({ lock: "plugins.lock" });
    await plugins.add(`acme.echo@${versionAt(0)}`);
    const plugin = await plugins.spawn("acme.echo");
    const callers = Array.from({ length: CALLERS }, async () => {
      while (isUpdating) {
        const value = counts.calls++;
        const answer = await plugin.echo(value).catch(() => undefined);
        if (answer?.value !== value) counts.failed++;
      }
    });
    const started = performance.now();
    for (let updates = 1; updates <= UPDATES; updates++) {
      await plugins.update(`acme.echo@${versionAt(updates)}`);
      assert.equal((await plugin.echo()).version, versionAt(updates));
      if (updates % SAMPLE_EVERY !== 0) continue;
      collectGarbage();
      const { heapUsed, rss } = process.memoryUsage();
      const seconds = Math.round((performance.now() - started) / 1000);
      samples.push({ updates, seconds, ...counts, "heap MiB": inMiB(heapUsed), "resident MiB": inMiB(rss) });
    }
    isUpdating = false;
    await Promise.all(callers);
  } finally {
    isUpdating = false;
    await repository.close();
    registry.close();
  }
  console.log(`\nUpdates of a spawned plugin, with ${CALLERS} calls always under way`);
  console.table(samples);
  assert.equal(counts.failed, 0, "Calls have failed");
  assert.ok(samples.at(-1)["heap MiB"] - samples[0]["heap MiB"] < MAX_GROWTH_MIB, "The heap has grown");
}

function inMiB(bytes) {
  return Number((bytes / MiB).toFixed(1));
}
