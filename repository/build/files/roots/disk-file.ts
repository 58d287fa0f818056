import { closeSync, openSync, readFileSync, readSync, type Stats } from "node:fs";
import { checkSize, MiB, type SizeLimit } from "../../../../bundle/whole-file.js";
import { digest, hashOf } from "../../../../storage/build-cache/digest.js";
import { permissionsOf } from "../../../local-paths.js";
import type { FileAttributes } from "../task-files.js";
import type { HashCache } from "./hash-cache.js";
import type { FileContent, FoundFile, HashedBytes } from "./root.js";

const CHUNK_BYTES = 256 * 1024;
const WHOLE_BYTES: SizeLimit = { bytes: 2047 * MiB, code: "FILE_SYSTEM", hint: "Read it with `readStream`." };

export class DiskFile implements FoundFile, FileContent {
  readonly #foundAt = Date.now();

  constructor(
    readonly location: string,
    private readonly local: string,
    private readonly stats: Stats,
    private readonly hashes?: HashCache,
    /** False for a copy, whose time says only when it was made. */
    private readonly hasOwnTime = true,
  ) {}

  get mode(): number {
    return permissionsOf(this.stats.mode);
  }

  get size(): number {
    return this.stats.size;
  }

  get sizeAndTime(): string {
    return `${this.stats.size} ${this.stats.mtimeMs} ${this.location}`;
  }

  attributes(): FileAttributes {
    const { size, mode } = this;
    return { kind: "file", size, modified: this.hasOwnTime ? this.stats.mtimeMs : undefined, mode };
  }

  content(): FileContent {
    return this;
  }

  changedAfter(time: number): boolean {
    return Math.floor(this.stats.ctimeMs) > time;
  }

  hash(): string {
    return this.hashes?.get(this.location, this.stats) ?? this.#remember(hashOf(this.chunks()));
  }

  read(): HashedBytes {
    checkSize(this.location, this.stats.size, WHOLE_BYTES);
    const bytes = readFileSync(this.local);
    return { bytes, hash: this.#remember(digest(bytes)) };
  }

  /** The file is closed between chunks, so that a waiting or abandoned stream keeps no file descriptor open. */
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
    this.hashes?.set(this.location, this.stats, hash, this.#foundAt);
    return hash;
  }
}
