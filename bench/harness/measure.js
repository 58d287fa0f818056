import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";

const MEMORY_POLL_MS = 10;

/**
 * Runs a command to its end. `mib` is the last high-water mark that Linux showed for it, and NaN elsewhere. It is killed
 * if that passes `maxMib`.
 */
export async function measure([command, ...args], { maxMib = Infinity, ...options } = {}) {
  const started = performance.now();
  const child = spawn(command, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
  let mib = NaN;
  const poll = setInterval(() => {
    mib = peakMemoryOf(child.pid) ?? mib;
    if (mib > maxMib) child.kill("SIGKILL");
  }, MEMORY_POLL_MS);
  const [stdout, stderr, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "exit")]);
  const ms = performance.now() - started;
  clearInterval(poll);
  if (status !== 0) throw new Error(`${command} ${args.join(" ")} failed:\n${stdout}${stderr}`);
  return { ms, mib, stdout };
}

export function peakMemoryOf(pid) {
  try {
    return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
  } catch {
    return undefined;
  }
}

/**
 * Takes turns, so that a slow moment of the machine hits all alike, and every other round backwards, so that nobody
 * always follows the same rival. Returns the samples of each contender.
 */
export async function alternate(contenders, rounds) {
  const samples = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  const turns = Object.entries(contenders);
  for (let round = 0; round < rounds; round++) {
    for (const [name, run] of round % 2 === 0 ? turns : turns.toReversed()) samples[name].push(await run());
  }
  return samples;
}

/** Waits for the disk, or a run would pay for what the one before it wrote. */
export function flushWrites() {
  spawnSync("sync");
}

export function median(numbers) {
  return numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
}

/** One row for each contender. The ratio is to the first. */
export function printComparison(title, samples) {
  const timesOf = (runs) => runs.map(({ ms }) => ms);
  const base = median(timesOf(Object.values(samples)[0]));
  const rows = Object.entries(samples).map(([name, runs]) => {
    const times = timesOf(runs);
    const row = {
      "median ms": Math.round(median(times)),
      spread: `${Math.round(Math.min(...times))}–${Math.round(Math.max(...times))}`,
      ...("mib" in runs[0] && { "peak MiB": Math.round(median(runs.map(({ mib }) => mib))) }),
      ratio: Number((median(times) / base).toFixed(2)),
    };
    return [name, { ...row, ...runs[0].columns }];
  });
  console.log(`\n${title}`);
  console.table(Object.fromEntries(rows));
}

export function printMachine() {
  console.log(`Node ${process.version}, ${process.platform}, ${cpus().length} × ${cpus()[0]?.model}`);
}

export async function inTemporaryFolder(work) {
  const folder = mkdtempSync(join(tmpdir(), "rookery-bench-"));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Runs the parts that the command line names, or all, each in a temporary folder. */
export async function runParts(parts) {
  const asked = process.argv.slice(2);
  const unknown = asked.find((name) => !Object.hasOwn(parts, name));
  if (unknown) throw new Error(`There is no part ${unknown}. The parts are ${Object.keys(parts).join(", ")}`);
  printMachine();
  for (const name of asked.length > 0 ? asked : Object.keys(parts)) await inTemporaryFolder(parts[name]);
}

export function writeFolder(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

/** `manifests` has each package.json by its folder, from `root`. */
export function writeManifests(root, manifests) {
  for (const [path, manifest] of Object.entries(manifests)) {
    writeFolder(join(root, path), { "package.json": JSON.stringify(manifest) });
  }
}
