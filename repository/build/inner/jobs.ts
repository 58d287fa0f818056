import { AsyncLocalStorage } from "node:async_hooks";
import { availableParallelism } from "node:os";
import { inspect } from "node:util";
import { RookeryError } from "../../../bundle/errors.js";
import { Fifo } from "../fifo.js";
import type { RunLabel } from "../insight/labels.js";
import type { Profile } from "../insight/profile.js";
import type { Task } from "../task.js";

/** A task with its inner tasks. They share variables, so any of them may await a future that another has made. */
class Family {
  futuresAwaited = 0;
  /** How many of its jobs are at work. */
  working = 0;
  /** The slots that those jobs take beyond one each. */
  extra = 0;

  constructor(readonly task?: RunLabel) {}

  /** Inner tasks use their task's extra slots first, so that it need not wait for them all to take one result. */
  slotsWith(job?: Job): number {
    const working = this.working + (job ? 1 : 0);
    const extra = this.extra + (job ? job.slots - 1 : 0);
    return working === 0 ? 0 : Math.max(working, 1 + extra);
  }
}

interface Job {
  readonly family: Family;
  readonly slots: number;
  /** Set for an inner task. */
  readonly inner?: { readonly item: unknown };
  /** Ends its span in the profile. */
  endSpan?: (() => void) | undefined;
  waits: number;
  ended: boolean;
}

interface QueuedJob {
  readonly job: Job;
  readonly begin: () => void;
  /** Known only to a profiled build. */
  readonly queuedAt: number;
}

/** A stall shows when the process goes idle, which a timer or socket may prevent. After this long, a stall is assumed. */
const STALL_MS = 30_000;

export function checkJobLimit(jobs: number | undefined): void {
  if (jobs === undefined || (Number.isInteger(jobs) && jobs > 0)) return;
  throw new RookeryError("INVALID_CONFIGURATION", `jobs must be a whole number, 1 or more, and not ${String(jobs)}`);
}

/** How many jobs the task asks for. */
export function jobsOf({ jobs = 1 }: Task, label: string): number {
  if (jobs === Infinity || (Number.isInteger(jobs) && jobs > 0)) return jobs;
  throw new RookeryError(
    "INVALID_TASK",
    `The "jobs" of ${label} must be a whole number, 1 or more, and not ${inspect(jobs)}`,
  );
}

/**
 * The build's limit on concurrency. A task or inner task holds its slots while it runs, and gives them back while it
 * waits. No job passes one that is ahead of it in the queue, so small ones cannot starve a large one.
 */
export class Jobs {
  readonly #current = new AsyncLocalStorage<Job>();
  readonly #holders = new Set<Job>();
  /** Jobs that resume go before jobs that start, so that work that is begun gets done. */
  readonly #resuming = new Fifo<QueuedJob>();
  readonly #starting = new Fifo<QueuedJob>();
  #slotsTaken = 0;
  #unfinished = 0;
  #stall: NodeJS.Timeout | undefined;

  constructor(
    readonly limit: number = availableParallelism(),
    private readonly profile?: Profile,
  ) {}

  /** Runs a task once that many slots are free, or all. */
  run<Result>(work: () => Result | PromiseLike<Result>, slots = 1, task?: RunLabel): Promise<Result> {
    return this.#run({ family: new Family(task), slots: Math.min(slots, this.limit), waits: 0, ended: false }, work);
  }

  /** Runs an inner task of the calling job once a slot is free. */
  runInner<Result>(work: () => Result | PromiseLike<Result>, item?: unknown): Promise<Result> {
    const family = this.#current.getStore()?.family ?? new Family();
    return this.#run({ family, slots: 1, inner: { item }, waits: 0, ended: false }, work);
  }

  /** Waits for another task without the calling job's slot. Outside a job it only waits. */
  async wait<Result>(outcome: PromiseLike<Result>, other?: RunLabel): Promise<Result> {
    const family = this.#current.getStore()?.family;
    if (!family) return outcome;
    family.futuresAwaited++;
    const endSpan = family.task && this.profile?.waiting(family.task, other);
    try {
      return await this.waitForInner(outcome);
    } finally {
      family.futuresAwaited--;
      endSpan?.();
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
    const isHeldUpByLargeJob = this.#slotsTaken < this.limit && this.#queue.size > 0;
    if (!isHeldUpByLargeJob && !this.#mayBeStalled()) return false;
    this.#beginNext();
    this.#fillSlots();
    return true;
  }

  async #run<Result>(job: Job, work: () => Result | PromiseLike<Result>): Promise<Result> {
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

  #acquire(job: Job, queue: Fifo<QueuedJob>): Promise<void> {
    return new Promise((begin) => {
      queue.add({ job, begin, queuedAt: this.profile ? performance.now() : 0 });
      this.#fillSlots();
    });
  }

  #release(job: Job): void {
    if (this.#holders.delete(job)) {
      this.#count(job, -1);
      job.endSpan?.();
    }
    this.#fillSlots();
  }

  /** The queue whose turn it is. */
  get #queue(): Fifo<QueuedJob> {
    return this.#resuming.size > 0 ? this.#resuming : this.#starting;
  }

  #fillSlots(): void {
    clearTimeout(this.#stall);
    while (this.#queue.first && this.#fits(this.#queue.first.job)) this.#beginNext();
    if (this.#mayBeStalled()) this.#stall = setTimeout(() => this.endStall(), STALL_MS).unref();
  }

  #fits(job: Job): boolean {
    if (!this.#needsSlots(job)) return true;
    return this.#slotsTaken - job.family.slotsWith() + job.family.slotsWith(job) <= this.limit;
  }

  /** While it was in the queue, the job may have ended, begun another wait, or resumed from one. */
  #needsSlots(job: Job): boolean {
    return !job.ended && job.waits === 0 && !this.#holders.has(job);
  }

  #beginNext(): void {
    const next = this.#queue.take();
    if (next && this.#needsSlots(next.job)) {
      this.#holders.add(next.job);
      this.#count(next.job, 1);
      next.job.endSpan = this.#beginSpan(next);
    }
    next?.begin();
  }

  #beginSpan({ job: { family, slots, inner }, queuedAt }: QueuedJob): (() => void) | undefined {
    const { task } = family;
    return (
      task && (inner ? this.profile?.workingOnItem(task, inner.item) : this.profile?.working(task, slots, queuedAt))
    );
  }

  #count({ family, slots }: Job, sign: 1 | -1): void {
    this.#slotsTaken -= family.slotsWith();
    family.working += sign;
    family.extra += sign * (slots - 1);
    this.#slotsTaken += family.slotsWith();
  }

  /** An inner task that awaits a plain promise made from a future, as by `Promise.all`, does not give its slot back. */
  #mayBeStalled(): boolean {
    for (const { family } of this.#holders) if (family.futuresAwaited === 0) return false;
    return this.#queue.size > 0;
  }
}
