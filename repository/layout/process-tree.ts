// A shell does not pass signals on to its children, so they are looked up and signalled one by one. A process group
// would be simpler, but would cut a script off from the terminal.
import { type ChildProcess, spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { breadthFirst } from "../../resolver/model/graph.js";

const GRACE_MS = 2000;
const POLL_MS = 20;

/** Asks a process and its descendants to end, and kills any that still run after a grace period. */
export async function endProcessTree(child: ChildProcess): Promise<void> {
  const { pid, exitCode, signalCode } = child;
  // The id of a process that has ended may have been reused.
  if (pid !== undefined && exitCode === null && signalCode === null) {
    if (process.platform === "win32") spawnSync("taskkill", ["/pid", String(pid), "/t", "/f"], { stdio: "ignore" });
    else await terminate(pid);
  }
  // A descendant that has left the tree may still hold the pipes open.
  child.stdout?.destroy();
  child.stderr?.destroy();
}

async function terminate(top: number): Promise<void> {
  let living = [...withDescendants([top])].filter((pid) => send("SIGTERM", pid));
  for (let waited = 0; living.length > 0 && waited < GRACE_MS; waited += POLL_MS) {
    await sleep(POLL_MS);
    living = living.filter((pid) => send(0, pid));
  }
  if (living.length > 0) for (const pid of withDescendants(living)) send("SIGKILL", pid);
}

/** Returns whether the process is still there. */
function send(signal: NodeJS.Signals | 0, pid: number): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

function withDescendants(pids: Iterable<number>): Set<number> {
  const children = new Map<number, number[]>();
  for (const line of processTable()) {
    const [pid, parent] = line.trim().split(/\s+/).map(Number);
    if (pid && parent) children.set(parent, [...(children.get(parent) ?? []), pid]);
  }
  return breadthFirst(pids, (pid) => children.get(pid) ?? []);
}

/** A line for each process, which starts with its id and its parent's. Small Linux images have no `ps`. */
function processTable(): string[] {
  if (process.platform !== "linux") {
    const { error, stdout } = spawnSync("ps", ["-A", "-o", "pid=", "-o", "ppid="], { encoding: "utf8" });
    return error ? [] : stdout.split("\n");
  }
  return readdirSync("/proc").flatMap((name) => {
    try {
      return /^\d+$/.test(name) ? readFileSync(`/proc/${name}/stat`, "utf8").replace(/\(.*\) \S/s, "") : [];
    } catch {
      return [];
    }
  });
}
