import cluster, { type Worker } from "node:cluster";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { RookeryError } from "../../bundle/errors.js";
import type { Figures } from "../metrics.js";
import type { Settings } from "../settings/settings.js";
import { type PrimaryCalls, ProcessChannel, type WorkerCalls } from "./channel.js";

export interface Supervisor extends Omit<PrimaryCalls, "greet"> {
  /** Takes each whole line that the worker logs. */
  readonly writeLine: (line: string) => void;
}

/** Past this, a busy worker's last figures stand in. */
const FIGURES_TIMEOUT_MS = 2000;

/** One worker, as the primary sees it. */
export class WorkerProcess {
  /** Resolves to how it ended, once all its output has been passed on. */
  readonly ended: Promise<string>;
  readonly #worker = fork();
  readonly #channel: ProcessChannel<PrimaryCalls, WorkerCalls>;
  readonly #greeted: Promise<void>;
  /** Each rejects a call that has no answer yet. */
  readonly #unanswered = new Set<(error: Error) => void>();
  #failure: RookeryError | undefined;
  #figures: Figures = [];

  constructor({ writeLine, ...calls }: Supervisor) {
    const child = this.#worker.process;
    let greet = (): void => undefined;
    this.#greeted = new Promise((resolve) => (greet = resolve));
    this.#channel = new ProcessChannel<PrimaryCalls, WorkerCalls>(this.#worker, { ...calls, greet });
    if (child.stderr) createInterface({ input: child.stderr }).on("line", (line) => writeLine(`${line}\n`));
    this.ended = new Promise<string>((resolve) => {
      child.once("close", (status, signal) => resolve(signal ?? `status ${String(status)}`));
      this.#worker.on("error", ({ message }) => {
        // Any other error is of a message to a process that is ending.
        if (child.pid === undefined) resolve(message);
      });
    }).then((how) => {
      this.#failure = new RookeryError("WORKER_FAILED", `A worker ended as it started, with ${how}`);
      for (const reject of this.#unanswered) reject(this.#failure);
      return how;
    });
  }

  get pid(): number | undefined {
    return this.#worker.process.pid;
  }

  get lastFigures(): Figures {
    return this.#figures;
  }

  open(settings: Settings): Promise<void> {
    return this.#ask(() => this.#channel.call("open", settings));
  }

  listen(port: number): Promise<string> {
    return this.#ask(() => this.#channel.call("listen", port));
  }

  admitAdministrator(): Promise<string | undefined> {
    return this.#ask(() => this.#channel.call("admitAdministrator"));
  }

  async refreshFigures(): Promise<void> {
    const asking = this.#ask(async () => (this.#figures = await this.#channel.call("figures")));
    await Promise.race([asking.catch(() => undefined), sleep(FIGURES_TIMEOUT_MS, undefined, { ref: false })]);
  }

  /** Lets it finish its requests, and kills it if it is still there after `patienceMs`. */
  async close(patienceMs: number): Promise<void> {
    const deadline = setTimeout(() => this.#worker.process.kill("SIGKILL"), patienceMs);
    // It answers by ending.
    this.#ask(() => this.#channel.call("close")).catch(() => undefined);
    await this.ended;
    clearTimeout(deadline);
  }

  #ask<Result>(call: () => Promise<Result>): Promise<Result> {
    if (this.#failure) return Promise.reject(this.#failure);
    return new Promise((resolve, reject) => {
      this.#unanswered.add(reject);
      const answered = this.#greeted.then(call).then(resolve, reject);
      void answered.then(() => this.#unanswered.delete(reject));
    });
  }
}

function fork(): Worker {
  // Found from the package's root, as this module may be a source file or part of any chunk.
  const root = dirname(createRequire(import.meta.url).resolve("rookery/package.json"));
  // Workers accept for themselves. A connection that the primary dealt to a dying worker would hang for good.
  cluster.schedulingPolicy = cluster.SCHED_NONE;
  cluster.setupPrimary({
    exec: join(root, "dist", "server", "workers", "main.js"),
    args: [],
    // The host's own flags, such as --eval, are not meant for this program.
    execArgv: [],
    serialization: "advanced",
    stdio: ["ignore", "ignore", "pipe", "ipc"],
  });
  return cluster.fork();
}
