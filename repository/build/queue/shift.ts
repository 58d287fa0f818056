import { once } from "node:events";
import { type Job, WaitingError, Worker } from "bullmq";
import { messageOf } from "../../../bundle/errors.js";
import { packThrown } from "../../../concurrency/thrown.js";
import type { QueueAddress } from "./address.js";
import { JOB_HANDLERS } from "./handlers.js";
import { Heartbeat } from "./heartbeat.js";
import { type JobData, Link, MAX_LOSSES } from "./link.js";
import { Mailbox } from "./mailbox.js";
import {
  KEY_PREFIX,
  newMailboxName,
  noteAbsent,
  notePresent,
  platformName,
  presenceKey,
  PRESENT_MS,
} from "./roster.js";
import { CannotMoveError, isCannotMove, type WorkerMachine } from "./transport.js";
import type { WorkerJobReport } from "./worker-options.js";

/** BullMQ gives a job to another worker once its lock has not been renewed for this long. */
const LOCK_MS = 5000;
const CHECK_MS = 1000;

export interface ShiftOptions {
  readonly machine: WorkerMachine;
  readonly jobs: number;
  readonly onJob: ((job: WorkerJobReport) => void) | undefined;
}

/** A worker's time on one set of connections. */
export class Shift {
  readonly #worker: Worker<JobData>;
  readonly #links = new Set<Link>();
  readonly #attempts = new Set<Promise<void>>();
  #isEnding = false;

  private constructor(
    private readonly mailbox: Mailbox,
    private readonly heartbeat: Heartbeat,
    private readonly options: ShiftOptions,
  ) {
    heartbeat.keep(presenceKey(mailbox.name), PRESENT_MS);
    // The heartbeat notices a queue that falls silent. Here an answer may be late only because this thread was blocked.
    delete mailbox.redis.options.commandTimeout;
    mailbox.onLetter = (letter) => {
      for (const link of this.#links) {
        if (link.id.job === letter.job && link.id.number === letter.number) link.receive(letter);
      }
    };
    this.#worker = new Worker<JobData>(platformName(), (job) => this.#take(job), {
      connection: mailbox.redis,
      prefix: KEY_PREFIX,
      concurrency: options.jobs,
      lockDuration: LOCK_MS,
      lockRenewTime: CHECK_MS,
      stalledInterval: CHECK_MS,
      maxStalledCount: MAX_LOSSES - 1,
      runRetryDelay: CHECK_MS,
      // In seconds. A worker that is ending may use up the call that should wake another.
      drainDelay: CHECK_MS / 1000,
    });
    // Its errors are of a lock that was lost, which the build sorts out, or of a connection.
    this.#worker.on("error", () => undefined);
    this.#worker.on("ioredis:close", () => mailbox.fail(new Error("the connection has closed")));
  }

  /** Resolves once builds can see the worker. */
  static async begin(address: QueueAddress, options: ShiftOptions): Promise<Shift> {
    const mailbox = await Mailbox.open(address, newMailboxName(address, "worker"));
    const heartbeat = await Heartbeat.start(address, mailbox.fail).catch((error: unknown) => {
      mailbox.fail(error);
      throw error;
    });
    const shift = new Shift(mailbox, heartbeat, options);
    try {
      await shift.#worker.waitUntilReady();
      await notePresent(mailbox, options.jobs);
      return shift;
    } catch (error) {
      await shift.#end();
      throw error;
    }
  }

  /** Works until it is stopped, or else returns why the queue was lost. */
  async workUntil(stop: AbortSignal): Promise<string | undefined> {
    const { mailbox } = this;
    const checks = setInterval(() => void this.#check().catch(mailbox.fail), CHECK_MS);
    await abortOf(AbortSignal.any([stop, mailbox.signal]));
    clearInterval(checks);
    await this.#end();
    return stop.aborted ? undefined : messageOf(mailbox.signal.reason);
  }

  async #check(): Promise<void> {
    await notePresent(this.mailbox, this.options.jobs);
    for (const link of [...this.#links]) if (!(await this.mailbox.isOpen(link.peer))) link.end();
  }

  async #end(): Promise<void> {
    this.#isEnding = true;
    const { mailbox } = this;
    // BullMQ's own wait for its jobs never ends if the server goes away meanwhile.
    await this.#worker.pause(true);
    for (const link of this.#links) link.end();
    await Promise.allSettled(this.#attempts);
    await noteAbsent(mailbox).catch(mailbox.fail);
    await Promise.race([this.#worker.close(true), abortOf(AbortSignal.timeout(LOCK_MS))]);
    await mailbox.close();
    await this.heartbeat.stop();
  }

  #take(job: Job<JobData>): Promise<void> {
    const lock = `${this.#worker.toKey(String(job.id))}:lock`;
    this.heartbeat.keep(lock, LOCK_MS);
    const attempt = this.#attempt(job).finally(() => {
      this.heartbeat.drop(lock);
      this.#attempts.delete(attempt);
    });
    this.#attempts.add(attempt);
    return attempt;
  }

  /** A task that fails is a result like any other, so BullMQ repeats only the jobs of workers that it has lost. */
  async #attempt(job: Job<JobData>): Promise<void> {
    const { mailbox } = this;
    const isWanted = await mailbox.isOpen(job.data.build);
    if (isWanted && !this.#isEnding) {
      const link = new Link(mailbox, job.data.build, { job: String(job.id), number: job.attemptsStarted });
      this.#links.add(link);
      await this.#work(link);
      // The build ends the link once it has the result.
      await abortOf(link.signal);
      this.#links.delete(link);
    }
    if (!this.#isEnding) return;
    await job.moveToWait(job.token);
    throw new WaitingError();
  }

  async #work({ channel, signal }: Link): Promise<void> {
    const { machine, onJob } = this.options;
    const begun = performance.now();
    let label: string | undefined;
    let outcome: WorkerJobReport["outcome"] = "ran";
    try {
      const job = await channel.call("beginJob", machine.name);
      label = job.label;
      const handle = await JOB_HANDLERS[job.kind]?.();
      if (!handle) throw new CannotMoveError(`the worker ${machine.name} knows no job of the kind ${job.kind}`);
      const value = await handle(job.input as never, { build: channel, signal, machine });
      channel.notify("settleJob", { value });
    } catch (error) {
      outcome = isCannotMove(error) ? "returned" : "failed";
      channel.notify("settleJob", { thrown: packThrown(error) });
    }
    if (label === undefined) return;
    onJob?.({ label, outcome: signal.aborted ? "cancelled" : outcome, milliseconds: performance.now() - begun });
  }
}

async function abortOf(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await once(signal, "abort");
}
