import type { Readable } from "node:stream";

export type BlobContent = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/**
 * Holds tarballs, each under the integrity of its content. A blob is there in whole or not at all.
 * A store that is down or full rejects with `SERVER_UNAVAILABLE`, whose cause is for the log alone.
 */
export interface BlobStore {
  /** Takes in content that has yet to be judged. If that fails, nothing is left, and the content's own error is kept. */
  stage(content: BlobContent): Promise<StagedBlob>;
  /** Rejects with `BLOB_MISSING` if there is no such blob. A stream that is cut off fails. Read it or destroy it. */
  read(integrity: string): Promise<Readable>;
  /** Every committed blob, in no order. Whatever else lies in the same place is passed over. */
  list(): AsyncIterable<ListedBlob>;
  /** A blob that is not there counts as removed. */
  remove(integrity: string): Promise<void>;
  /** Removes what crashes left of uploads that are older than `before`, and counts them. */
  removeAbandoned(before: Date): Promise<number>;
  /** Rejects unless the store answers now. */
  check(): Promise<void>;
  close(): Promise<void>;
}

/** Content that no reader of the store sees yet. */
export interface StagedBlob {
  read(): AsyncIterable<Uint8Array>;
  /**
   * Resolves once the blob would survive a power cut. The caller vouches for the hash.
   * It always writes: over a blob that is there, and again if it is called again.
   */
  commit(integrity: string): Promise<void>;
  /** Frees what staging took. It must be called in the end, leaves a committed blob alone, and never rejects. */
  release(): Promise<void>;
}

export interface ListedBlob {
  readonly integrity: string;
  readonly bytes: number;
  /** When it was last committed, by the store's clock. */
  readonly modifiedAt: Date;
}
