import { pipeline, type Readable, type Transform } from "node:stream";
import { createBrotliDecompress, createUnzip } from "node:zlib";
import { brokenOff, Outage } from "./outage.js";
import type { HttpResponse } from "./transport.js";

/** What `Reply` can decode, as a value for `Accept-Encoding`. */
export const COMPRESSED = "gzip, br, deflate";

const SMALLEST_CHUNK = 16 * 1024;
const LARGEST_CHUNK = 1024 * 1024;
const USUAL_COMPRESSION = 4;
const LONGEST_DISCARDED = 128 * 1024;

const DECODERS = new Map<string, (options: { chunkSize: number }) => Transform>([
  ["gzip", createUnzip],
  ["x-gzip", createUnzip],
  ["deflate", createUnzip],
  ["br", createBrotliDecompress],
]);

/** A reply whose body is still to come. It holds a connection until it is read, discarded or abandoned. */
export class Reply {
  constructor(
    readonly url: URL,
    private readonly response: HttpResponse,
    readonly sentCredentials: boolean,
  ) {}

  get status(): number {
    return this.response.statusCode;
  }

  header(name: string): string | undefined {
    const value = this.response.headers[name];
    return Array.isArray(value) ? value[0] : value;
  }

  /** The body as it was sent. Some servers call a tarball's own gzip a content encoding, so none is undone. */
  async *chunks(): AsyncGenerator<Buffer> {
    try {
      yield* this.response.body;
    } catch (cause) {
      throw brokenOff(this.url, cause);
    }
  }

  /** The whole body, decompressed. */
  bytes(maxBytes: number): Promise<Buffer> {
    return this.#collect(this.#decoded(), maxBytes);
  }

  /** Reads a short body to its end, so that the connection can be used again, and drops a long one. */
  async discard(): Promise<void> {
    await this.#collect(this.response.body, LONGEST_DISCARDED).catch(() => undefined);
  }

  /** Gives up the connection at once, unless the body has all arrived. */
  abandon(): void {
    this.response.body.on("error", () => undefined).destroy();
  }

  async #collect(body: Readable, maxBytes: number): Promise<Buffer> {
    const chunks: Buffer[] = [];
    let size = 0;
    try {
      await new Promise((resolve, reject) => {
        body.on("error", reject).on("end", resolve);
        body.on("data", (chunk: Buffer) => {
          chunks.push(chunk);
          size += chunk.length;
          if (size > maxBytes) body.destroy(new Outage(this.url, `its reply is larger than ${maxBytes} bytes`));
        });
        if (body.destroyed) reject(body.errored ?? new Error("its reply was cut off"));
      });
    } catch (cause) {
      throw brokenOff(this.url, cause);
    }
    return Buffer.concat(chunks, size);
  }

  #decoded(): Readable {
    // Each chunk is a trip to the thread pool and back, so a large body gets large ones.
    const expected = USUAL_COMPRESSION * (parseInt(this.header("content-length") ?? "") || 0);
    const chunkSize = Math.min(Math.max(expected, SMALLEST_CHUNK), LARGEST_CHUNK);
    const decoder = DECODERS.get(this.header("content-encoding")?.toLowerCase() ?? "")?.({ chunkSize });
    // A failure destroys the decoder, and so reaches whoever reads that.
    return decoder ? pipeline(this.response.body, decoder, () => undefined) : this.response.body;
  }
}
