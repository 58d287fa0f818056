import { AsyncResource } from "node:async_hooks";
import { randomUUID } from "node:crypto";
import { RookeryError } from "../../../bundle/errors.js";
import { unpackThrown } from "../../../concurrency/thrown.js";
import { type JobDesk, Link, MAX_LOSSES } from "./link.js";
import type { Letter, Mailbox } from "./mailbox.js";
import type { MovedOutcome, MovedJob } from "./transport.js";

/** A job as its build sees it. Only its latest attempt is heard. */
export class SentJob {
  readonly id = randomUUID();
  /** Undefined if the job is to run here. */
  readonly outcome: Promise<MovedOutcome<unknown> | undefined>;
  /** Set once BullMQ has the job. */
  isQueued = false;
  #resolve!: (outcome: MovedOutcome<unknown> | undefined) => void;
  #reject!: (error: unknown) => void;
  #link: Link | undefined;
  #worker = "";
  /** The workers that took the job, and then fell silent. */
  readonly #lost: string[] = [];

  constructor(
    private readonly job: MovedJob<object>,
    readonly label: string,
    private readonly mailbox: Mailbox,
    private readonly warn: (message: string) => void,
  ) {
    this.outcome = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  /** Bound to the task's async context, so that what is served counts as the task's own doing. */
  readonly receive = AsyncResource.bind((letter: Letter): void => {
    if (letter.number > (this.#link?.id.number ?? 0)) this.#begin(letter);
    if (letter.number === this.#link?.id.number) this.#link.receive(letter);
    else if (letter.message) this.mailbox.post(letter.from, letter);
  });

  runHere(): void {
    this.#link?.end();
    this.#resolve(undefined);
  }

  fail(error: unknown): void {
    this.#link?.end();
    this.#reject(error);
  }

  /** For when no worker will finish the job. Returns whether it runs here: one that kills workers could kill the build. */
  giveUp(): boolean {
    this.#noteLoss();
    const isSafe = this.#lost.length < MAX_LOSSES;
    const message = `${this.#lost.length} workers were lost while they ran it: ${this.#lost.join(", ")}`;
    if (isSafe) this.runHere();
    else this.fail(new RookeryError("WORKER_FAILED", message, { hint: "It may take more memory than they have." }));
    return isSafe;
  }

  #noteLoss(): boolean {
    if (!this.#link || this.#link.signal.aborted) return false;
    this.#link.end();
    this.#lost.push(this.#worker);
    return true;
  }

  #begin({ from, job, number }: Letter): void {
    if (this.#noteLoss()) this.warn(`${this.label} starts again, as the worker ${this.#worker} was lost`);
    const link = (this.#link = new Link(this.mailbox, from, { job, number }));
    const { kind, input } = this.job;
    link.channel.serve({
      beginJob: (worker) => {
        this.#worker = worker;
        link.channel.serve(this.job.serve({ worker: link.channel, signal: link.signal }));
        return { kind, label: this.label, input };
      },
      settleJob: (result) => {
        link.end();
        if ("thrown" in result) this.#reject(unpackThrown(result.thrown));
        else this.#resolve({ worker: this.#worker, result: result.value });
      },
    } satisfies JobDesk);
  }
}
