// Calls between the primary and a worker, in both directions.
import type { Worker } from "node:cluster";
import { type ErrorCode, messageOf, RookeryError } from "../../bundle/errors.js";
import type { Instance } from "../instance.js";
import type { Figures } from "../metrics.js";
import type { Settings } from "../settings/settings.js";

/** What the primary asks of a worker. */
export interface WorkerCalls extends Instance {
  open(settings: Settings): Promise<void>;
  figures(): Promise<Figures>;
}

/** What a worker asks of the primary. */
export interface PrimaryCalls {
  /** A worker speaks first, since what is sent to it before its code has loaded is lost. */
  greet(): void;
  allFigures(): Promise<Figures[]>;
  /** Tells why a request was answered with 500. */
  reportError(description: string): void;
}

type Method = (...values: never[]) => unknown;
type Calls<Side> = Record<keyof Side, Method>;

interface Call {
  readonly id: number;
  readonly method: string;
  readonly values: never[];
}

interface ReplyMessage {
  readonly id: number;
  readonly result?: unknown;
  /** An error's class and code would not survive the way. */
  readonly failure?: { readonly message: string; readonly code?: ErrorCode; readonly hint?: string | undefined };
}

export class ProcessChannel<Ours extends Calls<Ours>, Theirs extends Calls<Theirs>> {
  readonly #awaited = new Map<number, (reply: ReplyMessage) => void>();
  #lastId = 0;

  /** A call whose receiver ends first never settles. */
  constructor(
    private readonly worker: Worker,
    private readonly ours: Ours,
  ) {
    worker.on("message", (message: Call | ReplyMessage) => {
      if ("method" in message) void this.#answer(message);
      else this.#awaited.get(message.id)?.(message);
    });
  }

  async call<Name extends keyof Theirs & string>(
    method: Name,
    ...values: Parameters<Theirs[Name]>
  ): Promise<Awaited<ReturnType<Theirs[Name]>>> {
    const id = ++this.#lastId;
    const { result, failure } = await new Promise<ReplyMessage>((resolve) => {
      this.#awaited.set(id, resolve);
      this.#send({ id, method, values });
    });
    this.#awaited.delete(id);
    if (!failure) return result as Awaited<ReturnType<Theirs[Name]>>;
    const { code, message, hint } = failure;
    throw code === undefined ? new Error(message) : new RookeryError(code, message, { hint });
  }

  async #answer({ id, method, values }: Call): Promise<void> {
    try {
      this.#send({ id, result: await this.ours[method as keyof Ours](...values) });
    } catch (error) {
      const details = error instanceof RookeryError && { code: error.code, hint: error.hint };
      this.#send({ id, failure: { message: messageOf(error), ...details } });
    }
  }

  #send(message: Call | ReplyMessage): void {
    // Sending fails only when the other side has ended, which is noticed elsewhere.
    this.worker.send(message, () => undefined);
  }
}
