import type { Readable } from "node:stream";

/** Holds tarballs, each under the integrity of its content. A blob is there in whole or not at all. */
export interface BlobStore {
  /** Takes in content that has yet to be judged. If that fails, nothing is left of it. */
  stage(content: AsyncIterable<Uint8Array>): Promise<StagedBlob>;
  /** Rejects, before any byte is read, if the blob cannot be had. */
  read(integrity: string): Promise<Readable>;
}

/** Content that no reader of the store sees yet. */
export interface StagedBlob {
  read(): AsyncIterable<Uint8Array>;
  /** Resolves once the blob would survive a power cut. The caller vouches for the hash. */
  commit(integrity: string): Promise<void>;
  /** Frees what staging took. It must be called in the end, and leaves a committed blob alone. */
  release(): Promise<void>;
}
