import { createHash } from "node:crypto";
import type { Readable } from "node:stream";
import { RookeryError } from "../../bundle/errors.js";
import { Integrity } from "../../bundle/integrity.js";
import type { VersionRecord } from "../catalog/records.js";
import { ownBytes } from "../metadata/cache.js";

const MAX_CACHED_BYTES = 1024 * 1024;

/** Has `send` read a tarball to its end. Resolves to its bytes if they can be cached: it is small, and has the published hash. */
export async function streamTarball(
  { packedBytes, integrity }: VersionRecord,
  content: Readable,
  send: (chunks: AsyncIterable<Buffer>) => Promise<void>,
): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  const isSmall = (): boolean => Math.max(bytes, packedBytes) <= MAX_CACHED_BYTES;

  /**
   * Fails on a wrong length: the client would take a longer blob for complete, and wait for the rest of a shorter one.
   */
  async function* checked(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer, void> {
    // An upstream's metadata does not give the length.
    const isAnnounced = packedBytes > 0;
    for await (const chunk of source) {
      bytes += chunk.length;
      if (isAnnounced && bytes > packedBytes) break;
      if (isSmall()) chunks.push(chunk);
      yield chunk;
    }
    if (isAnnounced && bytes !== packedBytes) {
      throw new RookeryError("INTEGRITY", `A stored tarball is not the ${packedBytes} bytes that were published`);
    }
  }

  try {
    await send(checked(content));
  } finally {
    // If the client left while the blob was being opened, nothing has read it.
    content.destroy();
  }
  if (!isSmall()) return undefined;
  const body = ownBytes(chunks);
  const { algorithm, hex } = Integrity.parse(integrity, "A stored tarball");
  return createHash(algorithm).update(body).digest("hex") === hex ? body : undefined;
}
