// npm run bench:incident
// What 10,000 blocks and the record of downloads cost a server, and how long `admin affected` takes on 10,000 bundles.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { alternate, inTemporaryFolder, median, printMachine } from "./harness/measure.js";
import { isolated, ROOKERY } from "./harness/peers.js";
import { bundleOf, publish } from "./serve/bundles.js";
import { readsPerSecond } from "./serve/reader.js";
import { startRookery } from "./serve/servers.js";

const [BLOCKS, BUNDLES, LIBRARIES] = [10_000, 10_000, 300];
const STARTS = 7;
const LOAD = { connections: 32, ms: 750 };
const AT_ONCE = 200;

printMachine();
await withServers(async (start) => {
  const startBoth = async () => ({ without: await start("without"), with: await start("with", "--record-downloads") });
  const servers = await startBoth();
  const small = bundleOf("small", "1.0.0");
  const heavy = bundleOf("heavy", "1.0.0", { files: { "noise.bin": randomBytes(100_000) } });
  const others = Array.from({ length: 10 }, (_, minor) => bundleOf("few", `1.${minor}.0`));
  for (const server of Object.values(servers))
    for (const bundle of [small, heavy, ...others]) await publish(server, bundle);
  await inParallel(BLOCKS, (number) => block(servers.with, number));

  const reads = { "Metadata of 10 versions": "few", "A small tarball": small.path, "A 100 kB tarball": heavy.path };
  const rates = Object.fromEntries(Object.keys(reads).map((title) => [title, { without: [], with: [] }]));
  // Two processes of one kind differ by as much as is to be measured, so each round has new ones.
  for (let start = 0; start < STARTS; start++) {
    await Promise.all(Object.values(servers).map((server) => server.stop()));
    Object.assign(servers, await startBoth());
    await assert.rejects(servers.with.send("evil-0"), /403/);
    await assert.rejects(servers.without.send("evil-0"), /404/);
    for (const [title, path] of Object.entries(reads)) {
      const contenders = { without: reading(servers.without, path), with: reading(servers.with, path) };
      await alternate(contenders, 1);
      for (const [name, samples] of Object.entries(await alternate(contenders, 2))) rates[title][name].push(...samples);
    }
  }
  const rows = {};
  for (const [title, samples] of Object.entries(rates)) {
    const [before, after] = [median(samples.without), median(samples.with)];
    rows[title] = { without: Math.round(before), with: Math.round(after), ratio: Number((after / before).toFixed(2)) };
  }
  const { downloads } = await affected(servers.with, "small");
  assert.ok(downloads[0].count > 1000, "The downloads were not recorded");
  console.log(`\nRequests a second with a token, without and with ${BLOCKS} blocks and the record of downloads`);
  console.table(rows);
});

await withServers(async (start) => {
  const upstream = await start("upstream");
  for (const minor of [0, 1, 2]) await inParallel(LIBRARIES, (number) => publish(upstream, libraryOf(number, minor)));
  const server = await start("server", "--upstream", upstream.url);
  await inParallel(BUNDLES, (number) => publish(server, ownBundleOf(number)));

  const rows = {};
  const questions = {
    "Nothing cached": "lib-0@1.2.0",
    Cached: "lib-0@1.2.0",
    "A rarer one": `lib-${LIBRARIES - 1}@1.2.0`,
  };
  for (const [title, spec] of Object.entries(questions)) {
    const began = performance.now();
    const asking = affected(server, spec);
    const slowest = await slowestReadUntil(server, asking);
    const { bundles, outages } = await asking;
    assert.ok(bundles.length > 0 && outages.length === 0);
    rows[title] = {
      seconds: Number(((performance.now() - began) / 1000).toFixed(1)),
      affected: bundles.length,
      today: bundles.filter(({ reach }) => reach === "today").length,
      estimated: bundles.filter(({ estimated }) => estimated).length,
      "slowest read meanwhile, ms": Math.round(slowest),
    };
  }
  console.log(`\nadmin affected, on ${BUNDLES} bundles that depend on each other and on ${LIBRARIES} of an upstream`);
  console.table(rows);
});

async function withServers(work) {
  await inTemporaryFolder(async (folder) => {
    const servers = [];
    async function start(name, ...flags) {
      servers.push(await startRookery(join(folder, name), flags));
      return servers.at(-1);
    }
    await work(start).finally(() => Promise.all(servers.map((server) => server.stop())));
  });
}

async function inParallel(count, work) {
  let next = 0;
  async function keepWorking() {
    while (next < count) await work(next++);
  }
  await Promise.all(Array.from({ length: AT_ONCE }, keepWorking));
}

/** Names, ranges and wildcards. The first few are on the bundles that are read. */
function block({ send, token }, number) {
  const spec = [
    `evil-${number}`,
    `${["few", "small", "heavy"][(number - 1) / 4] ?? `bad-${number}`}@>=2`,
    `worse-${number}@1.0.0`,
    `@evil-${number}/*`,
  ][number % 4];
  const body = JSON.stringify({ spec, reason: "Malware" });
  return send("-/rookery/v1/admin/blocks", { method: "POST", headers: { authorization: `Bearer ${token}` }, body });
}

function reading(server, path) {
  const headers = { accept: "application/json", authorization: `Bearer ${server.token}` };
  return async () => {
    const expected = await server.send(path, { headers });
    return readsPerSecond({ url: `${server.url}/${path}`, headers, expected }, LOAD);
  };
}

/** Each needs two that come before it. One in twenty has a peer, and one in thirty pins an old version. */
function libraryOf(number, minor) {
  const needed = number === 0 ? [] : [Math.floor(number / 2), Math.floor(number / 3)];
  const dependencies = Object.fromEntries(needed.map((each) => [`lib-${each}`, number % 30 === 29 ? "1.0.0" : "^1"]));
  return bundleOf(`lib-${number}`, `1.${minor}.0`, {
    dependencies,
    ...(number % 20 === 19 && { peerDependencies: { "lib-1": "^1" } }),
  });
}

/** Each needs three libraries and, but for the first hundred, one of this server's. */
function ownBundleOf(number) {
  const libraries = [1, 7, 31].map((step) => [
    `lib-${(number * step + Math.floor(number / LIBRARIES)) % LIBRARIES}`,
    "^1",
  ]);
  const own = number < 100 ? {} : { [`own-${Math.floor(number / 10)}`]: "^1" };
  return bundleOf(`own-${number}`, "1.0.0", { dependencies: { ...Object.fromEntries(libraries), ...own } });
}

/** Through the command, as an operator would ask. */
async function affected({ url, folder, token }, spec) {
  const env = { ...isolated(folder, url), ROOKERY_TOKEN: token };
  const args = [ROOKERY, "admin", "affected", spec, "--server", url, "--json"];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: folder, env, maxBuffer: Infinity });
  return JSON.parse(stdout);
}

async function slowestReadUntil(server, end) {
  const ended = Promise.allSettled([end]);
  let slowest = 0;
  do {
    const began = performance.now();
    await server.send("own-0");
    slowest = Math.max(slowest, performance.now() - began);
  } while (!(await Promise.race([ended, sleep(20)])));
  return slowest;
}
