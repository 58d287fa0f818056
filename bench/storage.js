// npm run bench:storage
// What the metadata cache saves, and how much memory a large download takes. It fails where a promise is broken.
import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { appendFileSync, createReadStream, mkdirSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { create } from "tar";
import { alternate, inTemporaryFolder, measure, printComparison, printMachine } from "./harness/measure.js";
import { isolated, ROOKERY } from "./harness/peers.js";

const MiB = 1024 * 1024;
const [NAMES, VERSIONS, ROUNDS] = [500, 40, 5];
const [TARBALL_MIB, MAX_MEMORY_MIB] = [200, 150];

/** By path: metadata as a buffer, or the path of a tarball. */
const served = new Map();
let requests = 0;
const server = createServer(({ url, headers }, response) => {
  requests++;
  const content = served.get(url);
  if (!content) response.writeHead(404).end();
  else if (typeof content === "string") createReadStream(content).pipe(response);
  else if (headers["if-none-match"] === '"same"') response.writeHead(304).end();
  else response.writeHead(200, { etag: '"same"' }).end(content);
});
await once(server.listen(0, "127.0.0.1"), "listening");
const registry = `http://127.0.0.1:${server.address().port}/`;

printMachine();
try {
  await inTemporaryFolder(compareResolves);
  await inTemporaryFolder(downloadLargeTarball);
} finally {
  server.close();
}

async function compareResolves(warmHome) {
  const integrity = `sha512-${createHash("sha512").digest("base64")}`;
  for (let index = 0; index < NAMES; index++) {
    const children = [1, 2, 3, 4].map((offset) => 4 * index + offset).filter((child) => child < NAMES);
    const dependencies = Object.fromEntries(children.map((child) => [`name${child}`, "^1"]));
    const versions = Array.from({ length: VERSIONS }, (_, minor) => `1.${minor}.0`);
    serve(`name${index}`, versions, { dependencies, dist: { integrity } });
  }
  async function resolve(home, expectedRequests, ...flags) {
    const run = await rookery(home, "resolve", "name0", "--json", ...flags);
    assert.equal(Object.keys(JSON.parse(run.stdout).nodes).length, NAMES);
    assert.equal(run.columns.requests, expectedRequests);
    return run;
  }
  await resolve(warmHome, NAMES);
  const contenders = {
    cold: () => inTemporaryFolder((home) => resolve(home, NAMES)),
    warm: () => resolve(warmHome, NAMES),
    "warm, --offline": () => resolve(warmHome, 0, "--offline"),
  };
  printComparison(`Resolving ${NAMES} names, from start to exit`, await alternate(contenders, ROUNDS));
}

async function downloadLargeTarball(folder) {
  const manifest = { name: "large", version: "1.0.0", bin: "bin.js" };
  const [source, file] = [join(folder, "package"), join(folder, "large.tgz")];
  mkdirSync(source);
  writeFileSync(join(source, "package.json"), JSON.stringify(manifest));
  writeFileSync(join(source, "bin.js"), 'console.log(require("fs").statSync(`${__dirname}/noise`).size);');
  for (let mib = 0; mib < TARBALL_MIB; mib++) appendFileSync(join(source, "noise"), randomBytes(MiB));
  await create({ file, cwd: folder, gzip: { level: 1 } }, ["package"]);
  assert.ok(statSync(file).size >= TARBALL_MIB * MiB);
  const hash = createHash("sha512");
  for await (const chunk of createReadStream(file)) hash.update(chunk);
  served.set("/large.tgz", file);
  const dist = { tarball: `${registry}large.tgz`, integrity: `sha512-${hash.digest("base64")}` };
  serve("large", ["1.0.0"], { ...manifest, dist });

  const samples = await alternate({ run: () => inTemporaryFolder((home) => rookery(home, "run", "large")) }, 3);
  printComparison(`Downloading, checking and storing a tarball of ${TARBALL_MIB} MiB`, samples);
  for (const { stdout, mib } of samples.run) {
    assert.equal(Number(stdout), TARBALL_MIB * MiB);
    if (Number.isNaN(mib)) console.log("Memory is measured only on Linux.");
    else assert.ok(mib < MAX_MEMORY_MIB, `It took ${Math.round(mib)} MiB of memory`);
  }
}

function serve(name, versions, manifest) {
  const entries = versions.map((version) => [version, { ...manifest, name, version }]);
  const metadata = { name, "dist-tags": { latest: versions.at(-1) }, versions: Object.fromEntries(entries) };
  served.set(`/${name}`, Buffer.from(JSON.stringify(metadata)));
}

async function rookery(home, ...args) {
  const before = requests;
  const run = await measure([process.execPath, ROOKERY, ...args], { cwd: home, env: isolated(home, registry) });
  return { ...run, columns: { requests: requests - before } };
}
