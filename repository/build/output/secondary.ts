import type { Writable } from "node:stream";
import { messageOf } from "../../../bundle/errors.js";

/** Patience is counted in ticks, so that a task which blocks the thread does not use it up. */
const TICK_MS = 500;
const PATIENCE_TICKS = 10;

/**
 * A stream that gets a copy of some output, and whose failure stops nothing. If it throws, errors, closes early or
 * hangs, that is reported once and it gets no more.
 */
export class Secondary {
  #isOpen = true;
  #unanswered = 0;
  #wake: (() => void) | undefined;

  /** @param isShared Others write to the stream too, so it is neither ended nor destroyed. */
  constructor(
    private readonly stream: Writable,
    private readonly onFailure: (reason: string) => void,
    private readonly isShared = false,
  ) {
    if (isShared) return;
    // The listeners stay for good, or a late error would be uncaught.
    stream.on("error", this.#fail);
    stream.on("close", this.#onClose);
  }

  write(chunk: string | Uint8Array): void {
    this.#ask(() => this.stream.write(chunk, this.#onAnswer));
  }

  /** Waits until the stream has taken all that was written, or has failed. */
  async flushed(): Promise<void> {
    if (!this.#isOpen || this.#unanswered === 0) return;
    let ticks = 0;
    const timer = setInterval(() => {
      if (++ticks === PATIENCE_TICKS) this.#fail(`it did not answer for ${(TICK_MS * PATIENCE_TICKS) / 1000} s`);
    }, TICK_MS);
    await new Promise<void>((wake) => (this.#wake = wake));
    clearInterval(timer);
  }

  async end(): Promise<void> {
    if (!this.isShared) this.#ask(() => this.stream.end(this.#onAnswer));
    await this.flushed();
    this.#release();
  }

  /** Unlike `end`, this tells the stream's reader that the output is not whole. */
  abort(): void {
    if (!this.#isOpen) return;
    this.#release();
    try {
      if (!this.isShared) this.stream.destroy();
    } catch {
      // It has been given up already.
    }
  }

  #ask(call: () => void): void {
    if (!this.#isOpen) return;
    if (this.stream.destroyed || this.stream.writableEnded) {
      this.#fail(this.stream.errored ?? "it was closed early");
      return;
    }
    this.#unanswered++;
    try {
      call();
    } catch (error) {
      this.#fail(error);
    }
  }

  readonly #onAnswer = (error?: Error | null): void => {
    if (error) this.#fail(error);
    else if (--this.#unanswered === 0) this.#wake?.();
  };

  readonly #onClose = (): void => {
    if (this.#unanswered > 0) this.#fail("it was closed early");
  };

  readonly #fail = (cause: unknown): void => {
    if (!this.#isOpen) return;
    // One that its owner has ended may still be writing out what it took.
    if (this.stream.writableEnded && this.#unanswered === 0) this.#release();
    else this.abort();
    this.onFailure(messageOf(cause));
  };

  #release(): void {
    this.#isOpen = false;
    this.#wake?.();
  }
}
