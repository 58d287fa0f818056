import type { Stats } from "node:fs";
import type { CachedHash } from "../records.js";

/**
 * The resolution of file times, in milliseconds. A file system without fractions may count in two seconds, as FAT does.
 */
const TICK = { fine: 25, coarse: 2025 };

/** Within a tick of its last change, a file could change again without its stat changing. */
export function isOldEnoughToCache({ mtimeMs, ctimeMs }: Stats, time: number): boolean {
  const tick = mtimeMs % 1000 === 0 && ctimeMs % 10 === 0 ? TICK.coarse : TICK.fine;
  return Math.max(mtimeMs, ctimeMs) + tick < time;
}

/** The hashes of files, each valid for as long as the file's stat, or its version in a provider, stays the same. */
export class HashCache {
  readonly #entries = new Map<string, CachedHash>();
  /** The locations that this build has hashed. */
  readonly #added = new Set<string>();

  constructor(entries: readonly CachedHash[] = []) {
    for (const entry of entries) this.#entries.set(entry[0], entry);
  }

  get(location: string, stats: Stats): string | undefined {
    const entry = this.#entries.get(location);
    if (!entry) return undefined;
    const [, size, modified, changed, inode, hash] = entry;
    const same = size === stats.size && modified === stats.mtimeMs && changed === stats.ctimeMs && inode === stats.ino;
    return same ? hash : undefined;
  }

  set(location: string, stats: Stats, hash: string, readAfter: number): void {
    if (!isOldEnoughToCache(stats, readAfter) || this.get(location, stats) === hash) return;
    this.#entries.set(location, [location, stats.size, stats.mtimeMs, stats.ctimeMs, stats.ino, hash]);
    this.#added.add(location);
  }

  getByVersion(location: string, version: string): string | undefined {
    const [, , , , known, hash] = this.#entries.get(location) ?? [];
    return known === version ? hash : undefined;
  }

  setByVersion(location: string, version: string, hash: string): void {
    if (this.getByVersion(location, version) === hash) return;
    this.#entries.set(location, [location, 0, 0, 0, version, hash]);
    this.#added.add(location);
  }

  /** Undefined if no hash was added in this build. */
  toStore(isThere: (location: string) => boolean): CachedHash[] | undefined {
    if (this.#added.size === 0) return undefined;
    return [...this.#entries.values()].filter(([location]) => this.#added.has(location) || isThere(location));
  }
}
