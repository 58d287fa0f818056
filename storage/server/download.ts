import { once } from "node:events";
import { PassThrough, type Readable } from "node:stream";
import { crc32 } from "node:zlib";
import type { ReplyReader } from "../../http/client.js";
import { Outage } from "../../http/outage.js";
import { readRefusal } from "../../http/refusal.js";
import type { Reply } from "../../http/reply.js";

export const TARBALL_HEADERS = { accept: "*/*", "accept-encoding": "identity" };

/**
 * One stream out of as many replies as `request` needs to get a whole file. It resolves when the first one begins.
 * A later reply carries on where the last broke off, but only if it starts with the bytes that were passed on.
 */
export function download(request: (read: ReplyReader<void>) => Promise<void>): Promise<Readable> {
  const relay = new Relay();
  return new Promise((resolve, reject) => {
    const read = async (reply: Reply): Promise<void> => {
      if (reply.status !== 200) throw await readRefusal(reply);
      resolve(relay.output);
      await relay.carry(reply);
    };
    const fail = (error: Error): void => {
      reject(error);
      relay.output.destroy(error);
    };
    request(read).then(() => relay.output.end(), fail);
  });
}

class Relay {
  readonly output = new PassThrough();
  readonly #unwanted = new AbortController();
  #passedBytes = 0;
  /** It only has to catch an accident: whoever reads the tarball checks its hash. */
  #passedChecksum = 0;

  constructor() {
    // A failure may come before anyone listens. It stays on the stream for whoever reads.
    this.output.on("error", () => undefined).once("close", () => this.#unwanted.abort());
  }

  async carry(reply: Reply): Promise<void> {
    const { signal } = this.#unwanted;
    const abandon = (): void => reply.abandon();
    signal.addEventListener("abort", abandon);
    try {
      signal.throwIfAborted();
      for await (const chunk of this.#unseenPartOf(reply)) {
        this.#passedBytes += chunk.length;
        this.#passedChecksum = crc32(chunk, this.#passedChecksum);
        if (!this.output.write(chunk)) await once(this.output, "drain", { signal });
      }
    } catch (error) {
      abandon();
      // A reader that has left is no outage, and no reason to ask again.
      if (!signal.aborted) throw error;
    } finally {
      signal.removeEventListener("abort", abandon);
    }
  }

  async *#unseenPartOf(reply: Reply): AsyncGenerator<Buffer> {
    const changed = (): Outage => new Outage(reply.url, "it broke off, and then sent a different file");
    let [toSkip, checksum] = [this.#passedBytes, 0];
    for await (const chunk of reply.chunks()) {
      const skipped = Math.min(toSkip, chunk.length);
      if (skipped > 0) {
        checksum = crc32(chunk.subarray(0, skipped), checksum);
        toSkip -= skipped;
        if (toSkip === 0 && checksum !== this.#passedChecksum) throw changed();
      }
      if (skipped < chunk.length) yield chunk.subarray(skipped);
    }
    if (toSkip > 0) throw changed();
  }
}
