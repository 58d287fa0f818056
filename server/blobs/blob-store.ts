import type { Readable } from "node:stream";
import type { Chunks } from "../../bundle/archive/walk.js";
import { codeOf, RookeryError } from "../../bundle/errors.js";
import { Integrity } from "../../bundle/integrity.js";

/**
 * Holds tarballs, each under the integrity of its content. A blob is stored whole or not at all. A store that is down
 * or full rejects with `SERVER_UNAVAILABLE`, whose cause is logged but not sent to clients.
 */
export interface BlobStore {
  /**
   * Stores content temporarily, before it is validated. A failure leaves nothing, and an error of `content` is
   * rethrown.
   */
  stage(content: Chunks): Promise<StagedBlob>;
  /**
   * Rejects with `BLOB_MISSING` if there is no such blob, and with an `UnreadableBlob` if the store works but withholds
   * this one. A truncated stream fails. The caller must read or destroy it.
   */
  read(integrity: string): Promise<Readable>;
  /**
   * Every committed blob, in no order. Other files or objects in the same place are ignored. A part of the store that
   * cannot be read is an outage, unless it is to be skipped.
   */
  list(options?: { readonly skipUnreadable: boolean }): AsyncIterable<ListedBlob>;
  /** Succeeds if the blob does not exist. */
  remove(integrity: string): Promise<void>;
  /** Removes the unfinished uploads, left by crashes, that are older than `before`. Resolves to their number. */
  removeAbandoned(before: Date): Promise<number>;
  /** A store inside this one, whose blobs this one neither lists nor reads. It is closed with this one, never by itself. */
  nested(name: string): BlobStore;
  /** Rejects unless the store answers now. */
  check(): Promise<void>;
  close(): Promise<void>;
}

/** Content that no reader of the store sees yet. */
export interface StagedBlob {
  read(): AsyncIterable<Uint8Array>;
  /**
   * Resolves once the blob would survive a power cut. `integrity` is not verified. Every call writes, even if the blob
   * exists or was committed before.
   */
  commit(integrity: string): Promise<void>;
  /** Frees the temporary copy, and must always be called. It leaves a committed blob alone, and never rejects. */
  release(): Promise<void>;
}

export interface ListedBlob {
  readonly integrity: string;
  readonly bytes: number;
  /** When it was last committed, by the store's clock. */
  readonly modifiedAt: Date;
}

/** `ab/cdef….tgz`, after the SHA-512 in hex. It is the same in every store, so a folder can be copied to a bucket. */
export function blobName(integrity: string): string {
  const { hex } = Integrity.parse(integrity, "A blob");
  return `${hex.slice(0, 2)}/${hex.slice(2)}.tgz`;
}

/** Undefined for a name that is not a blob's. */
export function integrityOfName(name: string): string | undefined {
  const match = /^([0-9a-f]{2})\/([0-9a-f]{126})\.tgz$/.exec(name);
  return match ? new Integrity("sha512", match.slice(1).join("")).toString() : undefined;
}

/** Clients read the message, so the cause, which may name a path or a host, stays out of it. */
export function storeUnavailable(cause: unknown): RookeryError {
  const isFull = codeOf(cause) === "ENOSPC" || codeOf(cause) === "EDQUOT";
  const message = isFull ? "The server has no room left for tarballs" : "The server's blob store is unavailable";
  return new RookeryError("SERVER_UNAVAILABLE", message, { hint: "Try again later.", cause });
}

/** A `catch` handler for work in which every failure means that the store is unavailable. */
export function failAsOutage(cause: unknown): never {
  throw storeUnavailable(cause);
}

/** Clients read `reason`, so it names no path or host. */
export class UnreadableBlob extends RookeryError {
  constructor(
    integrity: string,
    readonly reason: string,
    cause: unknown,
  ) {
    super("SERVER_UNAVAILABLE", `The blob store cannot read the tarball with the hash ${integrity}: ${reason}`, {
      hint: "The server's operator must make it readable, or it must be published again. `rookery admin verify` lists all such tarballs.",
      cause,
    });
  }
}

export function blobMissing(integrity: string, cause: unknown): RookeryError {
  return new RookeryError("BLOB_MISSING", `The blob store has no tarball with the hash ${integrity}`, {
    hint: "`rookery admin verify` lists all that is missing.",
    cause,
  });
}
