import { setImmediate as yieldToEventLoop } from "node:timers/promises";
import { RookeryError } from "../../bundle/errors.js";

const DEFAULT_TIMEOUT_MS = 60_000;
/** How long the search runs before it lets timers, and so an abort signal, fire. */
const SLICE_MS = 20;
const NAMES_TO_BLAME = 5;

/** Decides when a search gives up, and keeps it from starving the event loop until then. */
export class Budget {
  readonly #tries = new Map<string, number>();
  #stepsLeft = Infinity;
  #deadline: number;
  #sliceEnd = performance.now() + SLICE_MS;

  constructor(
    private readonly timeoutMs = DEFAULT_TIMEOUT_MS,
    private readonly signal?: AbortSignal,
  ) {
    this.#deadline = performance.now() + timeoutMs;
  }

  /** Allows only so many more steps. Unlike time, that runs out at the same point on every machine. */
  limitSteps(steps: number): void {
    this.#stepsLeft = steps;
  }

  countTry(name: string): void {
    this.#tries.set(name, (this.#tries.get(name) ?? 0) + 1);
  }

  /** Accounts for one step of search. Await the result, if there is one. */
  step(): Promise<void> | undefined {
    const now = performance.now();
    if (this.signal?.aborted) throw this.#aborted();
    if (now >= this.#deadline) throw this.#gaveUp(`gave up after ${this.timeoutMs} ms of search`);
    if (--this.#stepsLeft < 0) throw this.#gaveUp("ran out of steps");
    if (now < this.#sliceEnd) return undefined;
    return this.wait(yieldToEventLoop()).then(() => {
      this.#sliceEnd = performance.now() + SLICE_MS;
    });
  }

  /** Waits for the outside world with the clock stopped, so that a slow network is not taken for a hard problem. */
  async wait<Result>(promise: Promise<Result>): Promise<Result> {
    const started = performance.now();
    let onAbort = (): void => undefined;
    try {
      return await new Promise<Result>((resolve, reject) => {
        onAbort = () => reject(this.#aborted());
        promise.then(resolve, reject);
        if (this.signal?.aborted) onAbort();
        this.signal?.addEventListener("abort", onAbort);
      });
    } finally {
      this.signal?.removeEventListener("abort", onAbort);
      this.#deadline += performance.now() - started;
    }
  }

  /** Does work that is no part of the search, with the clock stopped. */
  without(work: () => void): void {
    const started = performance.now();
    try {
      work();
    } finally {
      this.#deadline += performance.now() - started;
    }
  }

  #aborted(): RookeryError {
    return this.#gaveUp("was aborted", this.signal?.reason);
  }

  #gaveUp(how: string, cause?: unknown): RookeryError {
    const hardest = [...this.#tries].sort(([, a], [, b]) => b - a).slice(0, NAMES_TO_BLAME);
    const struggle = hardest.length > 0 ? ` It struggled most with ${hardest.map(([name]) => name).join(", ")}.` : "";
    return new RookeryError("RESOLUTION_LIMIT", `The resolver ${how}. There may still be an answer.${struggle}`, {
      hint: this.signal?.aborted
        ? undefined
        : "Narrow the ranges of those bundles, or allow more time with timeoutMs or --timeout-ms.",
      cause,
    });
  }
}
