import { type Stats, utimesSync } from "node:fs";
import { basename, dirname } from "node:path";
import { pathBelow, statsOf } from "../../../local-paths.js";
import type { FolderEntries } from "./folder-entries.js";
import { isOldEnoughToCache } from "./hash-cache.js";

/** Reading a folder of this size costs little more than asking whether it has changed. */
const MAX_UNCACHED_ENTRIES = 16;
const SET_BACK_MS = 2;

interface LargeFolder {
  /** Valid for as long as the folder has this stamp. */
  cached?: { readonly entries: FolderEntries; readonly stamp: string } | undefined;
  /** Whether this build has put a file there. */
  isWritten?: boolean;
}

/** The entries of the large folders that a build lists more than once, by real path. Its own writes are added to them. */
export class FolderCache {
  readonly #folders = new Map<string, LargeFolder>();

  entriesOf(folder: string, read: () => FolderEntries): FolderEntries {
    const known = this.#folders.get(folder);
    const stats = known && statsOf(folder);
    if (stats && known.cached?.stamp === stampOf(stats)) return known.cached.entries;
    const stamp = stats && lastingStampOf(folder, stats, known);
    const entries = read();
    const cached = stamp === undefined || entries.hasLinks ? undefined : { entries, stamp };
    if (entries.all.length > MAX_UNCACHED_ENTRIES) this.#folders.set(folder, { ...known, cached });
    else this.#folders.delete(folder);
    return entries;
  }

  /** Calls `put`, which makes the file and any folders above it. */
  adding(file: string, put: () => void): void {
    let made = file;
    while (this.#folders.size > 0 && dirname(made) !== made && !statsOf(dirname(made))) made = dirname(made);
    const folder = dirname(made);
    const known = this.#folders.get(folder);
    if (!known) {
      put();
      return;
    }

    const { cached } = known;
    known.cached = undefined;
    known.isWritten = true;
    const isNew = cached && !statsOf(made);
    const before = cached && statsOf(folder);
    put();
    const after = before && cached.stamp === stampOf(before) ? statsOf(folder) : undefined;
    const stamp = after && setBack(folder, after);
    if (!cached || stamp === undefined) return;
    if (isNew) cached.entries.add({ name: basename(made), isFolder: made !== file });
    known.cached = { entries: cached.entries, stamp };
  }

  /** What another process wrote at the same moment as the build does not show in a stamp. */
  forgetWritten(): void {
    for (const known of this.#folders.values()) if (known.isWritten) known.cached = undefined;
  }

  forgetTree(top: string): void {
    for (const folder of this.#folders.keys()) if (pathBelow(top, folder) !== undefined) this.#folders.delete(folder);
  }
}

/** A stamp that the next change to the folder is sure to alter. */
function lastingStampOf(folder: string, stats: Stats, { isWritten }: LargeFolder): string | undefined {
  if (isOldEnoughToCache(stats, Date.now())) return stampOf(stats);
  return isWritten ? setBack(folder, stats) : undefined;
}

/** A second change within a tick of the clock would leave the folder's time as it is, unless that is set back. */
function setBack(folder: string, { atimeMs, mtimeMs }: Stats): string | undefined {
  try {
    utimesSync(folder, atimeMs / 1000, (mtimeMs - SET_BACK_MS) / 1000);
  } catch {
    // It is another user's, and so is read each time.
    return undefined;
  }
  const stats = statsOf(folder);
  return stats && stats.mtimeMs < mtimeMs ? stampOf(stats) : undefined;
}

function stampOf({ ino, mtimeMs, ctimeMs }: Stats): string {
  return `${ino} ${mtimeMs} ${ctimeMs}`;
}
