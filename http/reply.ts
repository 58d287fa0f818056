import { pipeline, type Readable } from "node:stream";
import { DECODERS, tarballIn } from "./content-encoding.js";
import { connectionOutage, notJson, Outage } from "./outage.js";
import type { PaceWatch } from "./pace.js";
import type { TransportResponse } from "./transport.js";

/** The limit on a registry's reply, such as a packument, after decompression. */
export const MAX_DOCUMENT_BYTES = 256 * 1024 * 1024;

const MIN_CHUNK_BYTES = 16 * 1024;
const MAX_CHUNK_BYTES = 1024 * 1024;
const TYPICAL_COMPRESSION_RATIO = 4;
const MAX_DISCARDED_BYTES = 128 * 1024;

/** A reply whose body is still to come. It occupies a connection until it is read, discarded or aborted. */
export class Reply {
  #bytes: Promise<Buffer> | undefined;

  constructor(
    readonly url: URL,
    private readonly response: TransportResponse,
    readonly sentCredentials: boolean,
    private readonly pace: PaceWatch,
  ) {}

  get status(): number {
    return this.response.statusCode;
  }

  header(name: string): string | undefined {
    const value = this.response.headers[name];
    return Array.isArray(value) ? value[0] : value;
  }

  /** The body of a tarball, without any compression that was added on its way. See `tarballIn`. */
  async *chunks(guessesOtherwise?: boolean): AsyncGenerator<Buffer> {
    try {
      yield* tarballIn(this.#body(), this.response.headers["content-encoding"]?.toString(), guessesOtherwise);
    } catch (cause) {
      throw connectionOutage(this.url, cause);
    }
  }

  /** The whole body, decoded. `maxBytes` limits the decoded size. Later calls give the same. */
  bytes(maxBytes = MAX_DOCUMENT_BYTES): Promise<Buffer> {
    return (this.#bytes ??= this.#collect(this.#decoded(), maxBytes));
  }

  /** The whole body as it was sent, still compressed. Undefined, with nothing read, unless it is labelled as gzip. */
  gzipped(): Promise<Buffer> | undefined {
    return this.header("content-encoding") === "gzip" ? this.#collect(this.#body(), MAX_DOCUMENT_BYTES) : undefined;
  }

  /** Reads a short body to its end, so that the connection can be used again, and drops a long one. */
  async discard(): Promise<void> {
    await this.#collect(this.#body(), MAX_DISCARDED_BYTES).catch(() => undefined);
  }

  /** Closes the connection at once, unless the whole body has arrived. */
  abort(): void {
    this.response.body.on("error", () => undefined).destroy();
  }

  #body(): Readable {
    return this.pace.watchBody(this.url, this.response.body);
  }

  async #collect(body: Readable, maxBytes: number): Promise<Buffer> {
    const chunks: Buffer[] = [];
    let size = 0;
    try {
      await new Promise((resolve, reject) => {
        body.on("error", reject).on("end", resolve).resume();
        body.on("data", (chunk: Buffer) => {
          chunks.push(chunk);
          size += chunk.length;
          if (size > maxBytes) body.destroy(tooLarge(this.url, maxBytes));
        });
        if (body.destroyed) reject(body.errored ?? new Error("its reply was cut off"));
      });
    } catch (cause) {
      throw connectionOutage(this.url, cause);
    }
    return Buffer.concat(chunks, size);
  }

  #decoded(): Readable {
    // Each chunk costs a round trip to the thread pool, so a large body is decoded in large chunks.
    const expected = TYPICAL_COMPRESSION_RATIO * (parseInt(this.header("content-length") ?? "") || 0);
    const chunkSize = Math.min(Math.max(expected, MIN_CHUNK_BYTES), MAX_CHUNK_BYTES);
    const decoder = DECODERS.get(this.header("content-encoding")?.toLowerCase() ?? "")?.({ chunkSize });
    // A failure destroys the decoder, so the decoder's reader sees the error.
    return decoder ? pipeline(this.#body(), decoder, () => undefined) : this.#body();
  }
}

export function tooLarge(url: URL, maxBytes: number): Outage {
  return new Outage(url, `its reply is larger than ${maxBytes} bytes`);
}

export function parseJsonReply(body: Buffer, url: URL): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(body));
  } catch (cause) {
    throw notJson(url, body, cause);
  }
}
