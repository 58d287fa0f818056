import { RookeryError } from "../errors.js";
import { DEFAULT_LIMITS, limitError, type Limits } from "../limits.js";
import { gunzip, gunzipAtOnce, isGzip, isZstd } from "./gzip.js";

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

const MAGIC_BYTES = 4;

/** The tar stream in a tarball, which may be compressed. */
export class TarStream {
  /** How much of the tarball has been read. */
  packedBytes = 0;
  /** The length of its gzip stream, once that has ended. Other bytes may follow. */
  gzipBytes: number | undefined;
  /** It ends once the whole tarball is read. */
  readonly chunks: AsyncGenerator<Uint8Array, void> | ArrayIterator<Uint8Array>;

  constructor(
    tarball: Chunks | Uint8Array,
    private readonly origin: string,
    private readonly limits: Limits,
  ) {
    const isWhole = tarball instanceof Uint8Array;
    const tar = isWhole && tarball.length <= limits.packedBytes && gunzipAtOnce(tarball);
    if (tar) this.gzipBytes = this.packedBytes = tarball.length;
    this.chunks = tar ? [tar].values() : this.#decompress(this.#counted(isWhole ? [tarball] : tarball));
  }

  async *#decompress(packed: AsyncGenerator<Uint8Array, void>): AsyncGenerator<Uint8Array, void> {
    try {
      const start = await readAtLeast(MAGIC_BYTES, packed);
      if (isZstd(start)) {
        throw new RookeryError("INVALID_BUNDLE", `${this.origin} is compressed with zstd, and not with gzip`);
      }
      const whole = resume(start, packed);
      yield* isGzip(start) ? gunzip(whole, this.origin, (length) => (this.gzipBytes = length)) : whole;
      // Bytes after the gzip stream are part of the tarball's size and hash.
      while (!(await packed.next()).done);
    } finally {
      // Not awaited: closing waits for a pending read, which never ends if the sender has stalled.
      packed.return().catch(() => undefined);
    }
  }

  async *#counted(source: Chunks): AsyncGenerator<Uint8Array, void> {
    for await (const chunk of withinPackedLimit(source, { origin: this.origin, limits: this.limits })) {
      this.packedBytes += chunk.length;
      yield chunk;
    }
  }
}

/** Passes the chunks on, and throws once their total exceeds the limit `packedBytes`. */
export async function* withinPackedLimit(
  source: Chunks,
  { origin, limits = DEFAULT_LIMITS }: { readonly origin: string; readonly limits?: Limits | undefined },
): AsyncGenerator<Uint8Array, void> {
  let size = 0;
  for await (const chunk of source) {
    size += chunk.length;
    if (size > limits.packedBytes) throw limitError(origin, "packedBytes", limits);
    yield chunk;
  }
}

/** Fewer bytes only at the end. */
async function readAtLeast(count: number, chunks: AsyncIterator<Uint8Array>): Promise<Buffer> {
  let start = Buffer.alloc(0);
  while (start.length < count) {
    const next = await chunks.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  return start;
}

/** Puts `start`, which was read already, back in front of the rest. It never closes the rest. */
async function* resume(start: Uint8Array, rest: AsyncIterator<Uint8Array>): AsyncGenerator<Uint8Array, void> {
  yield start;
  for (let next = await rest.next(); !next.done; next = await rest.next()) yield next.value;
}
