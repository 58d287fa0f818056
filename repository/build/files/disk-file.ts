import { closeSync, openSync, readFileSync, readSync, type Stats } from "node:fs";
import { hashOf } from "../digest.js";
import { type RememberedHashes } from "./hashes.js";
import type { FoundFile } from "./root.js";

export const CHUNK_BYTES = 256 * 1024;

/** The permissions that the platform keeps. Windows knows only whether a file can be written. */
export function permissionsOf(mode: number): number {
  if (process.platform === "win32") return mode & 0o200 ? 0o666 : 0o444;
  return mode & 0o777;
}

export class DiskFile implements FoundFile {
  readonly #foundAt = Date.now();

  constructor(
    readonly location: string,
    private readonly local: string,
    private readonly stats: Stats,
    private readonly hashes: RememberedHashes,
  ) {}

  get mode(): number {
    return permissionsOf(this.stats.mode);
  }

  get sizeAndTime(): string {
    return `${this.stats.size} ${this.stats.mtimeMs} ${this.location}`;
  }

  changedAfter(time: number): boolean {
    return Math.floor(this.stats.ctimeMs) > time;
  }

  hash(): string {
    return this.hashes.recall(this.location, this.stats) ?? this.#remember(hashOf(this.chunks()));
  }

  read(): { bytes: Buffer; hash: string } {
    const bytes = readFileSync(this.local);
    return { bytes, hash: this.#remember(hashOf([bytes])) };
  }

  /** The file is closed between chunks, so that a waiting or abandoned stream holds nothing open. */
  *chunks(): Iterable<Buffer> {
    for (let position = 0; ;) {
      const expected = this.stats.size - position;
      const chunk = Buffer.allocUnsafe(expected < 0 ? CHUNK_BYTES : Math.min(CHUNK_BYTES, expected + 1));
      const file = openSync(this.local, "r");
      let length: number;
      try {
        length = readSync(file, chunk, 0, chunk.length, position);
      } finally {
        closeSync(file);
      }
      if (length > 0) yield chunk.subarray(0, length);
      if (length === 0 || length === expected) return;
      position += length;
    }
  }

  #remember(hash: string): string {
    this.hashes.remember(this.location, this.stats, hash, this.#foundAt);
    return hash;
  }
}
