// Many tarballs in one reply of a Rookery server. docs/http-api.md describes the frames.

export const TARBALLS_PATH = "-/rookery/v1/tarballs";
export const TARBALL_STREAM = "application/vnd.rookery.tarballs-v1";
export const MAX_TARBALLS_PER_STREAM = 1000;

export interface TarballsRequest {
  /** Each is `NAME@VERSION`. */
  readonly tarballs: readonly string[];
  /** How many bytes the client already has of the tarball at the same index. */
  readonly skip?: readonly number[] | undefined;
}

/** A tarball's next bytes, or how it ends. */
export type FrameContent = Buffer | "complete" | "refused";

export interface StreamFrame {
  /** The tarball's place in the request. */
  readonly index: number;
  readonly content: FrameContent;
}

const HEAD_BYTES = 8;
const ENDINGS = { complete: 0, refused: -1 };

/** What goes before a frame's bytes. An ending is a head alone. */
export function headOf({ index, content }: StreamFrame): Buffer {
  const head = Buffer.alloc(HEAD_BYTES);
  head.writeInt32BE(index);
  head.writeInt32BE(typeof content === "string" ? ENDINGS[content] : content.length, 4);
  return head;
}

/** Passes bytes on as they arrive, so one frame may come out as several. */
export async function* framesIn(body: AsyncIterable<Buffer>): AsyncGenerator<StreamFrame, void> {
  let rest: Buffer = Buffer.alloc(0);
  let index = 0;
  let missing = 0;
  for await (const chunk of body) {
    rest = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    while (rest.length >= (missing > 0 ? 1 : HEAD_BYTES)) {
      if (missing > 0) {
        const content = rest.subarray(0, missing);
        rest = rest.subarray(content.length);
        missing -= content.length;
        yield { index, content };
      } else {
        index = rest.readInt32BE(0);
        missing = rest.readInt32BE(4);
        rest = rest.subarray(HEAD_BYTES);
        if (missing <= 0) yield { index, content: missing === ENDINGS.complete ? "complete" : "refused" };
      }
    }
  }
}

/** What follows the first `bytes`. No chunk of it is empty, since an empty frame would end a tarball. */
export async function* skipping(
  bytes: number,
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
): AsyncGenerator<Buffer, void> {
  let toSkip = bytes;
  for await (const chunk of chunks) {
    if (chunk.length > toSkip) yield chunk.subarray(toSkip);
    toSkip = Math.max(toSkip - chunk.length, 0);
  }
}
