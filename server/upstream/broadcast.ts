import { EventEmitter, once } from "node:events";

const WINDOW_BYTES = 8 * 1024 * 1024;

/** One run of bytes for any number of readers, each at its own pace. Only the newest bytes are held in memory. */
export class Broadcast {
  readonly #news = new EventEmitter().setMaxListeners(0);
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
    this.#news.emit("news");
  }

  end(failure?: Error): void {
    this.#outcome = failure ?? "complete";
    this.#news.emit("news");
  }

  /** Resolves once there is something to read, and rejects if there never will be. */
  async started(): Promise<void> {
    if (!this.#outcome && this.#window.length === 0) await once(this.#news, "news");
    if (this.#outcome instanceof Error) throw this.#outcome;
  }

  /** All the bytes. A reader that comes late or falls behind takes the rest from `replay`, which starts over. */
  async *read(replay: () => Promise<AsyncIterable<Buffer>>): AsyncGenerator<Buffer> {
    let [chunks, bytes] = [0, 0];
    while (chunks >= this.#droppedChunks) {
      if (this.#outcome instanceof Error) throw this.#outcome;
      const chunk = this.#window[chunks - this.#droppedChunks];
      if (chunk) {
        chunks++;
        bytes += chunk.length;
        yield chunk;
      } else if (this.#outcome) return;
      else await once(this.#news, "news");
    }
    for await (const chunk of await replay()) {
      if (bytes < chunk.length) yield chunk.subarray(bytes);
      bytes = Math.max(bytes - chunk.length, 0);
    }
  }
}
