// The disk that the servers write to. `wrap(command)` gives a command that sees it at `folder`, and `fill(pids)` gives
// the function that makes room again.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { rm, writeFile } from "node:fs/promises";

const SIZE_MIB = 256;

/** Falls back on a file-size limit where the machine does not let us mount. */
export async function openDisk(scope, { mount }) {
  const folder = scope.temporaryFolder();
  if (!mount) return limitedDisk(folder, "no mount was asked for");

  // The mount is in a namespace of its own, and so goes with the last process in there. `cat` ends when we do.
  const script = `mount -t tmpfs -o size=${SIZE_MIB}m tmpfs "$0" && echo mounted && exec cat`;
  const holder = spawn("unshare", ["--mount", "sh", "-c", script, folder]);
  let refusal = "";
  holder.stderr.on("data", (chunk) => (refusal += chunk));
  const ended = once(holder, "close").catch((error) => (refusal = error.message));
  scope.defer(() => (holder.stdin.end(), ended));
  const mounted = await Promise.race([once(holder.stdout, "data").then(() => true), ended.then(() => false)]);
  return mounted ? mountedDisk(folder, holder.pid) : limitedDisk(folder, refusal.trim());
}

function mountedDisk(folder, holder) {
  const ballast = `/proc/${holder}/root${folder}/ballast`;
  return {
    description: `a tmpfs of ${SIZE_MIB} MiB, which is filled`,
    folder,
    wrap: (command) => ["nsenter", `--target=${holder}`, "--mount", ...command],
    async fill() {
      try {
        await writeFile(ballast, Array(SIZE_MIB + 1).fill(Buffer.alloc(2 ** 20)));
      } catch (error) {
        if (error.code === "ENOSPC") return () => rm(ballast);
        throw error;
      }
      throw new Error(`${folder} did not fill`);
    },
  };
}

function limitedDisk(folder, reason) {
  function limit(pids, bytes) {
    for (const pid of pids) execFileSync("prlimit", [`--pid=${pid}`, `--fsize=${bytes}:`]);
  }
  return {
    description: `not filled: a file-size limit on the servers stands in for that (${reason})`,
    folder,
    wrap: (command) => command,
    async fill(pids) {
      limit(pids, 0);
      return async () => limit(pids, "unlimited");
    },
  };
}
