// npm run bench:serve
// Reads and publishes a second, and the memory that they take, beside Verdaccio and the limit of `node:http`.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { alternate, inTemporaryFolder, median, peakMemoryOf, printMachine } from "./harness/measure.js";
import { bundleOf, publish } from "./serve/bundles.js";
import { readsPerSecond } from "./serve/reader.js";
import { startBare, startRookery, startVerdaccio } from "./serve/servers.js";

const BARE = "bare node:http";
const ROUNDS = 5;
const LOAD = { connections: 32, ms: 1500 };
const AS_JSON = { accept: "application/json" };
const AS_GZIP = { ...AS_JSON, "accept-encoding": "gzip" };

printMachine();
await inTemporaryFolder(async (folder) => {
  const servers = {};
  try {
    servers.Verdaccio = await startVerdaccio(join(folder, "verdaccio"));
    servers.Rookery = await startRookery(join(folder, "rookery"));
    const registries = { ...servers };
    servers[BARE] = await startBare(join(folder, "bare"));
    const heavy = bundleOf("heavy", "1.0.0", { files: { "noise.bin": randomBytes(100_000) } });
    for (const server of Object.values(registries)) await publish(server, heavy);
    await addVersions(servers, "few", 10);
    await addVersions(servers, "many", 500);

    const hasVersions = (count) => (body) => assert.equal(Object.keys(JSON.parse(body).versions).length, count);
    const unzipped = (check) => (body) => check(gunzipSync(body));
    const isHeavy = (body) => assert.ok(body.equals(heavy.tarball));
    const compareReads = async (title, path, headers, check) => {
      await servers[BARE].copy(servers.Rookery, path, headers);
      await compare(title, servers, reading(path, headers, check));
    };
    await compareReads("Metadata of 10 versions", "few", AS_JSON, hasVersions(10));
    await compareReads("Metadata of 500 versions", "many", AS_JSON, hasVersions(500));
    await compareReads("The same, gzipped", "many", AS_GZIP, unzipped(hasVersions(500)));
    await compareReads("A 100 kB tarball", heavy.path, {}, isHeavy);
    await compare("Publishes", registries, publishing());
  } finally {
    await Promise.all(Object.values(servers).map((server) => server.stop()));
  }
});

/** Verdaccio would take minutes over so many publishes, so its storage gets the document that Rookery has made. */
async function addVersions({ Rookery, Verdaccio }, name, count) {
  for (let minor = 0; minor < count; minor++) await publish(Rookery, bundleOf(name, `1.${minor}.0`));
  const document = { ...JSON.parse(await Rookery.send(name)), _rev: "1-0", _attachments: {}, _distfiles: {} };
  mkdirSync(join(Verdaccio.folder, "storage", name));
  writeFileSync(join(Verdaccio.folder, "storage", name, "package.json"), JSON.stringify(document));
}

/** `check` judges one answer, and all the others must equal it. */
function reading(path, headers, check) {
  return async (server) => {
    const expected = await server.send(path, { headers });
    check(expected);
    return readsPerSecond({ url: `${server.url}/${path}`, headers, expected }, LOAD);
  };
}

/** Each publish is of a new name, and is read back once the clock has stopped. */
function publishing() {
  let number = 0;
  return async (server) => {
    const published = [];
    const started = performance.now();
    async function keepPublishing() {
      while (performance.now() - started < LOAD.ms) {
        const bundle = bundleOf(`fresh-${number++}`, "1.0.0");
        await publish(server, bundle);
        published.push(bundle);
      }
    }
    await Promise.all(Array.from({ length: LOAD.connections }, keepPublishing));
    const rate = (published.length * 1000) / (performance.now() - started);
    for (const { path, tarball } of published) assert.ok(tarball.equals(await server.send(path)), `${path} differs`);
    return rate;
  };
}

/** The ratio is to the first server, and the memory is the most that a server has taken since it started. */
async function compare(title, servers, rateOf) {
  const contenders = Object.fromEntries(Object.entries(servers).map(([name, server]) => [name, () => rateOf(server)]));
  await alternate(contenders, 1);
  const samples = await alternate(contenders, ROUNDS);
  const base = median(Object.values(samples)[0]);
  const rows = Object.entries(samples).map(([name, rates]) => {
    const row = {
      "median a second": Math.round(median(rates)),
      spread: `${Math.round(Math.min(...rates))}–${Math.round(Math.max(...rates))}`,
      "peak MiB": Math.round(peakMemoryOf(servers[name].pid) ?? NaN),
      ratio: Number((median(rates) / base).toFixed(2)),
      ...(samples[BARE] && { "of the limit": Number((median(rates) / median(samples[BARE])).toFixed(2)) }),
    };
    return [name, row];
  });
  console.log(`\n${title}, on ${LOAD.connections} connections`);
  console.table(Object.fromEntries(rows));
}
