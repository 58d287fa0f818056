// Uploads and downloads the content of one S3 object.
import { createHash } from "node:crypto";
import { IncomingMessage } from "node:http";
import { Readable } from "node:stream";
import type { CompletedPart, GetObjectOutput } from "@aws-sdk/client-s3";
import { storeUnavailable } from "./blob-store.js";
import { Misbehaviour, NOT_S3, type S3Client, s3StatusOf } from "./s3-client.js";
import type { Spool } from "./spool.js";

/** The most that an upload holds in memory. S3 needs every part but the last to be at least 5 MiB. */
const PART_BYTES = 8 * 1024 * 1024;
const CONTENT_TYPE = "application/octet-stream";

export interface ObjectAddress {
  readonly Bucket: string;
  readonly Key: string;
}

/** Resolves only on evidence that the object is stored: a status of 200 is none. */
export async function upload(client: S3Client, address: ObjectAddress, spool: Spool): Promise<void> {
  // A gc may remove the object before it is looked at, but only once in its round.
  for (let attempt = 0; attempt < 2; attempt++) {
    if ((await send(client, address, spool)) || (await isStored(client, address, spool.bytes))) return;
  }
  throw new Misbehaviour("an object that was written is not there");
}

/**
 * Resolves to whether the reply's ETag is the content's MD5, which it is not for parts or under some kinds of
 * encryption. Sends buffers, not streams, because the SDK can only sign and retry a buffer.
 */
async function send(client: S3Client, address: ObjectAddress, spool: Spool): Promise<boolean> {
  if (spool.bytes > PART_BYTES) return uploadInParts(client, address, spool).then(() => false);
  const body = checkedBody(await spool.slice(0, spool.bytes));
  const { ETag } = await client.putObject({ ...address, ContentType: CONTENT_TYPE, ...body });
  return ETag?.replaceAll('"', "").toLowerCase() === Buffer.from(body.ContentMD5, "base64").toString("hex");
}

async function isStored(client: S3Client, address: ObjectAddress, bytes: number): Promise<boolean> {
  try {
    const { ContentLength, ContentType } = await client.headObject(address);
    return ContentLength === bytes && !isText(ContentType);
  } catch (error) {
    if (s3StatusOf(error) === 404) return false;
    throw error;
  }
}

/** Whether a reply to GET has the headers of a stored tarball, and not those of a web page or of nothing. */
export function looksStored({ ETag = "W/", ContentType }: GetObjectOutput): boolean {
  return !ETag.startsWith("W/") && !isText(ContentType);
}

function isText(contentType = ""): boolean {
  return /^text\/|json|xml/i.test(contentType);
}

async function uploadInParts(client: S3Client, address: ObjectAddress, spool: Spool): Promise<void> {
  const { UploadId } = await client.createMultipartUpload({ ...address, ContentType: CONTENT_TYPE });
  if (!UploadId) throw new Misbehaviour(NOT_S3);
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
export function checkedBody(bytes: Buffer): { Body: Buffer; ContentMD5: string } {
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
