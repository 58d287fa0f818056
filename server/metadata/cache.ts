import { createHash } from "node:crypto";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { LRUCache } from "lru-cache";
import type { JsonObject } from "../../bundle/json.js";
import { type Loaded, PromiseCache } from "../../concurrency/promise-cache.js";
import type { BundleRecord } from "../catalog/records.js";

/** A document, ready to send. */
export interface PreparedReply {
  readonly body: Buffer;
  /** A weak ETag: it is the same for the plain and the gzipped body, and ignores this server's signatures. */
  readonly etag: string;
  /** Compresses once, when first asked. */
  gzipped(): Promise<Buffer>;
}

const MiB = 1024 * 1024;
const RECORD_CACHE_BYTES = 64 * MiB;
const REPLY_CACHE_BYTES = 64 * MiB;
/** Roughly the memory that a reply, or a version in a record, takes beyond its text. */
const OVERHEAD_BYTES = 512;
/** Room for the gzipped bytes beside the plain ones. */
const GZIP_ALLOWANCE = 1.5;
/**
 * Left out of the ETag: ECDSA signs the same text differently each time, and a restart should not void clients' caches.
 * This server's signature is the first of a version's.
 */
const SIGNATURE = /("signatures":\[\{"keyid":"[^"]*",)"sig":"[^"]*"/g;

/** Caches bundle records and their rendered documents. No read that starts after `forget` sees data from before it. */
export class MetadataCache {
  /** Also caches that a name is not in the catalog, which is true of every upstream bundle. */
  readonly #records = new PromiseCache<BundleRecord | undefined>({ maxBytes: RECORD_CACHE_BYTES, bytesOf });
  /** Keyed by revision: after a write an entry is no longer asked for, and ages out. */
  readonly #replies = new LRUCache<string, PreparedReply>({
    maxSize: REPLY_CACHE_BYTES,
    sizeCalculation: ({ body }, key) => OVERHEAD_BYTES + key.length + Math.ceil(body.length * GZIP_ALLOWANCE),
  });

  constructor(private readonly read: (name: string) => Promise<BundleRecord | undefined>) {}

  /** Without a name this clears the replies too, since a restored catalog reuses revision numbers. */
  forget(name?: string): void {
    if (name === undefined) for (const cache of [this.#records, this.#replies]) cache.clear();
    else this.#records.delete(name);
  }

  peek(name: string): Loaded<BundleRecord | undefined> | undefined {
    return this.#records.peek(name);
  }

  bundle(name: string): Promise<BundleRecord | undefined> {
    return this.#records.get(name, () => this.read(name));
  }

  /** The bytes of a document about `bundle`. `variant` must name all else that `render` depends on. */
  reply(bundle: BundleRecord, variant: string, render: () => JsonObject): PreparedReply {
    const key = `${bundle.name} ${bundle.origin} ${bundle.revision} ${bundle.modifiedAt} ${variant}`;
    let reply = this.#replies.get(key);
    if (!reply) {
      reply = prepareReply(JSON.stringify(render()));
      this.#replies.set(key, reply);
    }
    return reply;
  }
}

export function prepareReply(text: string): PreparedReply {
  const body = ownBytes([Buffer.from(text)]);
  const hash = createHash("sha256").update(text.replace(SIGNATURE, "$1")).digest("base64url");
  let gzipped: Promise<Buffer> | undefined;
  return { body, etag: `W/"${hash}"`, gzipped: () => (gzipped ??= compress(body)) };
}

async function compress(body: Buffer): Promise<Buffer> {
  return ownBytes([await promisify(gzip)(body)]);
}

function bytesOf(record: BundleRecord | undefined): number {
  if (!record) return 0;
  let bytes = Buffer.byteLength(record.readme ?? "");
  for (const { manifest } of record.versions.values()) bytes += OVERHEAD_BYTES + Buffer.byteLength(manifest);
  return bytes;
}

/**
 * Concatenates into unshared memory. A small buffer is often a slice of a far larger one, which a cache would keep
 * alive.
 */
export function ownBytes(chunks: readonly Buffer[]): Buffer {
  const joined = Buffer.allocUnsafeSlow(chunks.reduce((sum, { length }) => sum + length, 0));
  let offset = 0;
  for (const chunk of chunks) offset += chunk.copy(joined, offset);
  return joined;
}
