import { setImmediate as nextTurn } from "node:timers/promises";
import type { MessagePort } from "node:worker_threads";
import { RookeryError } from "../../../bundle/errors.js";
import { packThrown, type Thrown, unpackThrown } from "../thrown.js";

type Methods<Side> = Record<keyof Side, (...values: never[]) => unknown>;

interface Call {
  /** Absent if no answer is wanted. */
  readonly id?: number;
  readonly method: string;
  readonly values: unknown[];
}

type CallResult = { readonly id: number } & ({ readonly value: unknown } | { readonly thrown: Thrown });

interface PendingCall {
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** The other thread has gone, or is done with the item. */
export class ChannelClosed extends RookeryError {
  constructor() {
    super("WORKER_FAILED", "The inner task has ended, and its context with it");
  }
}

/** Calls in both directions over a port. */
export class Channel<Remote extends Methods<Remote>> {
  readonly #callers = new Map<number, PendingCall>();
  #lastId = 0;
  #closed = false;
  #onIdle: (() => void) | undefined;

  constructor(
    private readonly port: MessagePort,
    private readonly local: object,
  ) {
    port.on("message", (message: Call | CallResult) => {
      if ("method" in message) void this.#answer(message);
      else this.#settle(message);
    });
    port.once("close", () => {
      this.#closed = true;
      for (const caller of this.#callers.values()) caller.reject(new ChannelClosed());
    });
  }

  call<Name extends keyof Remote & string>(
    method: Name,
    ...values: Parameters<Remote[Name]>
  ): Promise<Awaited<ReturnType<Remote[Name]>>> {
    return new Promise((resolve, reject) => {
      if (this.#closed) throw new ChannelClosed();
      const id = ++this.#lastId;
      this.port.postMessage({ id, method, values } satisfies Call);
      this.#callers.set(id, { resolve, reject });
    });
  }

  /** A call whose outcome is of no interest. It keeps its place among the others. */
  tell<Name extends keyof Remote & string>(method: Name, ...values: Parameters<Remote[Name]>): void {
    this.port.postMessage({ method, values } satisfies Call);
  }

  /** Waits until all calls are answered, and no answer has led to another. */
  async idle(): Promise<void> {
    while (this.#callers.size > 0) {
      await new Promise<void>((wake) => (this.#onIdle = wake));
      await nextTurn();
    }
  }

  async #answer({ id, method, values }: Call): Promise<void> {
    try {
      const handler = Reflect.get(this.local, method) as (...values: unknown[]) => unknown;
      const value = await handler.apply(this.local, values);
      if (id !== undefined) this.port.postMessage({ id, value } satisfies CallResult);
    } catch (error) {
      if (id !== undefined) this.port.postMessage({ id, thrown: packThrown(error) } satisfies CallResult);
    }
  }

  #settle(answer: CallResult): void {
    const caller = this.#callers.get(answer.id);
    this.#callers.delete(answer.id);
    if ("thrown" in answer) caller?.reject(unpackThrown(answer.thrown));
    else caller?.resolve(answer.value);
    if (this.#callers.size === 0) this.#onIdle?.();
  }
}
