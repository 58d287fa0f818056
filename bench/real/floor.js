// node floor.js REGISTRY PLAN_FILE STORE [NODE_MODULES]
// The least that Node can do with the same requests, on every core: fetch and parse the metadata, and fetch, hash,
// unpack and link the tarballs. It resolves nothing, checks no path and survives no crash.
import { createHash } from "node:crypto";
import { existsSync, linkSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { Agent, get } from "node:http";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { isMainThread, Worker, workerData } from "node:worker_threads";
import { gunzipSync } from "node:zlib";

const CONNECTIONS = 64;
const threads = availableParallelism();
const [registry, planFile, store, modules] = process.argv.slice(2);
if (isMainThread) {
  for (let share = 1; share < threads; share++)
    new Worker(new URL(import.meta.url), { argv: process.argv.slice(2), workerData: share });
}

const agent = new Agent({ keepAlive: true, maxSockets: CONNECTIONS / threads });
const download = (path) =>
  new Promise((resolve, reject) => {
    get(new URL(path, registry), { agent, headers: { "accept-encoding": "gzip" } }, (reply) => {
      if (reply.statusCode !== 200) reject(new Error(`${path}: ${reply.statusCode}`));
      const chunks = [];
      reply.on("data", (chunk) => chunks.push(chunk)).on("end", () => resolve(Buffer.concat(chunks)));
    }).on("error", reject);
  });

function placeAll(folder, paths, place) {
  for (const parent of new Set(paths.map(dirname))) mkdirSync(join(folder, parent), { recursive: true });
  for (const path of paths) place(path, join(folder, path));
}

function unpack(tar, folder) {
  const files = new Map();
  const field = (start, length) => tar.toString("latin1", start, start + length).replace(/\0.*/s, "");
  for (let at = 0, size; tar[at]; at += 512 + Math.ceil(size / 512) * 512) {
    size = parseInt(field(at + 124, 12), 8);
    const path = join(field(at + 345, 130), field(at, 100));
    if ("0".includes(field(at + 156, 1))) files.set(path, tar.subarray(at + 512, at + 512 + size));
  }
  placeAll(folder, [...files.keys()], (path, to) => writeFileSync(to, files.get(path)));
  writeFileSync(`${folder}.json`, JSON.stringify([...files.keys()]));
}

const plan = JSON.parse(readFileSync(planFile, "utf8"));
await Promise.all(
  plan.map(async (path, index) => {
    if (index % threads !== (workerData ?? 0)) return;
    if (!path.endsWith(".tgz")) {
      const body = await download(path.replace("/", "%2f"));
      return JSON.parse(body[0] === 0x1f ? gunzipSync(body) : body);
    }
    const name = path.replaceAll("/", "+");
    if (!existsSync(join(store, `${name}.json`))) {
      const tarball = await download(path);
      createHash("sha512").update(tarball).digest();
      unpack(gunzipSync(tarball), join(store, name));
    }
    const files = JSON.parse(readFileSync(join(store, `${name}.json`), "utf8"));
    placeAll(join(modules, name), files, (file, to) => linkSync(join(store, name, file), to));
  }),
);
agent.destroy();
