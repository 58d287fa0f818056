import type { Stats } from "node:fs";
import type { RememberedHash } from "./records.js";

/** In milliseconds. A file system that keeps no fractions may count in steps of two seconds, as FAT does. */
const TICK = { fine: 25, coarse: 2025 };

/** Within a tick of its last change, a file could change again under the same stat. */
export function isSettled({ mtimeMs, ctimeMs }: Stats, time: number): boolean {
  const tick = mtimeMs % 1000 === 0 && ctimeMs % 10 === 0 ? TICK.coarse : TICK.fine;
  return Math.max(mtimeMs, ctimeMs) + tick < time;
}

/** The hashes of files, each good for as long as the file's stat stays as it was. */
export class RememberedHashes {
  readonly #entries = new Map<string, RememberedHash>();
  #changed = false;

  constructor(entries: readonly RememberedHash[] = []) {
    for (const entry of entries) this.#entries.set(entry[0], entry);
  }

  recall(location: string, stats: Stats): string | undefined {
    const entry = this.#entries.get(location);
    if (!entry) return undefined;
    const [, size, modified, changed, inode, hash] = entry;
    const same = size === stats.size && modified === stats.mtimeMs && changed === stats.ctimeMs && inode === stats.ino;
    return same ? hash : undefined;
  }

  remember(location: string, stats: Stats, hash: string, readAfter: number): void {
    if (!isSettled(stats, readAfter) || this.recall(location, stats) === hash) return;
    this.#entries.set(location, [location, stats.size, stats.mtimeMs, stats.ctimeMs, stats.ino, hash]);
    this.#changed = true;
  }

  /** Undefined if nothing was learned. */
  toStore(isThere: (location: string) => boolean): RememberedHash[] | undefined {
    return this.#changed ? [...this.#entries.values()].filter(([location]) => isThere(location)) : undefined;
  }
}
