// An entry is one file: a checksum in eight hex digits, a line of JSON about the reply, and the reply's body.
import { createHash } from "node:crypto";
import { close, existsSync, mkdirSync, open, readFileSync, rename, rm, writev } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { crc32 } from "node:zlib";
import { isJsonObject } from "../../bundle/json.js";
import { ownedName } from "../home/owner.js";

/** What a registry last answered to one question. */
export interface CacheEntry {
  /** Who was asked, the registry or its mirror. The ETag means nothing to the other. */
  readonly asked: string;
  /** Where the reply came from, after redirects. */
  readonly url: string;
  readonly etag: string | undefined;
  /** Undefined for a 404. */
  readonly body: Buffer | undefined;
}

const CHECKSUM_LENGTH = 8;
const NEWLINE = 0x0a;

/** Replies on disk, shared by many processes. It never fails: what cannot be read is a miss, or written, dropped. */
export class MetadataCache {
  /** By a key's first digit. That bounds the open files, and keeps the writes of one key in order. */
  readonly #queues = new Map<string, Promise<void>>();

  constructor(private readonly folder: string) {}

  /** A file name that is safe on any disk, and shows none of the parts. */
  static keyOf(...parts: (string | undefined)[]): string {
    return createHash("sha256").update(JSON.stringify(parts)).digest("hex");
  }

  /** Synchronous, because that takes less of the main thread than four trips through the thread pool. */
  read(key: string): CacheEntry | undefined {
    const path = join(this.folder, key);
    try {
      return existsSync(path) ? decode(readFileSync(path)) : undefined;
    } catch {
      return undefined;
    }
  }

  /** Writes in the background. */
  write(key: string, entry: CacheEntry): void {
    const queue = this.#queues.get(key.charAt(0)) ?? Promise.resolve();
    this.#queues.set(
      key.charAt(0),
      queue.then(() => this.#replace(key, encode(entry))),
    );
  }

  /** Waits for the writes that have been asked for. */
  async flush(): Promise<void> {
    await Promise.all(this.#queues.values());
  }

  async #replace(key: string, content: Buffer[]): Promise<void> {
    const draft = join(this.folder, ownedName());
    try {
      // A prune may remove the folder at any time.
      if (!existsSync(this.folder)) mkdirSync(this.folder, { recursive: true });
      const descriptor = await files.open(draft, "wx");
      await files.writev(descriptor, content).finally(() => files.close(descriptor));
      await files.rename(draft, join(this.folder, key));
    } catch {
      await files.rm(draft).catch(() => undefined);
    }
  }
}

/** Plain descriptors cost less than the file handles of `fs/promises`. */
const files = {
  open: promisify(open),
  writev: promisify(writev),
  close: promisify(close),
  rename: promisify(rename),
  rm: promisify(rm),
};

function encode({ body, ...facts }: CacheEntry): Buffer[] {
  const head = Buffer.from(`${JSON.stringify({ ...facts, isAbsent: !body })}\n`);
  const checksum = body ? crc32(body, crc32(head)) : crc32(head);
  return [Buffer.from(checksum.toString(16).padStart(CHECKSUM_LENGTH, "0")), head, ...(body ? [body] : [])];
}

function decode(file: Buffer): CacheEntry | undefined {
  const content = file.subarray(CHECKSUM_LENGTH);
  if (crc32(content) !== parseInt(file.toString("latin1", 0, CHECKSUM_LENGTH), 16)) return undefined;
  const bodyStart = content.indexOf(NEWLINE) + 1;
  const head: unknown = JSON.parse(content.toString("utf8", 0, bodyStart));
  if (!isJsonObject(head) || typeof head.asked !== "string" || typeof head.url !== "string") return undefined;
  const etag = typeof head.etag === "string" ? head.etag : undefined;
  return { asked: head.asked, url: head.url, etag, body: head.isAbsent ? undefined : content.subarray(bodyStart) };
}
