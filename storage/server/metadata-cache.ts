// An entry is one file: a checksum in eight hex digits, a line of JSON about the reply, and the reply's body.
import { createHash } from "node:crypto";
import { closeSync, existsSync, mkdirSync, openSync, readFileSync, renameSync, rm, writevSync } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { isJsonObject } from "../../bundle/json.js";
import { ownedName } from "../../concurrency/owned-files.js";
import { gunzipDocument } from "./document-size.js";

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

/**
 * Replies on disk, shared by many processes. It never fails: what cannot be read is a miss, and what cannot be written
 * is dropped. It is synchronous, which for files of this size takes less of the main thread than the thread pool does.
 */
export class DiskMetadataCache {
  constructor(private readonly folder: string) {}

  /** A file name that is safe on any disk, and shows none of the parts. */
  static keyOf(...parts: (string | undefined)[]): string {
    return createHash("sha256").update(JSON.stringify(parts)).digest("hex");
  }

  has(key: string): boolean {
    return existsSync(join(this.folder, key));
  }

  read(key: string): CacheEntry | undefined {
    const path = join(this.folder, key);
    try {
      return existsSync(path) ? decode(readFileSync(path)) : undefined;
    } catch {
      return undefined;
    }
  }

  /** A body that `isGzipped` is kept so, and unpacked when it is read. */
  write(key: string, entry: CacheEntry, { isGzipped = false } = {}): void {
    const [path, content] = [join(this.folder, key), encode(entry, isGzipped)];
    try {
      // A new entry needs no draft: until it is whole it fails its checksum, and so is the miss that it was before.
      create(path, content);
    } catch {
      this.#replace(path, content);
    }
  }

  /** For an entry that exists, or a folder that does not: a prune may remove it at any time. */
  #replace(path: string, content: Buffer[]): void {
    const draft = join(this.folder, ownedName());
    try {
      mkdirSync(this.folder, { recursive: true });
      create(draft, content);
      renameSync(draft, path);
    } catch {
      rm(draft, () => undefined);
    }
  }
}

function create(path: string, content: Buffer[]): void {
  const descriptor = openSync(path, "wx");
  try {
    writevSync(descriptor, content);
  } finally {
    closeSync(descriptor);
  }
}

function encode({ body, ...facts }: CacheEntry, isGzipped: boolean): Buffer[] {
  const head = Buffer.from(`${JSON.stringify({ ...facts, isAbsent: !body, isGzipped })}\n`);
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
  const stored = head.isAbsent ? undefined : content.subarray(bodyStart);
  return { asked: head.asked, url: head.url, etag, body: stored && head.isGzipped ? gunzipDocument(stored) : stored };
}
