import { unzipSync } from "node:zlib";
import { MAX_DOCUMENT_BYTES } from "../../http/reply.js";

const MAX_DEFLATE_RATIO = 1032;

/** The size that gzip records in its last four bytes, capped because the sender may lie. */
export function unpackedSizeOf(gzipped: Buffer): number {
  return Math.min(gzipped.readUInt32LE(gzipped.length - 4), gzipped.length * MAX_DEFLATE_RATIO, MAX_DOCUMENT_BYTES);
}

export function gunzipDocument(gzipped: Buffer): Buffer {
  // With a chunk as large as the result, zlib allocates one buffer and copies nothing.
  return unzipSync(gzipped, { chunkSize: unpackedSizeOf(gzipped) + 64, maxOutputLength: MAX_DOCUMENT_BYTES });
}
