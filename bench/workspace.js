// npm run bench:workspace [-- --rounds N]
// Installs a made-up workspace of 100 members and 3,000 packages, and one of ten times the members, from loopback.
import assert from "node:assert/strict";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { checkInstall } from "./harness/checked-install.js";
import { additionalManifest, publishedManifests, workspaceManifests } from "./harness/made-up-workspace.js";
import {
  alternate,
  flushWrites,
  inTemporaryFolder,
  measure,
  median,
  printComparison,
  printMachine,
} from "./harness/measure.js";
import { serveManifests } from "./harness/memory-registry.js";
import { isolated, peer, ROOKERY } from "./harness/peers.js";

const ROUNDS = Number(parseArgs({ options: { rounds: { type: "string", default: "3" } } }).values.rounds);
assert(Number.isInteger(ROUNDS) && ROUNDS > 0, "--rounds takes a whole number above 0");
/** A round of the two cold rows takes longer than one of all the others. */
const COLD_ROUNDS = Math.ceil(ROUNDS / 3);

const [SMALL, LARGE] = ["Rookery, 100 members", "Rookery, 1,000 members"];
const ADDED_TO = "packages/member-50";

const rookery = { command: [process.execPath, ROOKERY], lock: "rookery.lock", flags: () => [] };
const CLIENTS = {
  [SMALL]: { ...rookery, size: 100 },
  [LARGE]: { ...rookery, size: 1000 },
  "pnpm, 100 members": {
    command: [peer("pnpm")],
    lock: "pnpm-lock.yaml",
    flags: (verb) => (verb === "install" ? ["--no-frozen-lockfile"] : []),
    files: { "pnpm-workspace.yaml": "packages:\n  - packages/*\n" },
    size: 100,
  },
  "Bun, 100 members": {
    command: [peer("bun")],
    lock: "bun.lock",
    flags: (_, linker) => ["--linker", linker],
    size: 100,
  },
};

/** Each starts from what the one before it left, less what it `drops`. */
const ROWS = {
  "Cold, with no lock": { drops: ["lock", "home", "modules"], rounds: COLD_ROUNDS },
  "Cold, with a lock": { drops: ["home", "modules"], rounds: COLD_ROUNDS },
  "Warm, with a lock": { drops: ["modules"] },
  "Nothing to do": { drops: [] },
  "Adding to one member": { drops: [], adds: true },
  "Warm, hoisted": { drops: ["modules"], linker: "hoisted" },
};

printMachine();
const additions = Array.from({ length: ROUNDS }, (_, round) => additionalManifest(round));
const registry = await serveManifests([...publishedManifests(), ...additions]);
try {
  await inTemporaryFolder(async (folder) => {
    const checkouts = Object.entries(CLIENTS).map(([name, client], index) => {
      return [name, checkOut(client, join(folder, String(index)))];
    });
    const growth = {};
    for (const [title, row] of Object.entries(ROWS)) {
      const contenders = Object.fromEntries(checkouts.map(([name, run]) => [name, () => run(row)]));
      const samples = await alternate(contenders, row.rounds ?? ROUNDS);
      printComparison(title, samples);
      growth[title] = growthOf(samples);
    }
    console.log("\nWith ten times the members, each is multiplied by");
    console.table(growth);
  });
} finally {
  registry.close();
}

/** Writes the workspace. Returns the function that measures a row in it. */
function checkOut({ command, lock, flags, files = {}, size }, folder) {
  const [project, home] = [join(folder, "project"), join(folder, "home")];
  const manifests = workspaceManifests(size);
  for (const [path, manifest] of manifests) {
    mkdirSync(join(project, path), { recursive: true });
    writeFileSync(join(project, path, "package.json"), JSON.stringify(manifest, undefined, 2));
  }
  for (const [path, text] of Object.entries({ ...files, ".npmrc": `registry=${registry.url}\n` })) {
    writeFileSync(join(project, path), text);
  }
  const members = [...manifests.keys()];
  const modules = members.map((path) => join(project, path, "node_modules"));
  const parts = { lock: [join(project, lock)], home: [home], modules };
  const unadded = additions.map(({ name }) => name);

  return async ({ drops, adds, linker = "isolated" }) => {
    for (const path of drops.flatMap((part) => parts[part])) rmSync(path, { recursive: true, force: true });
    mkdirSync(home, { recursive: true });
    const args = adds ? ["add", unadded.shift()] : ["install"];
    const cwd = adds ? join(project, ADDED_TO) : project;
    const env = { ...isolated(home, registry.url), npm_config_node_linker: linker };
    flushWrites();
    const sample = await measure([...command, ...args, ...flags(args[0], linker)], { cwd, env });
    if (adds) assert(existsSync(join(cwd, "node_modules", args[1])), `${args[1]} was not added`);
    return { ...sample, columns: checkInstall(project, members) };
  };
}

/** The work is a folder for each member and each copy of a package, and an edge for each dependency. */
function growthOf(samples) {
  const ratio = (of) => Number((median(samples[LARGE].map(of)) / median(samples[SMALL].map(of))).toFixed(2));
  const workOf = (name) => CLIENTS[name].size + samples[name][0].columns.folders + samples[name][0].columns.edges;
  const work = Number((workOf(LARGE) / workOf(SMALL)).toFixed(2));
  return { work, time: ratio(({ ms }) => ms), memory: ratio(({ mib }) => mib) };
}
