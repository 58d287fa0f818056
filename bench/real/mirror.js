// A plain registry of real packages on loopback. It answers from memory, and has npm fetch what it lacks.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { setTimeout } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { fetchSpecs, readIndex } from "./npm-cache.js";

/** What npm's registry keeps of a version in its abbreviated metadata. */
const INSTALL_FIELDS = `name version deprecated dependencies optionalDependencies devDependencies bundleDependencies
  peerDependencies peerDependenciesMeta acceptDependencies bin directories engines os cpu libc funding`.split(/\s+/);
const GATHER_MISSES_MS = 300;

/** `asked` has the path of each request that was answered. The first request for a path is slow, so warm up first. */
export async function startMirror() {
  let files = readIndex();
  const replies = new Map();
  const asked = [];

  let batch;
  function fetchMissing(path) {
    batch ??= { specs: new Set(), done: setTimeout(GATHER_MISSES_MS).then(fetchBatch) };
    const [name, file] = path.split("/-/");
    batch.specs.add(file ? `${name}@${file.slice(name.split("/").at(-1).length + 1, -".tgz".length)}` : name);
    return batch.done;
  }
  async function fetchBatch() {
    const { specs } = batch;
    batch = undefined;
    await fetchSpecs([...specs]);
    files = readIndex();
  }

  async function replyFor(path, origin) {
    if (path.startsWith("-/")) return undefined;
    if (!files.has(path)) await fetchMissing(path);
    if (!files.has(path)) return undefined;
    const bytes = readFileSync(files.get(path));
    if (path.endsWith(".tgz")) return { type: "application/octet-stream", body: bytes };
    const body = Buffer.from(JSON.stringify(abbreviated(JSON.parse(bytes), origin)));
    const etag = `"${createHash("sha1").update(body).digest("hex")}"`;
    return { type: "application/json", body, gzipped: gzipSync(body), etag };
  }

  const server = createServer(async ({ url, headers }, response) => {
    const path = decodeURIComponent(url.slice(1));
    // A tarball is the same for all, while metadata names the host that was asked.
    const key = path.endsWith(".tgz") ? path : `${headers.host} ${path}`;
    if (!replies.has(key)) replies.set(key, replyFor(path, `http://${headers.host}`));
    const reply = await replies.get(key);
    if (!reply) return response.writeHead(404).end();
    asked.push(path);
    const { type, etag, gzipped } = reply;
    if (etag && headers["if-none-match"] === etag) return response.writeHead(304, { etag }).end();
    const isGzipped = gzipped && /gzip/.test(headers["accept-encoding"]);
    const body = isGzipped ? gzipped : reply.body;
    response.writeHead(200, {
      "content-type": type,
      "content-length": body.length,
      // As npm's registry allows.
      "cache-control": "public, max-age=300",
      ...(etag && { etag }),
      ...(isGzipped && { "content-encoding": "gzip" }),
    });
    response.end(body);
  });
  // A busy client may come back to a connection just as the default of five seconds closes it.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}/`;
  return { url, asked, close: () => server.close().closeAllConnections() };
}

function abbreviated({ name, versions, time, "dist-tags": tags }, origin) {
  const entries = Object.entries(versions).map(([version, manifest]) => {
    const { scripts = {}, hasInstallScript, dist } = manifest;
    const tarball = `${origin}/${name}/-/${name.split("/").at(-1)}-${version}.tgz`;
    const kept = {
      ...Object.fromEntries(INSTALL_FIELDS.map((field) => [field, manifest[field]])),
      hasInstallScript:
        hasInstallScript || ["preinstall", "install", "postinstall"].some((key) => scripts[key]) || undefined,
      dist: { ...dist, tarball },
    };
    return [version, kept];
  });
  return { name, "dist-tags": tags, versions: Object.fromEntries(entries), modified: time?.modified };
}
