import { createHash } from "node:crypto";
import { LRUCache } from "lru-cache";
import type { JsonObject } from "../../bundle/json.js";
import type { BundleRecord, Catalog } from "../catalog/catalog.js";

/** A document, ready to send. */
export interface PreparedReply {
  readonly body: Buffer;
  readonly etag: string;
}

const MiB = 1024 * 1024;
const RECORD_CACHE_BYTES = 64 * MiB;
const REPLY_CACHE_BYTES = 64 * MiB;
/** About what an entry, or a version in one, takes beside its text. */
const OVERHEAD_BYTES = 512;

/** Keeps SQL and JSON off the read path. Once a write is acknowledged, no read that starts later is older than it. */
export class MetadataCache {
  readonly #records = new LRUCache<string, BundleRecord>({ maxSize: RECORD_CACHE_BYTES, sizeCalculation: sizeOf });
  readonly #loading = new Map<string, Promise<BundleRecord | undefined>>();
  /** Keyed by revision, so an entry is never wrong: after a write it is no longer asked for, and ages out. */
  readonly #replies = new LRUCache<string, PreparedReply>({
    maxSize: REPLY_CACHE_BYTES,
    sizeCalculation: ({ body }, key) => OVERHEAD_BYTES + key.length + body.length,
  });

  constructor(private readonly catalog: Pick<Catalog, "read" | "onChange">) {
    catalog.onChange((name) => {
      this.#records.delete(name);
      this.#loading.delete(name);
    });
  }

  async bundle(name: string): Promise<BundleRecord | undefined> {
    return this.#records.get(name) ?? this.#loading.get(name) ?? this.#load(name);
  }

  /** The bytes of a document about `bundle`. `variant` must name all else that `render` depends on. */
  reply(bundle: BundleRecord, variant: string, render: () => JsonObject): PreparedReply {
    const key = `${bundle.name} ${bundle.revision} ${variant}`;
    let reply = this.#replies.get(key);
    if (!reply) {
      const body = Buffer.from(JSON.stringify(render()));
      reply = { body, etag: `"${createHash("sha256").update(body).digest("base64url")}"` };
      this.#replies.set(key, reply);
    }
    return reply;
  }

  async #load(name: string): Promise<BundleRecord | undefined> {
    const loading = this.catalog.read(name);
    this.#loading.set(name, loading);
    // A write strikes out the load under way. Its result is then good for those who asked before, and not for keeping.
    const isCurrent = (): boolean => this.#loading.get(name) === loading;
    try {
      const record = await loading;
      if (record && isCurrent()) this.#records.set(name, record);
      return record;
    } finally {
      if (isCurrent()) this.#loading.delete(name);
    }
  }
}

function sizeOf({ versions, readme = "" }: BundleRecord): number {
  let bytes = OVERHEAD_BYTES + Buffer.byteLength(readme);
  for (const { manifest } of versions.values()) bytes += OVERHEAD_BYTES + Buffer.byteLength(manifest);
  return bytes;
}
