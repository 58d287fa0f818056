// A shell passes no signal on to what it started. A process group would, but it cuts a script off from the terminal.
import { type ChildProcess, spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { breadthFirst } from "../../resolver/graph.js";

const GRACE_MS = 2000;

/** Asks a process and all below it to end, and kills those that hold out. */
export function endProcessTree(child: ChildProcess): void {
  const { pid } = child;
  const abandon = (): void => {
    child.stdout?.destroy();
    child.stderr?.destroy();
  };
  // The id of one that has ended may be another's by now.
  if (pid === undefined || child.exitCode !== null || child.signalCode !== null) {
    abandon();
    return;
  }
  if (process.platform === "win32") {
    spawnSync("taskkill", ["/pid", String(pid), "/t", "/f"], { stdio: "ignore" });
    return;
  }
  const tree = withDescendants([pid]);
  send("SIGTERM", tree);
  const timer = setTimeout(() => {
    send("SIGKILL", withDescendants(tree));
    abandon();
  }, GRACE_MS);
  child.once("close", () => clearTimeout(timer));
}

function send(signal: NodeJS.Signals, pids: Iterable<number>): void {
  for (const pid of pids) {
    try {
      process.kill(pid, signal);
    } catch {
      // It has ended already.
    }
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
