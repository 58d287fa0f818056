import { randomUUID } from "node:crypto";
import type { RemoteMethods } from "../../../concurrency/channel.js";
import type { Jobs } from "../inner/jobs.js";
import { uncaptured } from "../output/capture.js";
import { parseQueueUrl, type QueueAddress } from "./address.js";
import type { JobDispatcher } from "./dispatcher.js";
import { isCannotMove, type MovedOutcome, type MovedJob, type QueueTransport } from "./transport.js";

/** One build's queue. It loads BullMQ and connects only when a task could move. */
export class BuildQueue {
  readonly #id = randomUUID();
  readonly #address: QueueAddress;
  #dispatcher: Promise<JobDispatcher | undefined> | undefined;

  constructor(
    url: string,
    private readonly signal: AbortSignal,
    private readonly warn: (message: string) => void,
  ) {
    this.#address = parseQueueUrl(url);
  }

  /** `onWorker` is told who has run each of the task's jobs, and undefined if the build does. */
  transportFor(label: string, jobs: Jobs, onWorker: (name: string | undefined) => void): QueueTransport {
    const stayHere = (reason: string): void => {
      onWorker(undefined);
      this.warn(`${label} runs here, as ${reason}`);
    };
    const run = async <Result, Worker extends RemoteMethods<Worker>>(
      job: MovedJob<Worker>,
    ): Promise<MovedOutcome<Result> | undefined> => {
      const dispatcher = await this.#open();
      try {
        const outcome = dispatcher && (await jobs.waitForInner(dispatcher.run(job, label)));
        if (outcome) await job.accept?.(outcome);
        if (outcome) onWorker(outcome.worker);
        return outcome as MovedOutcome<Result> | undefined;
      } catch (error) {
        if (!isCannotMove(error)) throw error;
        stayHere(error.message);
        return undefined;
      }
    };
    return { build: this.#id, capacity: async () => (await this.#open())?.capacity() ?? 0, run, stayHere };
  }

  async close(): Promise<void> {
    await (await this.#dispatcher)?.close();
  }

  #open(): Promise<JobDispatcher | undefined> {
    return (this.#dispatcher ??= uncaptured(async () => {
      const { JobDispatcher } = await import("./dispatcher.js");
      return JobDispatcher.open(this.#address, this.signal, this.warn);
    }));
  }
}
