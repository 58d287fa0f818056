// The two ends of one attempt at a job.
import { Channel } from "../../../concurrency/channel.js";
import type { ThreadJobResult } from "../../../concurrency/thread-worker.js";
import type { AttemptId, Letter, Mailbox } from "./mailbox.js";

/** How many workers may die with a job. The job is then taken for the cause. */
export const MAX_LOSSES = 3;

/** All that BullMQ stores of a job. Its input stays with the build until a worker asks. */
export interface JobData {
  /** The build's mailbox. */
  readonly build: string;
}

/** What a build serves for every kind of job. */
export interface JobDesk {
  beginJob(worker: string): { readonly kind: string; readonly label: string; readonly input: unknown };
  settleJob(result: ThreadJobResult): void;
}

export class Link {
  readonly channel: Channel<JobDesk>;
  readonly #ending = new AbortController();
  readonly signal = this.#ending.signal;

  constructor(
    private readonly mailbox: Mailbox,
    readonly peer: string,
    readonly id: AttemptId,
  ) {
    this.channel = new Channel({
      postMessage: (message) => {
        if (!this.signal.aborted) mailbox.post(peer, id, message);
      },
      on: () => undefined,
    });
  }

  receive({ message }: Letter): void {
    if (!message) this.#close();
    else if (!this.signal.aborted) this.channel.receive(message);
  }

  /** Ends both ends. */
  end(): void {
    if (!this.signal.aborted) this.mailbox.post(this.peer, this.id);
    this.#close();
  }

  #close(): void {
    const reason = new Error("This attempt at the job is over");
    this.channel.close(reason);
    this.#ending.abort(reason);
  }
}
