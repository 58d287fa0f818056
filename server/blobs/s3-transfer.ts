// Uploads and downloads the content of one S3 object.
import { createHash } from "node:crypto";
import { IncomingMessage } from "node:http";
import { Readable } from "node:stream";
import type { CompletedPart } from "@aws-sdk/client-s3";
import { storeUnavailable } from "./blob-store.js";
import type { S3Client } from "./s3-client.js";
import type { Spool } from "./spool.js";

/** The most that an upload holds in memory. S3 needs every part but the last to be at least 5 MiB. */
const PART_BYTES = 8 * 1024 * 1024;
const CONTENT_TYPE = "application/octet-stream";

export interface ObjectAddress {
  readonly Bucket: string;
  readonly Key: string;
}

/** Sends buffers, not streams, because the SDK can only sign and retry a buffer. */
export async function upload(client: S3Client, address: ObjectAddress, spool: Spool): Promise<void> {
  if (spool.bytes > PART_BYTES) return uploadInParts(client, address, spool);
  await client.putObject({ ...address, ContentType: CONTENT_TYPE, ...checkedBody(await spool.slice(0, spool.bytes)) });
}

async function uploadInParts(client: S3Client, address: ObjectAddress, spool: Spool): Promise<void> {
  const { UploadId } = await client.createMultipartUpload({ ...address, ContentType: CONTENT_TYPE });
  try {
    const Parts: CompletedPart[] = [];
    for await (const part of spool.chunks(PART_BYTES)) {
      const PartNumber = Parts.length + 1;
      const { ETag } = await client.uploadPart({ ...address, UploadId, PartNumber, ...checkedBody(part) });
      Parts.push({ PartNumber, ETag });
    }
    await client.completeMultipartUpload({ ...address, UploadId, MultipartUpload: { Parts } });
  } catch (error) {
    // In an outage this fails too, and the parts wait for `removeAbandoned`.
    await client.abortMultipartUpload({ ...address, UploadId }).catch(() => undefined);
    throw error;
  }
}

/** With an MD5, S3 refuses bytes that were corrupted in transit. */
function checkedBody(bytes: Buffer): { Body: Buffer; ContentMD5: string } {
  return { Body: bytes, ContentMD5: createHash("md5").update(bytes).digest("base64") };
}

/** Wraps an object's body, so that a failure is `SERVER_UNAVAILABLE` and destroying the stream frees the connection. */
export function download(body: unknown, silenceMs: number): Readable {
  if (!(body instanceof IncomingMessage)) throw new Error("S3 answered without a body");
  keepAliveForSlowReader(body, silenceMs);
  const chunks: AsyncIterator<Buffer, undefined> = body[Symbol.asyncIterator]();
  return new Readable({
    read() {
      chunks.next().then(
        ({ value }) => this.push(value ?? null),
        (cause: unknown) => this.destroy(storeUnavailable(cause)),
      );
    },
    destroy(error, done) {
      body.destroy();
      done(error);
    },
  });
}

/**
 * The SDK closes a connection that is idle for `silenceMs`. This restarts its timer while our reader is the slow side.
 */
function keepAliveForSlowReader(body: IncomingMessage, silenceMs: number): void {
  if (body.destroyed) return;
  const timer = setInterval(() => {
    if (body.readableLength > 0 && !body.complete) body.socket.setTimeout(silenceMs);
  }, silenceMs / 4).unref();
  body.once("close", () => clearInterval(timer));
}
