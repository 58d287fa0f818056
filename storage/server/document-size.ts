import { gunzipSync } from "node:zlib";

/** The most that a registry may say in one reply, once it is unpacked. */
export const LARGEST_DOCUMENT = 256 * 1024 * 1024;

const MAX_DEFLATE_RATIO = 1032;

/** What gzip says it holds, in its last four bytes, as far as that can be true. */
export function unpackedSizeOf(gzipped: Buffer): number {
  return Math.min(gzipped.readUInt32LE(gzipped.length - 4), gzipped.length * MAX_DEFLATE_RATIO, LARGEST_DOCUMENT);
}

export function gunzipDocument(gzipped: Buffer): Buffer {
  // With room for all of it, zlib makes one buffer and copies nothing.
  return gunzipSync(gzipped, { chunkSize: unpackedSizeOf(gzipped) + 64, maxOutputLength: LARGEST_DOCUMENT });
}
