import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import express from "express";
import { installedTreeOf } from "../../../bench/harness/installed-tree.js";
import { createHandler, startServer } from "../../../dist/server/index.js";
import { ACME, LARGE_GRAPH, RESTRICTED } from "./acme.js";
import { addHistory } from "./history.js";
import { MARKED_UP, MARKUP } from "./markup.js";
import { realPackages } from "./real.js";
import { packDescribed, packInstalled } from "./tarballs.js";

const ADMIN_TOKEN = "token-of-the-seed";
const ADMIN = "-/rookery/v1/admin";

/** `dev` owns the acme bundles, the restricted one among them, and `guest` owns nothing. */
export const USERS = {
  admin: { name: "admin", password: "password-of-admin" },
  dev: { name: "dev", password: "password-of-dev" },
  guest: { name: "guest", password: "password-of-guest" },
};

/** The built server, with no bundles. Its `url` ends with the prefix of its public URL, or the path of its mount. */
export async function startEmptyServer({ prefix, mount, ...options } = {}) {
  const data = mkdtempSync(join(tmpdir(), "rookery-browser-"));
  const port = prefix ? await freePort() : 0;
  const publicUrl = prefix && `http://127.0.0.1:${port}${prefix}`;
  const onError = (error) => console.error(error);
  const common = { data, adminToken: ADMIN_TOKEN, onError, ...options };
  const server = await (mount ? startMounted(mount, common) : startServer({ port, publicUrl, ...common }));
  const url = publicUrl ?? server.url;

  async function send(method, path, content, token = ADMIN_TOKEN) {
    const isTarball = Buffer.isBuffer(content);
    const type = isTarball ? "application/octet-stream" : "application/json";
    const headers = { authorization: `Bearer ${token}`, "content-type": type };
    const body = isTarball ? content : JSON.stringify(content);
    const response = await fetch(`${url}/${path}`, { method, headers, body });
    if (!response.ok) throw new Error(`${method} ${path} gave ${response.status}: ${await response.text()}`);
    return response.json();
  }
  async function close() {
    await server.close();
    rmSync(data, { recursive: true, force: true });
  }
  return { url, data, send, close };
}

async function startMounted(path, options) {
  const handler = await createHandler(options);
  const host = express().use(path, handler).listen(0, "127.0.0.1");
  await once(host, "listening");
  async function close() {
    await handler.close();
    host.close().closeAllConnections();
  }
  return { url: `http://127.0.0.1:${host.address().port}${path}`, close };
}

/** The built server, with the users, the bundles of this folder, and express's tree or with `real` over 500 packages. */
export async function startSeededServer({ largeGraph = false, real = false, ...options } = {}) {
  const server = await startEmptyServer(options);
  try {
    await seed(server, { largeGraph, real });
    return server;
  } catch (error) {
    await server.close();
    throw error;
  }
}

async function seed({ send, data }, { largeGraph, real }) {
  await send("PUT", `${ADMIN}/users/admin/password`, { password: USERS.admin.password });
  for (const user of [USERS.dev, USERS.guest]) {
    await send("POST", `${ADMIN}/users`, { ...user, email: `${user.name}@example.com` });
  }
  const { token } = await send("POST", `${ADMIN}/tokens`, { user: "dev", label: "release" });

  function publish({ manifest, tarball, tag = "latest", access = "public" }, as) {
    const path = `-/rookery/v1/bundles/${manifest.name}/${manifest.version}?tag=${tag}&access=${access}`;
    return send("PUT", path, tarball, as);
  }
  async function deprecate(name, version, deprecated) {
    const { _rev } = await send("GET", name);
    await send("PUT", name, { _rev, versions: { [version]: { deprecated } } });
  }
  for (const bundle of largeGraph ? LARGE_GRAPH : []) await publish(packDescribed(bundle));
  const installed = real ? realPackages() : installedTreeOf("express").reverse().map(packInstalled);
  for await (const bundle of installed) await publish(bundle);
  for (const bundle of MARKED_UP) await publish(packDescribed(bundle));
  for (const bundle of [...ACME, RESTRICTED]) await publish(packDescribed(bundle), token);
  await deprecate("acme.lint", "1.0.0", "It misses shadowed routes. Use 1.1.0 or later.");
  await deprecate("markup", "1.0.1", MARKUP);
  addHistory(data);
}

/** A public URL names its port, which must so be known before the server starts. */
async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  return port;
}
