import { AsyncLocalStorage } from "node:async_hooks";
import { availableParallelism } from "node:os";
import { Queue } from "../queue.js";

/** A task with its inner tasks. They share variables, so any of them may await a future that another has made. */
interface Family {
  futuresAwaited: number;
}

interface Job {
  readonly family: Family;
  waits: number;
  ended: boolean;
}

interface QueuedJob {
  readonly job: Job;
  readonly begin: () => void;
}

/** A stall shows when the process goes idle, which a timer or socket may prevent. After this long, a stall is assumed. */
const STALL_MS = 30_000;

/** The build's limit on concurrency. A task or inner task holds a slot while it runs, and gives it back while it waits. */
export class Jobs {
  readonly #current = new AsyncLocalStorage<Job>();
  readonly #holders = new Set<Job>();
  /** Jobs that resume go before jobs that start, so that work that is begun gets done. */
  readonly #resuming = new Queue<QueuedJob>();
  readonly #starting = new Queue<QueuedJob>();
  #unfinished = 0;
  #stall: NodeJS.Timeout | undefined;

  constructor(readonly limit: number = availableParallelism()) {}

  /** Runs a task once a slot is free. */
  run<Result>(work: () => Result | PromiseLike<Result>): Promise<Result> {
    return this.#run({ futuresAwaited: 0 }, work);
  }

  /** Runs an inner task of the calling job once a slot is free. */
  runInner<Result>(work: () => Result | PromiseLike<Result>): Promise<Result> {
    return this.#run(this.#current.getStore()?.family ?? { futuresAwaited: 0 }, work);
  }

  /** Waits for another task without the calling job's slot. Outside a job it only waits. */
  async wait<Result>(outcome: PromiseLike<Result>): Promise<Result> {
    const family = this.#current.getStore()?.family;
    if (!family) return outcome;
    family.futuresAwaited++;
    try {
      return await this.waitForInner(outcome);
    } finally {
      family.futuresAwaited--;
    }
  }

  /** Waits for the calling job's inner tasks without its slot. */
  async waitForInner<Result>(outcome: PromiseLike<Result>): Promise<Result> {
    const job = this.#current.getStore();
    if (!job) return outcome;
    job.waits++;
    this.#release(job);
    try {
      return await outcome;
    } finally {
      if (--job.waits === 0 && !job.ended) await this.#acquire(job, this.#resuming);
    }
  }

  /** For when nothing else can happen: starts one job beyond the limit, if the running jobs may be waiting for it. */
  endStall(): boolean {
    if (!this.#mayBeStalled()) return false;
    this.#fillSlots(this.#holders.size + 1);
    return true;
  }

  async #run<Result>(family: Family, work: () => Result | PromiseLike<Result>): Promise<Result> {
    const job: Job = { family, waits: 0, ended: false };
    this.#unfinished++;
    await this.#acquire(job, this.#starting);
    try {
      return await this.#current.run(job, work);
    } finally {
      job.ended = true;
      this.#release(job);
      // An AsyncLocalStorage that is enabled slows every promise of the process.
      if (--this.#unfinished === 0) this.#current.disable();
    }
  }

  #acquire(job: Job, queue: Queue<QueuedJob>): Promise<void> {
    return new Promise((begin) => {
      queue.add({ job, begin });
      this.#fillSlots(this.limit);
    });
  }

  #release(job: Job): void {
    this.#holders.delete(job);
    this.#fillSlots(this.limit);
  }

  #fillSlots(slots: number): void {
    clearTimeout(this.#stall);
    while (this.#holders.size < slots) {
      const next = this.#resuming.take() ?? this.#starting.take();
      if (!next) return;
      // While it was in the queue, the job may have ended or begun another wait.
      if (!next.job.ended && next.job.waits === 0) this.#holders.add(next.job);
      next.begin();
    }
    if (this.#mayBeStalled()) this.#stall = setTimeout(() => this.endStall(), STALL_MS).unref();
  }

  /** An inner task that awaits a plain promise made from a future, as by `Promise.all`, does not give its slot back. */
  #mayBeStalled(): boolean {
    for (const { family } of this.#holders) if (family.futuresAwaited === 0) return false;
    return this.#resuming.size + this.#starting.size > 0;
  }
}
