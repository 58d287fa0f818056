import type { Readable } from "node:stream";
import type { Worker } from "node:worker_threads";
import { codeOf } from "../../../bundle/errors.js";
import { startThread } from "../../../concurrency/thread.js";
import type { JobName } from "./jobs.js";
import type { FromWorker, ToWorker, Verdict } from "./messages.js";

export interface ThreadLimits {
  /** For one job. A thread that takes longer is ended. */
  readonly jobMs: number;
  /** How long a thread waits for another job. */
  readonly idleMs: number;
  readonly heapMiB: number;
}

/** Does one job at a time. Its worker starts with a job, and ends when it is idle or a job goes wrong. */
export class Thread {
  #worker: Worker | undefined;
  #idle: NodeJS.Timeout | undefined;

  constructor(private readonly limits: ThreadLimits) {}

  async run(job: JobName, input: unknown, tarball: Readable | undefined): Promise<Verdict> {
    clearTimeout(this.#idle);
    const worker = (this.#worker ??= this.#start());
    const send = (message: ToWorker): void => worker.postMessage(message);
    const chunks: AsyncIterator<Uint8Array, undefined> | undefined = tarball?.[Symbol.asyncIterator]();
    let stopListening: (() => void) | undefined;

    const verdict = await new Promise<Verdict>((end) => {
      const fail = (error: unknown): void =>
        end(codeOf(error) === "ERR_WORKER_OUT_OF_MEMORY" ? tooMuch("memory") : { kind: "failed", error });
      const hear = (message: FromWorker): void => {
        if (message.kind === "more") chunks?.next().then(({ value }) => send({ kind: "chunk", bytes: value }), fail);
        else end(message);
      };
      const exited = (): void => fail(new Error("A page worker ended in the middle of a job"));
      const deadline = setTimeout(() => end(tooMuch("time")), this.limits.jobMs);
      worker.on("message", hear).on("error", fail).on("exit", exited);
      stopListening = () => {
        clearTimeout(deadline);
        // Only these: a `terminate` that is under way listens for the exit too.
        worker.off("message", hear).off("error", fail).off("exit", exited).unref();
      };
      send({ kind: "start", job, input });
    }).finally(() => stopListening?.());

    if (verdict.kind === "done") this.#idle = setTimeout(() => void this.end(), this.limits.idleMs).unref();
    else void this.end();
    return verdict;
  }

  async end(): Promise<void> {
    clearTimeout(this.#idle);
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }

  #start(): Worker {
    const resourceLimits = { maxOldGenerationSizeMb: this.limits.heapMiB };
    const worker = startThread("server/web/work/worker.js", { resourceLimits });
    // It may fail between two jobs, too.
    return worker.on("error", () => {
      if (this.#worker === worker) this.#worker = undefined;
    });
  }
}

function tooMuch(resource: string): Verdict {
  return { kind: "refused", note: `It takes more ${resource} than a page may use.` };
}
