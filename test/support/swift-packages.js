// Debian's packages of Swift's servers and of memcached each set up a system service. So only Swift's library is
// installed, which holds all of its code, and memcached is just unpacked.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { openApt, unpackDebian } from "./apt.js";

const UNPACKED = fileURLToPath(new URL("../../node_modules/.cache/memcached", import.meta.url));

export const MEMCACHED = join(UNPACKED, "usr/bin/memcached");
/** Debian's own, since no other Python sees its libraries. */
export const PYTHON = "/usr/bin/python3";

export function hasSwift() {
  const succeeds = (command, ...args) => spawnSync(command, args).status === 0;
  return succeeds(PYTHON, "-c", "import swift") && succeeds(MEMCACHED, "--version");
}

export function installSwift() {
  if (hasSwift()) return;
  console.error("Installing python3-swift and the libraries of memcached with apt-get");
  const apt = openApt("The tests of S3 run on Swift");
  apt("satisfy", "--no-install-recommends", "python3-swift", ...unpackDebian("memcached", UNPACKED));
}
