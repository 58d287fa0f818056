// A real PgBouncer on loopback. Debian's package sets up a system service, so it is just unpacked.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { openApt, unpackDebian } from "./apt.js";
import { freePort } from "./postgres.js";

const UNPACKED = fileURLToPath(new URL("../../node_modules/.cache/pgbouncer", import.meta.url));
const PGBOUNCER = join(UNPACKED, "usr/sbin/pgbouncer");

export function installPgBouncer() {
  if (spawnSync(PGBOUNCER, ["--version"]).status === 0) return;
  console.error("Installing the libraries of PgBouncer with apt-get");
  const apt = openApt("The tests of connection pools run on PgBouncer");
  // It also depends on postgresql-common, which is another service.
  const libraries = unpackDebian("pgbouncer", UNPACKED).filter((needed) => needed.startsWith("lib"));
  apt("satisfy", "--no-install-recommends", ...libraries);
}

/**
 * Stands before every database of the PostgreSQL that `url` names. `through` turns a database's URL into the pooled one.
 * @param {string} url
 * @param {Record<string, string | number>} settings Those of pgbouncer.ini.
 */
export async function startPgBouncer(url, settings) {
  installPgBouncer();
  const { hostname, port: behind, username, password } = new URL(url);
  // It refuses to run as root, and root's own temporary folder may be one that no other user can enter.
  const user = process.getuid() === 0 ? { user: "nobody" } : {};
  const folder = mkdtempSync("/tmp/rookery-pgbouncer-");
  chmodSync(folder, 0o755);
  const port = await freePort();
  const place = { listen_addr: hostname, listen_port: port, unix_socket_dir: "" };
  const all = { ...place, ...user, auth_type: "scram-sha-256", auth_file: "users.txt", ...settings };
  const lines = Object.entries(all).map(([name, value]) => `${name} = ${value}`);
  const ini = ["[databases]", `* = host=${hostname} port=${behind}`, "[pgbouncer]", ...lines, ""];
  writeFileSync(join(folder, "pgbouncer.ini"), ini.join("\n"));
  writeFileSync(join(folder, "users.txt"), `"${username}" "${password}"\n`);

  const server = spawn(PGBOUNCER, ["pgbouncer.ini"], { cwd: folder, env: {}, stdio: ["ignore", "ignore", "pipe"] });
  function abandon() {
    server.kill("SIGKILL");
    rmSync(folder, { recursive: true, force: true });
  }
  process.on("exit", abandon);
  await new Promise((resolve, reject) => {
    let log = "";
    server.stderr.on("data", (chunk) => (log += chunk).includes("process up") && resolve(undefined));
    server.on("error", reject).on("close", () => reject(new Error(`PgBouncer did not start:\n${log}`)));
  });
  return {
    /** @param {string} direct */
    through: (direct) => direct.replace(`:${behind}/`, `:${port}/`),
    async close() {
      process.off("exit", abandon);
      abandon();
      await once(server, "close");
    },
  };
}
