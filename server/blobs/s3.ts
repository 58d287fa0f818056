import { randomUUID } from "node:crypto";
import { type FileHandle, open, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Readable } from "node:stream";
import type {
  _Object as S3Object,
  ListMultipartUploadsRequest,
  ListPartsRequest,
  MultipartUpload,
} from "@aws-sdk/client-s3";
import type { Chunks } from "../../bundle/archive/walk.js";
import {
  blobMissing,
  blobName,
  type BlobStore,
  failAsOutage,
  integrityOfName,
  type ListedBlob,
  type StagedBlob,
  storeUnavailable,
  UnreadableBlob,
} from "./blob-store.js";
import {
  cannotOpen,
  createS3Client,
  failUnless,
  Misbehaviour,
  parseS3Location,
  type S3Client,
  s3CodeOf,
  type S3Location,
  s3StatusOf,
} from "./s3-client.js";
import { isProbe, probe, PROBES } from "./s3-probe.js";
import { download, looksStored, type ObjectAddress, upload } from "./s3-transfer.js";
import { Spool } from "./spool.js";

export interface S3Options {
  /** `s3://bucket/prefix` */
  readonly url: string;
  /** The URL of an S3 server other than Amazon's. */
  readonly endpoint?: string | undefined;
  /** Whether to prove, by writing, that the endpoint keeps objects. By default true. */
  readonly probes?: boolean;
  /** How long the server may be silent before an attempt fails. */
  readonly silenceMs?: number;
  /** How many entries one request of a listing asks for. */
  readonly pageSize?: number;
}

const SILENCE_MS = 10_000;
const PAGE_SIZE = 1000;
/** The statuses that can be about one object alone. */
const OBJECT_FAILURES = new Set([400, 403, 409, 500]);

/** Blobs as objects in S3. An upload is staged in a local file, since its key is its hash, which is not known yet. */
export class S3BlobStore implements BlobStore {
  private constructor(
    private readonly client: S3Client,
    private readonly location: S3Location,
    private readonly silenceMs: number,
    private readonly pageSize: number,
  ) {}

  static async open(options: S3Options): Promise<S3BlobStore> {
    const { url, silenceMs = SILENCE_MS, pageSize = PAGE_SIZE } = options;
    const endpoint = options.endpoint || process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL || undefined;
    const location = parseS3Location(url);
    const store = new S3BlobStore(await createS3Client(endpoint, silenceMs), location, silenceMs, pageSize);
    try {
      await store.#tryListing();
      if (options.probes ?? true) await probe(store.client, location, silenceMs);
      return store;
    } catch (cause) {
      await store.close();
      throw cannotOpen(url, endpoint, cause);
    }
  }

  async stage(content: Chunks): Promise<StagedBlob> {
    const spool = await Spool.fill(openNamelessFile, content);
    return {
      read: () => spool.chunks(),
      commit: (integrity) => upload(this.client, this.#addressOf(integrity), spool).catch(failAsOutage),
      release: () => spool.close(),
    };
  }

  async read(integrity: string): Promise<Readable> {
    const reply = await this.client
      .getObject(this.#addressOf(integrity))
      .catch((cause: unknown) => this.#failToRead(integrity, cause));
    const content = download(reply.Body, this.silenceMs);
    try {
      if (!looksStored(reply)) await this.check();
      return content;
    } catch (error) {
      content.destroy();
      throw error;
    }
  }

  async *list(): AsyncGenerator<ListedBlob, void> {
    for await (const { Key, Size = 0, LastModified = new Date() } of this.#objects(this.location.prefix)) {
      const integrity = this.#integrityOf(Key);
      if (integrity !== undefined) yield { integrity, bytes: Size, modifiedAt: LastModified };
    }
  }

  async remove(integrity: string): Promise<void> {
    await this.#delete(this.#addressOf(integrity).Key);
  }

  async removeAbandoned(before: Date): Promise<number> {
    let count = 0;
    for await (const { Key, UploadId, Initiated } of this.#unfinishedUploads()) {
      if (this.#integrityOf(Key) === undefined) continue;
      const request = { Bucket: this.location.bucket, Key, UploadId };
      if ((Initiated ?? (await this.#firstPartTime(request)) ?? before) >= before) continue;
      await this.client.abortMultipartUpload(request).catch(failUnless("NoSuchUpload"));
      count++;
    }
    const { prefix } = this.location;
    for await (const { Key = "", LastModified = before } of this.#objects(prefix + PROBES)) {
      if (!isProbe(Key.slice(prefix.length)) || LastModified >= before) continue;
      await this.#delete(Key);
      count++;
    }
    return count;
  }

  nested(name: string): BlobStore {
    const location = { ...this.location, prefix: `${this.location.prefix}${name}/` };
    return new S3BlobStore(this.client, location, this.silenceMs, this.pageSize);
  }

  check(): Promise<void> {
    return this.#tryListing(AbortSignal.timeout(this.silenceMs)).catch(failAsOutage);
  }

  close(): Promise<void> {
    this.client.destroy();
    return Promise.resolve();
  }

  /**
   * Unlike HeadBucket, a listing says why it fails. It also tests the right to list, without which S3 answers 403 for a
   * missing object.
   */
  async #tryListing(abortSignal?: AbortSignal): Promise<void> {
    const { bucket: Bucket, prefix: Prefix } = this.location;
    await this.client.listObjectsV2({ Bucket, Prefix, MaxKeys: 1 }, { abortSignal });
  }

  async #failToRead(integrity: string, cause: unknown): Promise<never> {
    const code = s3CodeOf(cause);
    // A 404 alone is not enough: a deleted bucket and a proxy with no server behind it give one too.
    if (code === "NoSuchKey") throw blobMissing(integrity, cause);
    const status = s3StatusOf(cause) ?? 0;
    if (!OBJECT_FAILURES.has(status)) throw storeUnavailable(cause);
    // Credentials that have expired, or a broken server, give these for every object.
    await this.check();
    const answer = `S3 answers ${status}${/^[\w.]{1,64}$/.test(code) ? ` ${code}` : ""}`;
    throw new UnreadableBlob(
      integrity,
      code === "InvalidObjectState" ? `it is archived, and ${answer}` : answer,
      cause,
    );
  }

  async #delete(Key: string): Promise<void> {
    const reply = await this.client.deleteObject({ Bucket: this.location.bucket, Key }).catch(failUnless("NoSuchKey"));
    // S3 answers 204.
    if (reply?.$metadata.httpStatusCode === 200) await this.check();
  }

  async *#objects(Prefix: string): AsyncGenerator<S3Object, void> {
    let ContinuationToken: string | undefined;
    do {
      const request = { Bucket: this.location.bucket, Prefix, MaxKeys: this.pageSize, ContinuationToken };
      const page = await this.client.listObjectsV2(request).catch(failAsOutage);
      yield* page.Contents ?? [];
      ContinuationToken = page.NextContinuationToken;
      if (page.IsTruncated && !ContinuationToken) throw storeUnavailable(new Misbehaviour("a listing breaks off"));
    } while (ContinuationToken);
  }

  async *#unfinishedUploads(): AsyncGenerator<MultipartUpload, void> {
    const { bucket: Bucket, prefix: Prefix } = this.location;
    let request: ListMultipartUploadsRequest = { Bucket, Prefix, MaxUploads: this.pageSize };
    for (;;) {
      const page = await this.client.listMultipartUploads(request).catch(failAsOutage);
      yield* page.Uploads ?? [];
      if (!page.IsTruncated) return;
      request = { ...request, KeyMarker: page.NextKeyMarker, UploadIdMarker: page.NextUploadIdMarker };
    }
  }

  /** SeaweedFS does not say when an upload began. One that has no part takes no room, and is left. */
  async #firstPartTime(upload: ListPartsRequest): Promise<Date | undefined> {
    const reply = await this.client.listParts({ ...upload, MaxParts: 1 }).catch(failUnless("NoSuchUpload"));
    return reply?.Parts?.[0]?.LastModified;
  }

  #addressOf(integrity: string): ObjectAddress {
    return { Bucket: this.location.bucket, Key: this.location.prefix + blobName(integrity) };
  }

  #integrityOf(key = ""): string | undefined {
    return integrityOfName(key.slice(this.location.prefix.length));
  }
}

/** The operating system frees an unlinked file when the process ends, even after a crash. */
async function openNamelessFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `rookery-upload-${randomUUID()}`);
  const file = await open(path, "wx+", 0o600);
  try {
    await unlink(path);
    return file;
  } catch (error) {
    await file.close();
    throw error;
  }
}
