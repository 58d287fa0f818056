import { pipeline, Readable, type Transform } from "node:stream";
import { constants, createGunzip, createGzip, type Gunzip, gunzipSync } from "node:zlib";
import { codeOf, messageOf, RookeryError } from "../errors.js";

/** Larger than zlib's default, since each chunk costs a round trip to the thread pool. */
const GZIP_CHUNK_BYTES = 64 * 1024;
const GUNZIP_CHUNK_BYTES = 128 * 1024;
const MAX_AT_ONCE_BYTES = 2 * 1024 * 1024;
/** The byte of the gzip header that names the operating system. */
const SYSTEM_OFFSET = 9;
const UNKNOWN_SYSTEM = 255;

export function isGzip([first, second]: Uint8Array): boolean {
  return first === 0x1f && second === 0x8b;
}

/** npm decompresses what starts so, even if it is also a valid tar header. */
export function isZstd(start: Buffer): boolean {
  return start.toString("hex", 0, 4) === "28b52ffd";
}

/** Compresses, and blanks the header's operating system so that every system gives the same bytes. */
export async function* gzip(source: Iterable<Uint8Array>): AsyncGenerator<Uint8Array, void> {
  let offset = 0;
  for await (const chunk of through(source, createGzip({ level: 9, chunkSize: GZIP_CHUNK_BYTES }))) {
    if (offset <= SYSTEM_OFFSET && SYSTEM_OFFSET < offset + chunk.length)
      chunk[SYSTEM_OFFSET - offset] = UNKNOWN_SYSTEM;
    offset += chunk.length;
    yield chunk;
  }
}

/**
 * Decompresses no faster than it is read, so a decompression bomb costs only what the reader takes. `onEnd` gets the
 * length of the gzip stream, which other bytes may follow.
 */
export async function* gunzip(
  source: AsyncIterable<Uint8Array>,
  origin: string,
  onEnd: (length: number) => void,
): AsyncGenerator<Uint8Array, void> {
  const codec = createGunzip({ chunkSize: GUNZIP_CHUNK_BYTES });
  try {
    yield* through(source, codec);
    onEnd(codec.bytesWritten);
  } catch (cause) {
    const code = codeOf(cause);
    // The second comes of more gzip data after padding.
    if (!code?.startsWith("Z_") && code !== "ERR_STREAM_PUSH_AFTER_EOF") throw cause;
    const fault = code === "Z_BUF_ERROR" ? "is cut off" : "is damaged";
    throw new RookeryError("INVALID_BUNDLE", `${origin} ${fault} (gzip: ${messageOf(cause)})`, { cause });
  }
}

/**
 * Decompresses without the cost of a stream. Undefined unless the bytes are sound gzip from first to last, and hold no
 * more than the small size that their last four state. All else is for `gunzip`, which also names the fault.
 */
export function gunzipAtOnce(bytes: Uint8Array): Buffer | undefined {
  if (!isGzip(bytes)) return undefined;
  try {
    const size = Buffer.from(bytes.subarray(-4)).readUInt32LE();
    if (size > MAX_AT_ONCE_BYTES) return undefined;
    const options = { chunkSize: size + constants.Z_MIN_CHUNK, maxOutputLength: size, info: true };
    // Node's types do not know what `info` does to the result.
    const { buffer, engine } = gunzipSync(bytes, options) as unknown as { buffer: Buffer; engine: Gunzip };
    return engine.bytesWritten === bytes.length ? buffer : undefined;
  } catch {
    return undefined;
  }
}

function through(source: Iterable<Uint8Array> | AsyncIterable<Uint8Array>, codec: Transform): AsyncIterable<Buffer> {
  return pipeline(Readable.from(source, { objectMode: false }), codec, () => {
    // An error destroys the codec, so it is thrown to the codec's reader and needs no handling here.
  });
}
