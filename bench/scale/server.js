import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { buffer } from "node:stream/consumers";
import { create } from "tar";
import { peakMemoryOf } from "../harness/measure.js";
import { isolated, ROOKERY } from "../harness/peers.js";
import { contentOf } from "./text.js";

const TOKEN = "token-of-the-benchmark";

/** Starts `rookery serve`. `ms` is how long it took to listen. */
export async function serve({ data, database, flags = [] }) {
  const args = [ROOKERY, "serve", "--port", "0", "--data", data, ...(database ? ["--database", database] : [])];
  const env = { ...isolated(data), ROOKERY_ADMIN_TOKEN: TOKEN };
  const started = performance.now();
  const child = spawn(process.execPath, [...args, ...flags], { env, stdio: ["ignore", "pipe", "pipe"] });
  const closed = once(child, "close");
  let lastLogged = "";
  child.stderr.on("data", (chunk) => (lastLogged = chunk));
  const { value: line } = await createInterface(child.stdout)[Symbol.asyncIterator]().next();
  const ms = performance.now() - started;
  const [url] = /http:\S+/.exec(line ?? "") ?? [];
  if (!url) {
    await closed;
    throw new Error(`The server did not start:\n${lastLogged}`);
  }

  /** As the administrator, unless `headers` say otherwise. */
  async function request(path, { headers = { authorization: `Bearer ${TOKEN}` }, ...options } = {}) {
    const sent = performance.now();
    const response = await fetch(`${url}/${path}`, { ...options, headers });
    const body = Buffer.from(await response.arrayBuffer());
    const ms = performance.now() - sent;
    assert.ok(response.ok, `${path} gave ${response.status}: ${response.ok || body}`);
    return { ms, body, json: () => JSON.parse(body) };
  }

  function put(path, json) {
    const headers = { authorization: `Bearer ${TOKEN}`, "content-type": "application/json" };
    return request(path, { method: "PUT", headers, body: JSON.stringify(json) });
  }

  async function publish(number, version) {
    const { manifest, readme } = contentOf(number, version);
    mkdirSync(join(data, "package"), { recursive: true });
    writeFileSync(join(data, "package/package.json"), JSON.stringify(manifest));
    writeFileSync(join(data, "package/README.md"), readme);
    const tarball = await buffer(create({ cwd: data, gzip: true }, ["package"]));
    const path = `-/rookery/v1/bundles/${manifest.name}/${version}`;
    return { ...(await request(path, { method: "PUT", body: tarball })), tarball };
  }

  async function stop() {
    child.kill();
    await closed;
  }

  return { url, ms, request, put, publish, stop, mib: () => peakMemoryOf(child.pid) ?? NaN };
}
