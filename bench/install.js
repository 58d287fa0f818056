// npm run bench:install -- [--projects A,B] [--networks A,B] [--rows A,B] [--clients A,B] [--rounds N]
//                          [--beside OTHER_CHECKOUT] [--pnpm12 FOLDER]
// Resolves and installs real packages, beside other clients and beside the floor of what Node can do.
import assert from "node:assert/strict";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import semver from "semver";
import {
  alternate,
  flushWrites,
  inTemporaryFolder,
  measure,
  printComparison,
  printMachine,
  writeManifests,
} from "./harness/measure.js";
import { isolated } from "./harness/peers.js";
import { CLIENTS, pnpm12, rookery } from "./real/contenders.js";
import { startMirror } from "./real/mirror.js";
import { NETWORKS } from "./real/networks.js";
import { fillFor } from "./real/npm-cache.js";
import { PROJECTS } from "./real/projects.js";

const FLOOR = fileURLToPath(new URL("real/floor.js", import.meta.url));
const CAPS = { maxMib: 4096, timeout: 600_000, killSignal: "SIGKILL" };

/** Each starts from a finished install, less what it `drops`. */
const ROWS = {
  resolve: { title: "Resolve, cold", drops: ["lock", "home", "modules"], isLockOnly: true },
  cold: { title: "Cold, with no lock", drops: ["lock", "home", "modules"] },
  "cold-lock": { title: "Cold, with a lock", drops: ["home", "modules"] },
  warm: { title: "Warm, with no lock", drops: ["lock", "modules"] },
  "warm-lock": { title: "Warm, with a lock", drops: ["modules"] },
  idle: { title: "Nothing to do", drops: [], moreRounds: 3 },
  shared: {
    title: "Warm, with a lock, in Rookery's layout shared",
    drops: ["modules"],
    layout: "shared",
    moreRounds: 3,
  },
};

const text = { type: "string" };
const names = ["projects", "networks", "rows", "clients", "rounds", "beside", "pnpm12"];
const flags = parseArgs({ options: Object.fromEntries(names.map((name) => [name, text])) }).values;
const rounds = Number(flags.rounds ?? 5);
assert(Number.isInteger(rounds) && rounds > 0, "--rounds takes a whole number above 0");

function pick(flag, all, usual = Object.keys(all)) {
  return (flags[flag]?.split(",") ?? usual).map((name) => {
    assert(Object.hasOwn(all, name), `--${flag} takes ${Object.keys(all).join(", ")}`);
    return [name, all[name]];
  });
}

const clients = pick("clients", CLIENTS, ["rookery", "bun"]);
if (flags.beside) clients.push(["beside", rookery(resolve(flags.beside, "dist/cli/main.js"))]);
if (flags.pnpm12) clients.push(["pnpm 12", pnpm12(resolve(flags.pnpm12))]);
const [projects, networks, rows] = [pick("projects", PROJECTS), pick("networks", NETWORKS), pick("rows", ROWS)];

printMachine();
for (const [name, manifests] of projects) await fillFor(name, manifests);
const mirror = await startMirror();
try {
  for (const [project, manifests] of projects) {
    for (const [, network] of networks)
      await inTemporaryFolder((folder) => compare(project, manifests, network, folder));
  }
} finally {
  mirror.close();
}

async function compare(project, manifests, network, folder) {
  // The floor makes the requests that Rookery's choice of versions needs.
  mirror.asked.length = 0;
  await runnerOf(CLIENTS.rookery, manifests, join(folder, "plan"), mirror.url)(ROWS.cold);
  const paths = [...new Set(mirror.asked)];
  const bundles = paths.filter(isTarball).length;

  const { url, close } = await network.open(mirror.url, join(folder, "server"));
  try {
    const runners = clients.map(([name, client]) => [
      name,
      runnerOf(client, manifests, join(folder, name), url, network.env),
    ]);
    runners.push(["floor", floorOf(paths, join(folder, "floor"), url)]);
    // Each client asks for paths of its own, which the mirror and the server must have ready.
    for (const [, run] of runners) await run(ROWS.cold);
    for (const [, row] of rows) {
      const contenders = Object.fromEntries(runners.map(([name, run]) => [name, () => run(row)]));
      const samples = await alternate(contenders, rounds * (row.moreRounds ?? 1));
      printComparison(`${row.title}: the ${project} of ${bundles} packages, ${network.title}`, samples);
    }
  } finally {
    await close();
  }
}

function runnerOf(client, manifests, folder, registry, env) {
  const [cwd, home] = [join(folder, "project"), join(folder, "home")];
  const places = {
    lock: [join(cwd, client.lock)],
    home: [home],
    modules: Object.keys(manifests).map((member) => join(cwd, member, "node_modules")),
  };
  const options = { cwd, env: { ...isolated(home, registry), ...env }, ...CAPS };
  /** The layout of the finished install, if there is one. */
  let installed;

  return async function run({ drops, isLockOnly, layout = "linked" }) {
    if (installed !== layout && !drops.includes("lock")) await run({ drops: ["lock", "modules"], layout });
    else if (!installed && !drops.includes("home")) await run({ drops: ["lock", "home"], layout });
    remove(drops.flatMap((each) => places[each]));
    mkdirSync(home, { recursive: true });
    if (drops.length > 0) {
      writeManifests(cwd, { ...manifests, ".": { ...manifests["."], ...client.settings?.(layout) } });
      const files = { ".npmrc": `registry=${registry}\n`, ...client.files };
      for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content);
    }
    flushWrites();
    const command = [...client.command(), ...(isLockOnly ? [client.lockOnly ?? "--lockfile-only"] : [])];
    const sample = await measure(command, options);
    assert(existsSync(join(cwd, client.lock)), `${command.join(" ")} wrote no lock`);
    if (!isLockOnly) checkDeclared(cwd, manifests);
    installed = isLockOnly ? undefined : layout;
    return sample;
  };
}

/** With nothing to do, the floor is a bare `node`. */
function floorOf(paths, folder, registry) {
  const [plan, store, modules] = ["plan.json", "store", "node_modules"].map((name) => join(folder, name));
  mkdirSync(folder);
  return async function run({ drops, isLockOnly }) {
    if (drops.length === 0) return measure([process.execPath, "--eval", ""], { env: {} });
    if (!drops.includes("home") && !existsSync(store)) await run(ROWS["cold-lock"]);
    const asksMetadata = drops.includes("lock") && drops.includes("home");
    writeFileSync(plan, JSON.stringify(paths.filter((path) => (isTarball(path) ? !isLockOnly : asksMetadata))));
    remove(drops.includes("home") ? [modules, store] : [modules]);
    flushWrites();
    return measure([process.execPath, FLOOR, registry, plan, store, modules], { env: {}, ...CAPS });
  };
}

function checkDeclared(root, manifests) {
  for (const [member, { dependencies, devDependencies }] of Object.entries(manifests)) {
    for (const [name, range] of Object.entries({ ...dependencies, ...devDependencies })) {
      const file = [member, "."].map((from) => join(root, from, "node_modules", name, "package.json")).find(existsSync);
      const version = file && JSON.parse(readFileSync(file, "utf8")).version;
      assert(semver.satisfies(version, range), `${member} needs ${name} ${range}, and gets ${version}`);
    }
  }
}

function isTarball(path) {
  return path.endsWith(".tgz");
}

function remove(paths) {
  for (const path of paths) rmSync(path, { recursive: true, force: true });
}
