// A shell does not pass signals on to its children, so they are looked up and signalled one by one. A process group
// would be simpler, but would cut a script off from the terminal.
import { type ChildProcess, spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { breadthFirst } from "../../resolver/model/graph.js";
import { KEYBOARD_SIGNALS } from "./signal-relay.js";

const GRACE_MS = 2000;
const POLL_MS = 20;

/** A child and its descendants. Those that it has seen stay in it when their parents end. */
export class ProcessTree {
  readonly #children = new Map<number, Set<number>>();
  /** The id of a process that has ended may be reused. */
  readonly #ended = new Set<number>();

  constructor(private readonly top: ChildProcess) {}

  /** Asks all to end, and kills any that still run after a grace period. */
  async end(): Promise<void> {
    const asked = this.#sendToAll("SIGTERM");
    const isAnyRunning = (): boolean => asked.some((pid) => this.#isRunning(pid));
    for (let waited = 0; waited < GRACE_MS && isAnyRunning(); waited += POLL_MS) await sleep(POLL_MS);
    if (isAnyRunning()) this.#sendToAll("SIGKILL");
  }

  /**
   * A keyboard's signal goes to all at once, as from a terminal: a shell that gets one waits for its command. Any other
   * reaches a process once its parent has ended, so that a server can stop its own workers. All are then waited for.
   */
  async pass(signal: NodeJS.Signals): Promise<void> {
    if (KEYBOARD_SIGNALS.includes(signal) || process.platform === "win32") return void this.#sendToAll(signal);
    const passDownFrom = async (pid: number): Promise<void> => {
      this.#send(signal, pid);
      while (this.#isRunning(pid)) await sleep(POLL_MS);
      await Promise.all(Array.from(this.#children.get(pid) ?? [], passDownFrom));
    };
    const [top] = this.#survey();
    if (top !== undefined) await passDownFrom(top);
  }

  /** Returns those that may still run. Windows has no signals, and ends them at once. */
  #sendToAll(signal: NodeJS.Signals): number[] {
    if (process.platform !== "win32") return [...this.#survey()].filter((pid) => this.#send(signal, pid));
    const { pid, exitCode, signalCode } = this.top;
    const isRunning = pid !== undefined && (exitCode ?? signalCode) === null;
    if (isRunning) spawnSync("taskkill", ["/pid", String(pid), "/t", "/f"], { stdio: "ignore" });
    return [];
  }

  /** The tree as it is now, from the top down. */
  #survey(): Set<number> {
    const { pid: top, exitCode, signalCode } = this.top;
    if (top === undefined) return new Set();
    if ((exitCode ?? signalCode) !== null) this.#ended.add(top);
    const current = childrenByParent();
    return breadthFirst([top], (pid) => {
      const born = this.#ended.has(pid) ? [] : (current.get(pid) ?? []);
      const children = new Set([...(this.#children.get(pid) ?? []), ...born]);
      this.#children.set(pid, children);
      return children;
    });
  }

  #isRunning(pid: number): boolean {
    // An orphan stays a zombie for good where the first process of a container does not collect it.
    if (!this.#send(0, pid) || statusOf(pid)?.state === "Z") this.#ended.add(pid);
    return !this.#ended.has(pid);
  }

  /** Returns whether the process is still there. */
  #send(signal: NodeJS.Signals | 0, pid: number): boolean {
    try {
      return !this.#ended.has(pid) && process.kill(pid, signal);
    } catch {
      return false;
    }
  }
}

function childrenByParent(): Map<number, number[]> {
  const children = new Map<number, number[]>();
  for (const [pid, parent] of processTable()) {
    if (pid && parent) children.set(parent, [...(children.get(parent) ?? []), pid]);
  }
  return children;
}

/** The id of each process, and its parent's. Small Linux images have no `ps`. */
function processTable(): (number | undefined)[][] {
  if (process.platform === "linux") {
    const pids = readdirSync("/proc").map(Number).filter(Number.isInteger);
    return pids.map((pid) => [pid, statusOf(pid)?.parent]);
  }
  const { error, stdout } = spawnSync("ps", ["-A", "-o", "pid=", "-o", "ppid="], { encoding: "utf8" });
  return error ? [] : stdout.split("\n").map((line) => line.trim().split(/\s+/).map(Number));
}

/** Undefined but on Linux. */
function statusOf(pid: number): { state: string | undefined; parent: number } | undefined {
  try {
    const [state, parent] = readFileSync(`/proc/${pid}/stat`, "utf8").replace(/.*\) /s, "").split(" ");
    return { state, parent: Number(parent) };
  } catch {
    return undefined;
  }
}
