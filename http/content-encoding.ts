// Undoes a `Content-Encoding`. For a tarball the label cannot be trusted: a proxy may have compressed the file again,
// or a server may be describing the file's own gzip.
import { pipeline, Readable, type Transform } from "node:stream";
import { createBrotliDecompress, createUnzip } from "node:zlib";
import { isGzip } from "../bundle/archive/gzip.js";

type DecoderFactory = (options?: { chunkSize: number }) => Transform;

/** What can be decoded, as a value for `Accept-Encoding`. */
export const ACCEPTED_ENCODINGS = "gzip, br, deflate";

export const DECODERS: ReadonlyMap<string, DecoderFactory> = new Map<string, DecoderFactory>([
  ["gzip", createUnzip],
  ["x-gzip", createUnzip],
  ["deflate", createUnzip],
  ["br", createBrotliDecompress],
]);

const MAX_ENCODINGS = 3;
/** Enough for a decoder to give its first bytes. */
const HEAD_BYTES = 4096;
/** How much larger than twice its content an encoded body may be. */
const MAX_OVERHEAD_BYTES = 1024 * 1024;

/**
 * The file in a body with this `Content-Encoding`. A gzip that holds no further gzip is taken to be the file itself.
 * `guessesOtherwise` reverses that guess. The reader must limit the size.
 */
export function tarballIn(body: AsyncIterable<Buffer>, header = "", guessesOtherwise = false): AsyncIterable<Buffer> {
  const decoders = header.split(",").flatMap((name) => DECODERS.get(name.trim().toLowerCase()) ?? []);
  return decoders
    .slice(-MAX_ENCODINGS)
    .reduceRight((layer, createDecoder) => withoutLayer(layer, createDecoder, guessesOtherwise), body);
}

async function* withoutLayer(
  body: AsyncIterable<Buffer>,
  createDecoder: DecoderFactory,
  guessesOtherwise: boolean,
): AsyncGenerator<Buffer> {
  const rest = body[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < HEAD_BYTES) {
    const next = await rest.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* whole(): AsyncGenerator<Buffer> {
    yield head;
    yield* { [Symbol.asyncIterator]: () => rest };
  }
  const inner = await firstBytesOf(head, createDecoder());
  const isEncoded = inner !== null && (!isGzip(head) || isGzip(inner) !== guessesOtherwise);
  yield* isEncoded ? decoded(whole(), createDecoder()) : whole();
}

/** Null if the head is not in the decoder's format. */
function firstBytesOf(head: Buffer, decoder: Transform): Promise<Buffer | null> {
  return new Promise<Buffer | null>((resolve) => {
    const look = (): void => resolve(decoder.read() as Buffer | null);
    decoder.on("error", look).once("readable", look).write(head, look);
  }).finally(() => decoder.destroy());
}

async function* decoded(body: AsyncIterable<Buffer>, decoder: Transform): AsyncGenerator<Buffer> {
  // A limit on the file's size would never end a body that decodes to nothing.
  let allowance = MAX_OVERHEAD_BYTES;
  async function* limited(): AsyncGenerator<Buffer> {
    for await (const chunk of body) {
      if ((allowance -= chunk.length) < 0) throw new Error("its compressed reply is far larger than its content");
      yield chunk;
    }
  }
  const output = pipeline(Readable.from(limited(), { objectMode: false }), decoder, () => undefined);
  for await (const chunk of output as AsyncIterable<Buffer>) {
    allowance += 2 * chunk.length;
    yield chunk;
  }
}
