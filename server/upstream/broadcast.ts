import { EventEmitter, once } from "node:events";

const WINDOW_BYTES = 8 * 1024 * 1024;

/** One stream of bytes for any number of readers, each at its own pace. Only the newest bytes stay in memory. */
export class Broadcast {
  readonly #events = new EventEmitter().setMaxListeners(0);
  readonly #window: Buffer[] = [];
  #windowBytes = 0;
  #droppedChunks = 0;
  #outcome: "complete" | Error | undefined;

  send(chunk: Buffer): void {
    this.#window.push(chunk);
    this.#windowBytes += chunk.length;
    while (this.#windowBytes > WINDOW_BYTES) {
      this.#windowBytes -= this.#window.shift()?.length ?? 0;
      this.#droppedChunks++;
    }
    this.#events.emit("update");
  }

  end(failure?: Error): void {
    this.#outcome = failure ?? "complete";
    this.#events.emit("update");
  }

  /** Resolves once there is something to read, and rejects if there never will be. */
  async started(): Promise<void> {
    if (!this.#outcome && this.#window.length === 0) await once(this.#events, "update");
    if (this.#outcome instanceof Error) throw this.#outcome;
  }

  /**
   * Yields all the bytes. A reader that starts late or falls behind the window gets the rest from `replay`, which must
   * give the stream from its first byte.
   */
  async *read(replay: () => Promise<AsyncIterable<Buffer>>): AsyncGenerator<Buffer> {
    let chunks = 0;
    let bytes = 0;
    while (chunks >= this.#droppedChunks) {
      if (this.#outcome instanceof Error) throw this.#outcome;
      const chunk = this.#window[chunks - this.#droppedChunks];
      if (chunk) {
        chunks++;
        bytes += chunk.length;
        yield chunk;
      } else if (this.#outcome) return;
      else await once(this.#events, "update");
    }
    for await (const chunk of await replay()) {
      if (bytes < chunk.length) yield chunk.subarray(bytes);
      bytes = Math.max(bytes - chunk.length, 0);
    }
  }
}
