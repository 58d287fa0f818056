// An entry is one file: a checksum in eight hex digits, a line of JSON about the reply, and the reply's body as it came.
import { createHash } from "node:crypto";
import { closeSync, existsSync, fstatSync, mkdirSync, openSync, readdirSync, readSync, rm, writevSync } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { isJsonObject } from "../../bundle/json.js";
import { readWholeFile } from "../../bundle/whole-file.js";
import { ownedName } from "../../concurrency/owned-files.js";
import { renamePath } from "../../concurrency/portable-files.js";
import { gunzipDocument } from "./document-size.js";
import type { Preview } from "./packument-parts.js";

/** A registry's last reply to one request. */
export interface CacheEntry {
  /** The address that was requested, at the registry or at its mirror. The ETag is valid only there. */
  readonly asked: string;
  /** Where the reply came from, after redirects. */
  readonly url: string;
  readonly etag: string | undefined;
  /** When the reply came, in milliseconds. Entries of earlier releases lack it. */
  readonly receivedAt?: number | undefined;
  /** Undefined for a 404, and where `gzipped` and `preview` stand in for it. */
  readonly body: Buffer | undefined;
  /** The body, if it came compressed. It is then stored in this form. */
  readonly gzipped?: Buffer | undefined;
  /** What has been read of the body so far, which is all that the next reader is likely to want. */
  readonly preview?: Preview | undefined;
}

/** The body as it is stored. Undefined for a 404. */
export function storedBodyOf({ gzipped, body }: CacheEntry): Buffer | undefined {
  return gzipped ?? body;
}

export function isSameReply(a: CacheEntry, b: CacheEntry): boolean {
  const [left, right] = [storedBodyOf(a), storedBodyOf(b)];
  return a.url === b.url && a.etag === b.etag && (left === right || (!!left && !!right && left.equals(right)));
}

const CHECKSUM_LENGTH = 8;
const NEWLINE = 0x0a;
const KEY = /^[0-9a-f]{64}$/;
/** An entry starts with its checksum and the address that was asked. */
const ASKED = /^[0-9a-f]{8}\{"asked":"([^"]+)"/;
const MAX_ASKED_BYTES = 4096;

/**
 * Replies on disk, shared by many processes. It never throws: an entry that cannot be read is a miss, and one that
 * cannot be written is dropped. It is synchronous, since for files of this size the thread pool costs the main thread
 * more time.
 */
export class DiskMetadataCache {
  /** Those with unwritten entries, which another repository of this process may ask for at once. */
  static readonly #behind = new Set<DiskMetadataCache>();

  #keysByAddress: Map<string, string[]> | undefined;
  readonly #unwritten = new Map<string, CacheEntry>();
  readonly #withNewPreviews = new Map<string, CacheEntry>();

  constructor(private readonly folder: string) {}

  /** A file name that is valid on any file system, and reveals none of the parts, which may include a token. */
  static keyOf(...parts: (string | undefined)[]): string {
    return createHash("sha256").update(JSON.stringify(parts)).digest("hex");
  }

  has(key: string): boolean {
    this.#catchUpOn(key);
    return existsSync(join(this.folder, key));
  }

  read(key: string): CacheEntry | undefined {
    const path = join(this.folder, key);
    try {
      this.#catchUpOn(key);
      return existsSync(path) ? decode(readWholeFile(path)) : undefined;
    } catch {
      return undefined;
    }
  }

  /** The keys of all entries for an address, newest first. The first call reads the start of every entry. */
  keysFor(asked: string): string[] {
    return (this.#keysByAddress ??= indexByAddress(this.folder)).get(asked) ?? [];
  }

  write(key: string, entry: CacheEntry): void {
    const [path, content] = [join(this.folder, key), encode(entry)];
    try {
      // A new entry needs no temporary file: until it is complete its checksum fails, so it is still a miss.
      create(path, content);
    } catch {
      this.#replace(path, content);
    }
  }

  /** Writes once the requests that this reply leads to are sent. By then its first reader has filled the preview. */
  writeSoon(key: string, entry: CacheEntry): void {
    if (this.#unwritten.size === 0) setImmediate(() => this.#writeUnwritten());
    this.#unwritten.set(key, entry);
    DiskMetadataCache.#behind.add(this);
  }

  /** A preview may grow many times, so it waits for `flush`. To lose it only costs the next reader time. */
  keepPreview(key: string, entry: CacheEntry): void {
    const unwritten = this.#unwritten.get(key);
    if (!unwritten) this.#withNewPreviews.set(key, entry);
    else if (isSameReply(unwritten, entry)) this.#unwritten.set(key, entry);
  }

  flush(): void {
    this.#writeUnwritten();
    for (const [key, entry] of this.#withNewPreviews) {
      // Another process may have cached a later reply.
      const current = this.read(key);
      if (current && isSameReply(current, entry)) this.write(key, entry);
    }
    this.#withNewPreviews.clear();
  }

  #catchUpOn(key: string): void {
    for (const cache of DiskMetadataCache.#behind) if (cache.#unwritten.has(key)) cache.#writeUnwritten();
  }

  #writeUnwritten(): void {
    DiskMetadataCache.#behind.delete(this);
    for (const [key, entry] of this.#unwritten) this.write(key, entry);
    this.#unwritten.clear();
  }

  /** Used when the entry exists already, or the folder is missing: a prune may remove the folder at any time. */
  #replace(path: string, content: Buffer[]): void {
    const temporary = join(this.folder, ownedName());
    try {
      mkdirSync(this.folder, { recursive: true });
      create(temporary, content);
      renamePath(temporary, path);
    } catch {
      rm(temporary, () => undefined);
    }
  }
}

function indexByAddress(folder: string): Map<string, string[]> {
  const index = new Map<string, string[]>();
  const heads = keysIn(folder).flatMap((key) => headOf(folder, key) ?? []);
  for (const { key, asked } of heads.sort((a, b) => b.writtenAt - a.writtenAt)) {
    index.set(asked, [...(index.get(asked) ?? []), key]);
  }
  return index;
}

function keysIn(folder: string): string[] {
  try {
    return readdirSync(folder).filter((name) => KEY.test(name));
  } catch {
    return [];
  }
}

function headOf(folder: string, key: string): { key: string; asked: string; writtenAt: number } | undefined {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(join(folder, key), "r");
    const start = Buffer.allocUnsafe(MAX_ASKED_BYTES);
    const asked = ASKED.exec(start.toString("utf8", 0, readSync(descriptor, start)))?.[1];
    return asked === undefined ? undefined : { key, asked, writtenAt: fstatSync(descriptor).mtimeMs };
  } catch {
    return undefined;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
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

function encode(entry: CacheEntry): Buffer[] {
  const { asked, url, etag, receivedAt, gzipped, preview } = entry;
  const body = storedBodyOf(entry);
  const about = { asked, url, etag, receivedAt, isAbsent: !body, isGzipped: !!gzipped, preview };
  const head = Buffer.from(`${JSON.stringify(about)}\n`);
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
  const receivedAt = typeof head.receivedAt === "number" ? head.receivedAt : undefined;
  const stored = head.isAbsent ? undefined : content.subarray(bodyStart);
  const gzipped = head.isGzipped ? stored : undefined;
  // The checksum shows that it is as this program wrote it.
  const preview = isJsonObject(head.preview) ? (head.preview as unknown as Preview) : undefined;
  const body = gzipped ? (preview ? undefined : gunzipDocument(gzipped)) : stored;
  return { asked: head.asked, url: head.url, etag, receivedAt, body, gzipped, preview };
}
