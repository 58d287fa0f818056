// Each server is a process of its own, and each registry logs its requests to a file as JSON.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { Agent, createServer, request } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { isolated, peer, ROOKERY } from "../harness/peers.js";

const TOKEN = "token-of-the-benchmark";
const START_MS = 60_000;
const ANSWER_MS = 60_000;
const ADDED_BY_NODE = ["connection", "date", "keep-alive"];

export async function startRookery(folder, flags = []) {
  const port = await freePort();
  const args = [ROOKERY, "serve", "--port", port, "--data", join(folder, "data"), ...flags];
  // It answers a ping before it knows its token.
  const probe = ["-/whoami", { headers: { authorization: `Bearer ${TOKEN}` } }];
  return { ...(await start(folder, port, args, { ROOKERY_ADMIN_TOKEN: TOKEN }, probe)), token: TOKEN };
}

/** Its `copy` has it answer a request as another server does, with the same headers and body. */
export async function startBare(folder) {
  const port = await freePort();
  const server = await start(folder, port, [fileURLToPath(new URL("bare.js", import.meta.url)), port]);
  async function copy(other, path, headers) {
    const [response] = await once(request(`${other.url}/${path}`, { headers, agent: false }).end(), "response");
    const fields = Object.entries(response.headers).filter(([name]) => !ADDED_BY_NODE.includes(name));
    const reply = { "reply-headers": JSON.stringify(Object.fromEntries(fields)) };
    await server.send(path, { method: "PUT", headers: reply, body: await buffer(response) });
  }
  return { ...server, copy };
}

export async function startVerdaccio(folder) {
  const port = await freePort();
  const config = {
    storage: "storage",
    auth: { htpasswd: { file: "htpasswd" } },
    packages: { "**": { access: "$all", publish: "$authenticated" } },
    web: { enable: false },
    log: { type: "stdout", format: "json", level: "http" },
  };
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "config.yaml"), JSON.stringify(config));
  const args = [peer("verdaccio"), "--config", join(folder, "config.yaml"), "--listen", `127.0.0.1:${port}`];
  const server = await start(folder, port, args, { NODE_ENV: "production" });
  try {
    const body = JSON.stringify({ name: "publisher", password: TOKEN });
    const headers = { "content-type": "application/json" };
    const login = await server.send("-/user/org.couchdb.user:publisher", { method: "PUT", headers, body });
    return { ...server, token: JSON.parse(login).token };
  } catch (error) {
    await server.stop();
    throw error;
  }
}

async function start(folder, port, args, variables, probe = ["-/ping"]) {
  const url = `http://127.0.0.1:${port}`;
  mkdirSync(folder, { recursive: true });
  const log = openSync(join(folder, "log"), "a");
  const env = { ...isolated(folder, url), ...variables };
  const child = spawn(process.execPath, args, { cwd: folder, env, stdio: ["ignore", log, log] });
  closeSync(log);
  const closed = once(child, "close");
  // With a timeout, the agent drops an idle connection before the server does.
  const agent = new Agent({ keepAlive: true, timeout: ANSWER_MS });

  /** Resolves to the body as it was sent, and rejects unless the request succeeds. */
  async function send(path, { body, ...options } = {}) {
    const sent = request(`${url}/${path}`, { ...options, agent, signal: AbortSignal.timeout(ANSWER_MS) });
    const [response] = await once(sent.end(body), "response");
    const answer = await buffer(response);
    if (response.statusCode >= 300) assert.fail(`${url}/${path} gave ${response.statusCode}: ${answer}`);
    return answer;
  }

  async function stop() {
    agent.destroy();
    child.kill();
    await closed;
  }

  const deadline = performance.now() + START_MS;
  while (!(await send(...probe).catch(() => undefined))) {
    if (child.exitCode !== null || performance.now() > deadline) {
      await stop();
      throw new Error(`${args.join(" ")} did not start`);
    }
    await sleep(100);
  }
  return { url, folder, pid: child.pid, send, stop };
}

async function freePort() {
  const probe = createServer();
  await once(probe.listen(0, "127.0.0.1"), "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  return String(port);
}
