// A child process and a worker, behind one face.
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import type { Socket } from "node:net";
import { MessageChannel, Worker } from "node:worker_threads";
import { codeOf } from "../../../bundle/errors.js";
import { groupGuard } from "../../processes/group-guard.js";
import type { PluginLaunch } from "./launch.js";
import { portWire, streamWire, type Wire, WIRE_FD } from "./wire.js";

export type RunnerEnd =
  | { readonly kind: "exit"; readonly status: number }
  | { readonly kind: "signal"; readonly signal: string }
  | { readonly kind: "memory" }
  | { readonly kind: "error"; readonly error: unknown };

/** It does not keep the host alive. */
export interface Runner {
  readonly wire: Wire;
  readonly ended: Promise<RunnerEnd>;
  kill(): void;
}

/** V8 aborts when its heap is full, and only its last words tell that from another abort. */
const HEAP_IS_FULL = /heap out of memory|Fatal (?:javascript|process) (?:OOM|out of memory)/i;
/** How long a process that has left the group may hold the pipes open. */
const LAST_OUTPUT_MS = 1000;
const MEMORY_POLL_MS = 50;
/** What Node itself and the young generation take. */
const MEMORY_ALLOWANCE_MB = 128;

export function startProcess({ entry, execArgv, env }: PluginLaunch, label: string, memoryMb?: number): Runner {
  const guard = groupGuard();
  // In a group of its own, it does not get the terminal's Ctrl-C. The label is for those who read `ps`.
  const child = spawn(process.execPath, [...execArgv, entry, label], {
    env,
    stdio: ["ignore", "inherit", "pipe", "pipe"],
    detached: guard !== undefined,
    windowsHide: true,
  });
  const { pid } = child;
  if (pid === undefined) {
    const ended = new Promise<RunnerEnd>((resolve) => child.on("error", (error) => resolve({ kind: "error", error })));
    return { wire: { send: () => undefined, listen: () => undefined }, ended, kill: () => undefined };
  }
  const killGroup = guard?.(pid);
  const kill = (): void => void child.kill("SIGKILL");
  const [stderr, pipe] = [child.stderr as Socket, child.stdio[WIRE_FD] as Socket];
  let isOutOfMemory = false;
  let saidHeapIsFull = false;
  stderr.on("error", () => undefined);
  stderr.on("data", (chunk: Buffer) => {
    saidHeapIsFull ||= HEAP_IS_FULL.test(chunk.toString("latin1"));
    process.stderr.write(chunk);
  });
  const watch = watchMemory(pid, memoryMb, () => {
    isOutOfMemory = true;
    kill();
  });
  const ended = new Promise<RunnerEnd>((resolve) => {
    let lastOutput: NodeJS.Timeout | undefined;
    child.on("error", () => undefined);
    child.once("exit", () => {
      clearInterval(watch);
      killGroup?.();
      lastOutput = setTimeout(() => [stderr, pipe].forEach((each) => each.destroy()), LAST_OUTPUT_MS);
    });
    child.once("close", (status, signal) => {
      clearTimeout(lastOutput);
      if (isOutOfMemory || (saidHeapIsFull && signal !== "SIGKILL" && status !== 0)) resolve({ kind: "memory" });
      else resolve(signal ? { kind: "signal", signal } : { kind: "exit", status: status ?? 0 });
    });
  });
  for (const each of [child, stderr, pipe]) each.unref();
  return { wire: streamWire(pipe), ended, kill };
}

/** Buffers are outside the heap, and a busy plugin could not report them. So Linux is asked for the whole process. */
function watchMemory(pid: number, memoryMb: number | undefined, onExcess: () => void): NodeJS.Timeout | undefined {
  if (memoryMb === undefined || process.platform !== "linux") return undefined;
  const mostKb = (2 * memoryMb + MEMORY_ALLOWANCE_MB) * 1024;
  return setInterval(() => {
    try {
      const status = readFileSync(`/proc/${String(pid)}/status`, "latin1");
      if (Number(/^RssAnon:\s*(\d+)/m.exec(status)?.[1]) > mostKb) onExcess();
    } catch {
      // It has just ended.
    }
  }, MEMORY_POLL_MS).unref();
}

export function startWorker({ entry, execArgv, env }: PluginLaunch, label: string, memoryMb?: number): Runner {
  const { port1: ours, port2: port } = new MessageChannel();
  const worker = new Worker(entry, {
    name: label,
    execArgv,
    env,
    workerData: { port },
    transferList: [port],
    resourceLimits: memoryMb === undefined ? {} : { maxOldGenerationSizeMb: memoryMb },
  });
  let failure: RunnerEnd | undefined;
  worker.on("error", (error) => {
    failure = codeOf(error) === "ERR_WORKER_OUT_OF_MEMORY" ? { kind: "memory" } : { kind: "error", error };
  });
  const exited = new Promise<number>((resolve) => worker.once("exit", resolve));
  // The port closes after its last message.
  const closed = new Promise((resolve) => ours.once("close", resolve));
  const ended = Promise.all([exited, closed]).then(([status]): RunnerEnd => failure ?? { kind: "exit", status });
  worker.unref();
  const wire = portWire(ours);
  return {
    wire: {
      ...wire,
      listen(receive) {
        wire.listen(receive);
        ours.unref();
      },
    },
    ended,
    kill: () => void worker.terminate(),
  };
}
