// A real PostgreSQL on loopback.
import { execFile, spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { chownSync, cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import pg from "pg";
import { condaPrefix } from "./conda.js";

const USER = "rookery";
const PASSWORD = "password-of-the-tests";
/** PostgreSQL refuses to run as root, so root runs it as nobody. */
const OWNER = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;

const run = promisify(execFile);

export const installPostgres = () => condaPrefix("postgresql", 18);

/**
 * Its databases sort by English rules, as most in production do, and it flushes its commits.
 * @param {{ tls?: { cert: string, key: string, ca?: string }, access?: string }} [options] With a PEM certificate and
 * key, it offers TLS, and with `ca` it takes clients' certificates. `access` is its pg_hba.conf, and opens a local socket.
 */
export async function startPostgres({ tls, access } = {}) {
  // Root's own temporary folder may be one that no other user can enter.
  const folder = mkdtempSync(join(OWNER ? "/tmp" : tmpdir(), "rookery-postgres-"));
  const port = await freePort();
  const urlOf = (name) => `postgres://${USER}:${PASSWORD}@127.0.0.1:${port}/${name}`;
  const settings = { listen_addresses: "127.0.0.1", port, unix_socket_directories: "", max_connections: 200 };
  let server;
  let databases = 0;

  async function start() {
    server ??= await launch(folder, settings);
  }

  /** After a crash, the next start has only the write-ahead log to go by. */
  async function stop({ crash = false } = {}) {
    const stopping = server;
    server = undefined;
    if (stopping?.kill(crash ? "SIGQUIT" : "SIGINT")) await once(stopping, "exit");
  }

  async function restart({ crash = false } = {}) {
    await stop({ crash });
    await start();
  }

  /** Gives the URL of a new, empty database. `options` are those of `create database`. */
  async function createDatabase(options = "") {
    const name = `catalog_${++databases}`;
    const client = new pg.Client(urlOf("postgres"));
    await client.connect();
    await client.query(`create database ${name} ${options}`).finally(() => client.end());
    return urlOf(name);
  }

  function abandon() {
    server?.kill("SIGQUIT");
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }

  async function close() {
    process.off("exit", abandon);
    await stop({ crash: true });
    abandon();
  }

  process.on("exit", abandon);
  try {
    await initialise(folder);
    if (tls) {
      const [cert, key] = [writeOwned(folder, "cert.pem", tls.cert), writeOwned(folder, "key.pem", tls.key)];
      Object.assign(settings, { ssl: "on", ssl_cert_file: cert, ssl_key_file: key });
      if (tls.ca) settings.ssl_ca_file = writeOwned(folder, "ca.pem", tls.ca);
    }
    if (access)
      Object.assign(settings, { hba_file: writeOwned(folder, "hba", access), unix_socket_directories: folder });
    await start();
  } catch (error) {
    await close();
    throw error;
  }
  return { port, socketFolder: folder, createDatabase, restart, stop, start, close };
}

async function initialise(folder) {
  // The checkout may be closed to the user who runs the programs.
  cpSync(installPostgres(), join(folder, "programs"), { recursive: true, verbatimSymlinks: true });
  if (OWNER) await run("chown", ["-RP", `${OWNER.uid}:${OWNER.gid}`, folder]);
  const login = [`--username=${USER}`, `--pwfile=${writeOwned(folder, "password", PASSWORD)}`, "--auth=scram-sha-256"];
  const locale = ["--encoding=UTF8", "--locale=C", "--locale-provider=icu", "--icu-locale=en-US"];
  const flags = ["--pgdata=data", "--no-sync", ...login, ...locale];
  await run(join(folder, "programs/bin/initdb"), flags, { ...OWNER, cwd: folder, env: {} });
}

function writeOwned(folder, name, text) {
  const path = join(folder, name);
  writeFileSync(path, text, { mode: 0o600 });
  if (OWNER) chownSync(path, OWNER.uid, OWNER.gid);
  return path;
}

function launch(folder, settings) {
  const flags = ["-D", "data", ...Object.entries(settings).map(([name, value]) => `--${name}=${value}`)];
  const options = { ...OWNER, cwd: folder, env: { LC_ALL: "C" }, stdio: ["ignore", "ignore", "pipe"] };
  const server = spawn(join(folder, "programs/bin/postgres"), flags, options);
  return new Promise((resolve, reject) => {
    let log = "";
    server.stderr.on("data", function awaitReadiness(chunk) {
      log += chunk;
      if (!log.includes("ready to accept connections")) return;
      server.stderr.off("data", awaitReadiness).resume();
      resolve(server);
    });
    server.on("error", reject).on("close", () => reject(new Error(`PostgreSQL did not start:\n${log}`)));
  });
}

/** Below the ports that the system hands out, so that nothing takes this one while the server is down. */
export async function freePort() {
  for (;;) {
    const port = randomInt(20_000, 32_000);
    const probe = createServer().listen(port, "127.0.0.1");
    try {
      await once(probe, "listening");
      await once(probe.close(), "close");
      return port;
    } catch (error) {
      if (error.code !== "EADDRINUSE") throw error;
    }
  }
}
