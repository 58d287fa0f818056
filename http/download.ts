import { Readable } from "node:stream";
import { crc32 } from "node:zlib";
import type { ReplyReader } from "./client.js";
import { Outage } from "./outage.js";
import type { Reply } from "./reply.js";
import { errorOf } from "./status.js";

export const TARBALL_HEADERS = { accept: "*/*", "accept-encoding": "identity" };

/**
 * Streams a file across retries, and resolves when the first reply begins. `request` sends the GET, to a mirror too if
 * it likes. After a broken connection the next reply continues the stream, provided that it starts with the bytes
 * already passed on. `guessesOtherwise` is that of `tarballIn`.
 */
export function download(
  request: (read: ReplyReader<void>) => Promise<void>,
  guessesOtherwise = false,
): Promise<Readable> {
  const body = new ResumableBody(guessesOtherwise);
  return new Promise((resolve, reject) => {
    const read = async (reply: Reply): Promise<void> => {
      if (reply.status !== 200) throw await errorOf(reply);
      resolve(body.output);
      await body.append(reply);
    };
    const fail = (error: Error): void => {
      reject(error);
      body.output.destroy(error);
    };
    request(read).then(() => body.output.push(null), fail);
  });
}

class ResumableBody {
  // A failure may come before the reader listens. The stream keeps the error for the reader.
  readonly output = new Readable({ read: () => this.#goOn?.() }).on("error", () => undefined);
  #goOn: (() => void) | undefined;
  #passedBytes = 0;
  /** A CRC is enough to catch an accident, since the reader checks the tarball's hash. */
  #passedChecksum = 0;

  constructor(private readonly guessesOtherwise: boolean) {}

  async append(reply: Reply): Promise<void> {
    const { output } = this;
    const leave = (): void => {
      reply.abort();
      this.#goOn?.();
    };
    output.once("close", leave);
    try {
      if (output.destroyed) leave();
      else await this.#passNewPartOf(reply);
    } catch (error) {
      reply.abort();
      // If the reader has closed the stream, there is no outage and nothing to retry.
      if (!output.destroyed) throw error;
    } finally {
      output.off("close", leave);
    }
  }

  async #passNewPartOf(reply: Reply): Promise<void> {
    const changed = (): Outage => new Outage(reply.url, "it broke off, and then sent a different file");
    let toSkip = this.#passedBytes;
    let checksum = 0;
    for await (const chunk of reply.chunks(this.guessesOtherwise)) {
      if (this.output.destroyed) return;
      const skipped = Math.min(toSkip, chunk.length);
      if (skipped > 0) {
        checksum = crc32(chunk.subarray(0, skipped), checksum);
        toSkip -= skipped;
        if (toSkip === 0 && checksum !== this.#passedChecksum) throw changed();
      }
      if (skipped === chunk.length) continue;
      const fresh = chunk.subarray(skipped);
      this.#passedBytes += fresh.length;
      this.#passedChecksum = crc32(fresh, this.#passedChecksum);
      if (!this.output.push(fresh)) await new Promise<void>((goOn) => (this.#goOn = goOn));
    }
    if (toSkip > 0) throw changed();
  }
}
