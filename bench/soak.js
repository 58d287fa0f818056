// npm run bench:soak [-- --minutes 10]
// Holds a mixed load, and fails if a request does or if the server's memory goes on growing.
import assert from "node:assert/strict";
import { randomBytes, randomInt } from "node:crypto";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { gunzipSync } from "node:zlib";
import { inTemporaryFolder, median, printMachine } from "./harness/measure.js";
import { bundleOf, publish } from "./serve/bundles.js";
import { startRookery } from "./serve/servers.js";

/** Their documents, and their tarballs too, are more than the server's caches hold. */
const NAMES = 400;
const NOTES_BYTES = 200_000;
const NOISE_BYTES = 100_000;
const HOT_NAMES = 20;
const CONNECTIONS = 32;
const SAMPLE_MS = 500;
/** How far the last third's memory may be above the middle third's. The first third is for caches to fill. */
const MAX_GROWTH = 1.1;

const minutes = Number(parseArgs({ options: { minutes: { type: "string", default: "10" } } }).values.minutes);
assert.ok(minutes >= 0.1 && minutes <= 24 * 60, "--minutes takes a number from 0.1 to 1440");
assert.equal(process.platform, "linux", "The server's memory is read from /proc, which only Linux has");

printMachine();
await inTemporaryFolder(async (folder) => {
  const server = await startRookery(folder);
  try {
    const samples = await hold(mixedLoad(server, await fill(server)), server.pid);
    const third = Math.floor(samples.length / 3);
    const [middle, last] = [median(samples.slice(third, -third)), median(samples.slice(-third))].map(Math.round);
    console.log(`No request failed. Memory was ${middle} MiB in the middle third, and ${last} MiB in the last.`);
    assert.ok(last <= middle * MAX_GROWTH, "Memory did not level off");
  } finally {
    await server.stop();
  }
});

async function fill(server) {
  const bundles = [];
  for (let number = 0; number < NAMES; number++) {
    const files = { "README.md": `# Bundle ${number}\n\nIt is **soaked**.\n`, "noise.bin": randomBytes(NOISE_BYTES) };
    const notes = "note ".repeat(NOTES_BYTES / "note ".length);
    const { body, ...bundle } = bundleOf(`soaked-${number}`, "1.0.0", { notes, files });
    await publish(server, { ...bundle, body });
    bundles.push(bundle);
  }
  return bundles;
}

/** Returns a function that makes one request, and checks its answer. */
function mixedLoad(server, bundles) {
  let published = 0;
  async function metadata({ name, integrity }) {
    const body = await server.send(name, { headers: { "accept-encoding": "gzip" } });
    assert.equal(JSON.parse(gunzipSync(body)).versions["1.0.0"].dist.integrity, integrity);
  }
  async function tarball({ path, tarball: expected }) {
    assert.ok(expected.equals(await server.send(path)), `${path} differs`);
  }
  async function search({ name }) {
    assert.equal(JSON.parse(await server.send(`-/v1/search?text=${name}`)).objects[0].package.name, name);
  }
  async function page({ name }) {
    const body = await server.send(`-/web/bundle/${name}`, { headers: { accept: "text/html" } });
    assert.ok(body.includes(name), `The page of ${name} lacks its name`);
  }
  const fresh = () => publish(server, bundleOf(`fresh-${published++}`, "1.0.0"));
  const times = (count, work) => Array(count).fill(work);
  const mix = [...times(60, metadata), ...times(35, tarball), ...times(2, search), ...times(2, page), fresh];
  return () => mix[randomInt(mix.length)](bundles[randomInt(randomInt(2) === 0 ? HOT_NAMES : NAMES)]);
}

/** Prints the memory by the minute, and resolves to all its samples. The first failure ends the load. */
async function hold(makeRequest, pid) {
  const started = performance.now();
  const elapsedMinutes = () => (performance.now() - started) / 60_000;
  const samples = [];
  const failures = [];
  let requests = 0;

  async function until(minute, step) {
    while (failures.length === 0 && elapsedMinutes() < minute) await step().catch((error) => failures.push(error));
  }
  async function watch() {
    for (let past = 0; past < minutes && failures.length === 0; past++) {
      const [first, end] = [samples.length, Math.min(past + 1, minutes)];
      await until(end, async () => samples.push(await sleep(SAMPLE_MS).then(() => memoryOf(pid))));
      const latest = samples.slice(first);
      const [usual, most] = [median(latest), Math.max(...latest)].map(Math.round);
      console.log(`Minute ${end}: ${usual} MiB, at most ${most}; ${requests} requests so far`);
    }
  }
  const keepAsking = () => until(minutes, () => makeRequest().then(() => requests++));
  await Promise.all([watch(), ...Array.from({ length: CONNECTIONS }, keepAsking)]);
  if (failures.length > 0) throw failures[0];
  return samples;
}

function memoryOf(pid) {
  return Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
}
