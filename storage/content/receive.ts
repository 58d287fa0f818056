import { appendFileSync } from "node:fs";
import { type ArchiveOptions, withinPackedLimit } from "../../bundle/archive/walk.js";
import { Hasher, type Integrity } from "../../bundle/integrity.js";

/** Most tarballs are smaller, and never touch the disk. */
export const MAX_WHOLE_BYTES = 1024 * 1024;
/** For all tarballs together, since they may arrive faster than they are unpacked. */
const MAX_HELD_BYTES = 4 * 1024 * 1024;

export interface StagingOptions extends ArchiveOptions {
  /** The prefix of the path of each temporary file. The caller removes those files. */
  readonly staging: string;
}

/** A whole tarball whose hash is known: its bytes, or a file that has them. */
export type Received = Uint8Array | { readonly path: string; readonly length: number };

/** Keeps tarballs from their arrival until they are unpacked: in memory while there is room, and else on disk. */
export class Reception {
  #heldBytes = 0;

  /** Reads a whole tarball, checks it against the expected hash if there is one, and lends it to `use`. */
  async receive<Result>(
    source: AsyncIterable<Uint8Array>,
    { expected, ...options }: StagingOptions & { readonly expected?: Integrity },
    use: (tarball: Received, integrity: Integrity) => Promise<Result>,
  ): Promise<Result> {
    const hasher = new Hasher(expected?.algorithm);
    const held: Uint8Array[] = [];
    let heldBytes = 0;
    let length = 0;
    let spool: string | undefined;
    try {
      for await (const chunk of withinPackedLimit(source, options)) {
        hasher.update(chunk);
        held.push(chunk);
        length += chunk.length;
        heldBytes += chunk.length;
        this.#heldBytes += chunk.length;
        if (!spool && heldBytes <= MAX_WHOLE_BYTES && this.#heldBytes <= MAX_HELD_BYTES) continue;
        spool ??= `${options.staging}tarball`;
        for (const part of held.splice(0)) appendFileSync(spool, part);
        this.#heldBytes -= heldBytes;
        heldBytes = 0;
      }
      const integrity = hasher.digest();
      expected?.check(integrity, options.origin);
      return await use(spool ? { path: spool, length } : Buffer.concat(held.splice(0)), integrity);
    } finally {
      this.#heldBytes -= heldBytes;
    }
  }
}
