import { createHash } from "node:crypto";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { LRUCache } from "lru-cache";
import type { JsonObject } from "../../bundle/json.js";
import type { BundleRecord } from "../catalog/catalog.js";
import { ownBytes } from "./own-bytes.js";

/** A document, ready to send. */
export interface PreparedReply {
  readonly body: Buffer;
  /** Weak, because it stands for the plain and the gzipped bytes, whatever their signatures. */
  readonly etag: string;
  /** Compresses once, when first asked. */
  gzipped(): Promise<Buffer>;
}

const MiB = 1024 * 1024;
const RECORD_CACHE_BYTES = 64 * MiB;
const REPLY_CACHE_BYTES = 64 * MiB;
/** About what an entry, or a version in one, takes beside its text. */
const OVERHEAD_BYTES = 512;
/** Room for the gzipped bytes beside the plain ones. */
const GZIP_ALLOWANCE = 1.5;
/** ECDSA signs the same text differently each time, and a restart should not cost clients their caches. */
const SIGNATURE = /"sig":"[^"]*"/g;

/** Keeps SQL and JSON off the read path. No read that starts after `forget` is older than that call. */
export class MetadataCache {
  /** Also holds that a name is not there, as is so for every name of the upstream. */
  readonly #records = new LRUCache<string, { record: BundleRecord | undefined }>({
    maxSize: RECORD_CACHE_BYTES,
    sizeCalculation: ({ record }) => (record ? sizeOf(record) : OVERHEAD_BYTES),
  });
  readonly #loading = new Map<string, Promise<BundleRecord | undefined>>();
  /** Keyed by revision: after a write an entry is no longer asked for, and ages out. */
  readonly #replies = new LRUCache<string, PreparedReply>({
    maxSize: REPLY_CACHE_BYTES,
    sizeCalculation: ({ body }, key) => OVERHEAD_BYTES + key.length + Math.ceil(body.length * GZIP_ALLOWANCE),
  });

  constructor(private readonly read: (name: string) => Promise<BundleRecord | undefined>) {}

  /** Without a name the replies go too, since a restored catalog gives out the same revisions again. */
  forget(name?: string): void {
    if (name === undefined) for (const cache of [this.#records, this.#loading, this.#replies]) cache.clear();
    else for (const cache of [this.#records, this.#loading]) cache.delete(name);
  }

  has(name: string): boolean {
    return this.#records.has(name);
  }

  peek(name: string): { readonly record: BundleRecord | undefined } | undefined {
    return this.#records.get(name);
  }

  async bundle(name: string): Promise<BundleRecord | undefined> {
    const known = this.peek(name);
    return known ? known.record : (this.#loading.get(name) ?? this.#load(name));
  }

  /** The bytes of a document about `bundle`. `variant` must name all else that `render` depends on. */
  reply(bundle: BundleRecord, variant: string, render: () => JsonObject): PreparedReply {
    const key = `${bundle.name} ${bundle.origin} ${bundle.revision} ${bundle.modifiedAt} ${variant}`;
    let reply = this.#replies.get(key);
    if (!reply) {
      reply = prepare(JSON.stringify(render()));
      this.#replies.set(key, reply);
    }
    return reply;
  }

  async #load(name: string): Promise<BundleRecord | undefined> {
    const loading = this.read(name);
    this.#loading.set(name, loading);
    // A write strikes out the load under way. Its result is then good for those who asked before, and not for keeping.
    const isCurrent = (): boolean => this.#loading.get(name) === loading;
    try {
      const record = await loading;
      if (isCurrent()) this.#records.set(name, { record });
      return record;
    } finally {
      if (isCurrent()) this.#loading.delete(name);
    }
  }
}

function prepare(text: string): PreparedReply {
  const body = ownBytes([Buffer.from(text)]);
  const hash = createHash("sha256").update(text.replace(SIGNATURE, "")).digest("base64url");
  let gzipped: Promise<Buffer> | undefined;
  return { body, etag: `W/"${hash}"`, gzipped: () => (gzipped ??= compress(body)) };
}

async function compress(body: Buffer): Promise<Buffer> {
  return ownBytes([await promisify(gzip)(body)]);
}

function sizeOf({ versions, readme = "" }: BundleRecord): number {
  let bytes = OVERHEAD_BYTES + Buffer.byteLength(readme);
  for (const { manifest } of versions.values()) bytes += OVERHEAD_BYTES + Buffer.byteLength(manifest);
  return bytes;
}
