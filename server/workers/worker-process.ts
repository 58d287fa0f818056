import cluster, { type Worker } from "node:cluster";
import { createInterface } from "node:readline";
import { RookeryError } from "../../bundle/errors.js";
import { entryPointPath } from "../../concurrency/entry-point.js";
import { waitAtMost } from "../../concurrency/wait-at-most.js";
import type { MetricsSnapshot } from "../metrics.js";
import { clusterChannel, type PrimaryCalls, type WorkerCalls } from "./protocol.js";

interface Supervisor extends Omit<PrimaryCalls, "ready"> {
  /** Takes each whole line that the worker logs. */
  readonly writeLine: (line: string) => void;
}

/** If a busy worker takes longer to report its metrics, its previous ones are used. */
const FIGURES_TIMEOUT_MS = 2000;

/** One worker, as the primary sees it. */
export class WorkerProcess {
  /** Resolves to the signal or status that the worker ended with, once all its output has been passed on. */
  readonly ended: Promise<string>;
  readonly #worker = fork();
  readonly #channel = clusterChannel<WorkerCalls>(this.#worker);
  /** Resolves when the worker takes calls, or has ended. */
  readonly #ready: Promise<unknown>;
  #figures: MetricsSnapshot = [];

  constructor({ writeLine, ...calls }: Supervisor) {
    const child = this.#worker.process;
    if (child.stderr) createInterface({ input: child.stderr }).on("line", (line) => writeLine(`${line}\n`));
    this.ended = new Promise<string>((resolve) => {
      child.once("close", (status, signal) => resolve(signal ?? `status ${String(status)}`));
      this.#worker.on("error", ({ message }) => {
        // The process could not start. Any other error comes from sending to a process that is ending.
        if (child.pid === undefined) resolve(message);
      });
    }).then((how) => {
      this.#channel.close(new RookeryError("WORKER_FAILED", `A worker ended as it started, with ${how}`));
      return how;
    });
    this.#ready = new Promise((ready) => {
      this.#channel.serve({ ...calls, ready });
      void this.ended.then(ready);
    });
  }

  get pid(): number | undefined {
    return this.#worker.process.pid;
  }

  get lastFigures(): MetricsSnapshot {
    return this.#figures;
  }

  async call<Name extends keyof WorkerCalls>(
    method: Name,
    ...values: Parameters<WorkerCalls[Name]>
  ): Promise<Awaited<ReturnType<WorkerCalls[Name]>>> {
    await this.#ready;
    return this.#channel.call(method, ...values);
  }

  async refreshFigures(): Promise<void> {
    const refreshed = this.call("figures").then((figures) => (this.#figures = figures));
    await waitAtMost(
      FIGURES_TIMEOUT_MS,
      refreshed.catch(() => undefined),
    );
  }

  /** Lets the worker finish its requests, and kills it if it is still there after `timeoutMs`. */
  async close(timeoutMs: number): Promise<void> {
    const deadline = setTimeout(() => this.#worker.process.kill("SIGKILL"), timeoutMs);
    // The worker ends instead of replying.
    this.call("close").catch(() => undefined);
    await this.ended;
    clearTimeout(deadline);
  }
}

function fork(): Worker {
  // Workers accept connections themselves. One that the primary handed to a dying worker would hang for good.
  cluster.schedulingPolicy = cluster.SCHED_NONE;
  cluster.setupPrimary({
    exec: entryPointPath("server/workers/main.js"),
    args: [],
    // The host's own flags, such as --eval, are not meant for this program.
    execArgv: [],
    serialization: "advanced",
    stdio: ["ignore", "ignore", "pipe", "ipc"],
  });
  return cluster.fork();
}
