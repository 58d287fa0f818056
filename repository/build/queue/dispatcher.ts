import type { Queue } from "bullmq";
import { messageOf } from "../../../bundle/errors.js";
import type { QueueAddress } from "./address.js";
import { bullmq } from "./libraries.js";
import type { JobData } from "./link.js";
import { Mailbox } from "./mailbox.js";
import { KEY_PREFIX, newMailboxName, platformName, readRoster } from "./roster.js";
import { SentJob } from "./sent-job.js";
import type { MovedOutcome, MovedJob } from "./transport.js";

/** How often a build that waits for jobs looks whether they and their workers are still there. */
const CHECK_MS = 1000;

/** A build's end of the queue. BullMQ gives each job to a worker, and to another if that one is lost. */
export class JobDispatcher {
  readonly #queue: Queue<JobData>;
  readonly #jobs = new Map<string, SentJob>();
  /** The jobs that no worker has finished, and which BullMQ may therefore still hold. */
  readonly #withdrawn: string[] = [];
  #capacity: { readonly count: Promise<number>; readonly until: number } | undefined;
  #hadWorkers = false;
  #isClosing = false;
  #check: NodeJS.Timeout | undefined;

  private constructor(
    private readonly address: QueueAddress,
    private readonly mailbox: Mailbox,
    private readonly signal: AbortSignal,
    private readonly warn: (message: string) => void,
  ) {
    this.#queue = new (bullmq().Queue)(platformName(), {
      connection: mailbox.redis,
      prefix: KEY_PREFIX,
      defaultJobOptions: { removeOnComplete: true, removeOnFail: true },
      streams: { events: { maxLen: 100 } },
    });
    this.#queue.on("error", mailbox.fail);
    // Open connections would hide a task that can never finish.
    mailbox.unref();
    mailbox.onLetter = (letter) => {
      const job = this.#jobs.get(letter.job);
      if (job) job.receive(letter);
      else if (letter.message) mailbox.post(letter.from, letter);
    };
    mailbox.signal.addEventListener("abort", () => {
      if (this.#isClosing) return;
      warn(`The queue at ${address.shown} was lost, so the build goes on locally: ${messageOf(mailbox.signal.reason)}`);
      for (const job of this.#jobs.values()) job.runHere();
    });
    signal.addEventListener("abort", () => {
      for (const job of this.#jobs.values()) job.fail(signal.reason);
    });
  }

  /** Undefined, with a warning, if the queue does not answer. */
  static async open(
    address: QueueAddress,
    signal: AbortSignal,
    warn: (message: string) => void,
  ): Promise<JobDispatcher | undefined> {
    try {
      return new JobDispatcher(address, await Mailbox.open(address, newMailboxName(address, "build")), signal, warn);
    } catch (error) {
      warn(`The queue at ${address.shown} cannot be used, so the build goes on locally: ${messageOf(error)}`);
      return undefined;
    }
  }

  capacity(): Promise<number> {
    const now = performance.now();
    if (!this.#capacity || this.#capacity.until < now) this.#capacity = { count: this.#count(), until: now + CHECK_MS };
    return this.#capacity.count;
  }

  async run(moved: MovedJob<object>, label: string): Promise<MovedOutcome<unknown> | undefined> {
    const capacity = await this.capacity();
    this.signal.throwIfAborted();
    if (capacity === 0 || this.mailbox.signal.aborted) return undefined;
    const job = new SentJob(moved, label, this.mailbox, this.warn);
    this.#jobs.set(job.id, job);
    this.#queue
      .add(moved.kind, { build: this.mailbox.name }, { jobId: job.id })
      .then(() => (job.isQueued = true), this.mailbox.fail);
    this.#checkSoon();
    let outcome: MovedOutcome<unknown> | undefined;
    try {
      return (outcome = await job.outcome);
    } finally {
      this.#jobs.delete(job.id);
      if (!outcome) this.#withdrawn.push(job.id);
    }
  }

  async close(): Promise<void> {
    this.#isClosing = true;
    clearTimeout(this.#check);
    for (const job of this.#jobs.values()) job.fail(new Error("The build has ended"));
    // A job that a worker holds cannot be removed. That worker drops it.
    await Promise.allSettled(this.#withdrawn.map((id) => this.#queue.remove(id)));
    await this.mailbox.close();
    await this.#queue.close();
  }

  async #count(): Promise<number> {
    const { address, mailbox } = this;
    const roster = await readRoster(mailbox, address).catch(mailbox.fail);
    if (!roster || this.#isClosing) return 0;
    const { capacity, otherPlatforms } = roster;
    if (capacity > 0) this.#hadWorkers = true;
    else if (this.#hadWorkers) this.warn(`No worker is left at ${address.shown}, so the build goes on locally`);
    else {
      const misfits = `: it needs ${platformName()}, and the workers there have ${otherPlatforms.join(", ")}`;
      this.warn(`No worker at ${address.shown}, so the build goes on locally${otherPlatforms[0] ? misfits : ""}`);
    }
    return capacity;
  }

  /** The timer is also what keeps the process alive while jobs are out. */
  #checkSoon(): void {
    const check = async (): Promise<void> => {
      await this.#recallOrphans().catch(this.mailbox.fail);
      this.#check = undefined;
      if (this.#jobs.size > 0) this.#checkSoon();
    };
    if (!this.#isClosing) this.#check ??= setTimeout(() => void check(), CHECK_MS);
  }

  /** A worker keeps a job until the build has its result. So one that is gone has failed in BullMQ, or was deleted. */
  async #recallOrphans(): Promise<void> {
    const jobs = [...this.#jobs.values()].filter(({ isQueued }) => isQueued);
    if (jobs.length === 0) return;
    if ((await this.capacity()) === 0) {
      for (const job of jobs) job.giveUp();
      return;
    }
    const found = await Promise.all(jobs.map(({ id }) => this.mailbox.redis.exists(this.#queue.toKey(id))));
    for (const [index, job] of jobs.entries()) {
      if (found[index] || !this.#jobs.has(job.id)) continue;
      if (job.giveUp()) this.warn(`${job.label} runs here, as the queue has dropped it`);
    }
  }
}
