import { existsSync, rmdirSync, type Stats } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { foldersUpFrom } from "../../../../configuration/file.js";
import { pathBelow, realPathOf, statsOf } from "../../../local-paths.js";
import type { BuildObserver } from "../../watch/snapshot.js";
import type { BuildPath } from "../build-path.js";
import type { CachedHash } from "../records.js";
import { DiskFile } from "./disk-file.js";
import { FolderCache } from "./folder-cache.js";
import { HashCache, isOldEnoughToCache } from "./hash-cache.js";
import { isOnDisk, providedPathOf } from "./locations.js";

export interface DiskOptions {
  /** The project's folder. */
  readonly folder: string;
  /** What `hashesToStore` gave after an earlier build. */
  readonly cachedHashes?: readonly CachedHash[] | undefined;
  /** The locations of the folders that builds have created for outputs. The set is updated in place. */
  readonly madeFolders?: Set<string> | undefined;
  readonly observer?: BuildObserver | undefined;
}

/** What the roots of one build share about the local file system: caches, and what the build has changed there. */
export class Disk {
  /** The real path of the project's folder. */
  readonly project: string;
  /** The real path of the project's `.rookery`. */
  readonly state: string;
  readonly hashes: HashCache;
  readonly folders = new FolderCache();
  readonly observer: BuildObserver | undefined;
  /** The locations that this build has written, declared or removed. */
  readonly changed = new Set<string>();
  /** Only these are removed once they are empty. The user's own folders stay. */
  readonly #madeFolders: Set<string>;
  readonly #absentFolders = new Set<string>();
  /** The folders that `noteOutput` has looked above. */
  readonly #notedFolders = new Set<string>();
  readonly #realFolders = new Map<string, string>();

  constructor({ folder, cachedHashes, madeFolders = new Set(), observer }: DiskOptions) {
    this.project = realPathOf(resolve(folder));
    this.state = realPathOf(join(this.project, ".rookery"));
    this.hashes = new HashCache(cachedHashes);
    this.observer = observer;
    this.#madeFolders = madeFolders;
  }

  /** Cached until `forgetLinks`, so that checking a file takes only one system call. */
  realFolder(folder: string): string {
    let real = this.#realFolders.get(folder);
    if (real === undefined) this.#realFolders.set(folder, (real = realPathOf(folder)));
    return real;
  }

  forgetLinks(): void {
    this.#realFolders.clear();
  }

  /** Relative to the project, so that a copy of a project never takes the original's files for its own. */
  locationOf(real: string): string {
    const location = pathBelow(this.project, real) ?? relative(this.project, real);
    return sep === "/" ? location : location.replaceAll(sep, "/");
  }

  localPathOf(location: string): string {
    return resolve(this.project, location);
  }

  hasFileAt(location: string): boolean {
    try {
      return isOnDisk(location) && statsOf(this.localPathOf(location))?.isDirectory() === false;
    } catch {
      // A write will say what is wrong.
      return false;
    }
  }

  /** `hash` is that of the file which the build has written there, or undefined if it has removed the file. */
  noteChange(location: string, hash: string | undefined): void {
    this.changed.add(location);
    if (!isOnDisk(location)) return;
    this.observer?.changed(this.localPathOf(location), () => this.#hashAt(location) === hash);
  }

  /** Call this before the build or an outside tool writes at or below a real path, to learn which folders are new. */
  noteAbsentFolders(local: string): void {
    for (const path of foldersUpFrom(local)) {
      if (statsOf(path)) return;
      this.#absentFolders.add(path);
    }
  }

  /** Records which of the folders above an output were created for it. */
  noteOutput(location: string): void {
    if (!isOnDisk(location) || this.#absentFolders.size === 0) return;
    const parent = dirname(location);
    if (this.#madeFolders.has(parent) && this.#notedFolders.has(parent)) return;
    this.#notedFolders.add(parent);
    const folders = foldersUpFrom(this.localPathOf(parent));
    const outermost = folders.findLastIndex((folder) => this.#absentFolders.has(folder));
    for (const folder of folders.slice(0, outermost + 1)) this.#madeFolders.add(this.locationOf(folder));
  }

  removeEmptyFoldersAbove(local: string, rootFolders: readonly string[]): void {
    for (const folder of foldersUpFrom(dirname(local))) {
      const location = this.locationOf(folder);
      if (rootFolders.includes(folder) || !this.#madeFolders.has(location)) return;
      try {
        rmdirSync(folder);
      } catch {
        // It is not empty.
        return;
      }
      this.#madeFolders.delete(location);
    }
  }

  hashesToStore(isProvided: (path: BuildPath) => boolean): CachedHash[] | undefined {
    // Outputs were too new to cache when they were written. Hashing them now saves the next build reads and a save.
    for (const location of this.changed) {
      if (isOnDisk(location)) this.#hashAt(location, (stats) => isOldEnoughToCache(stats, Date.now()));
    }
    return this.hashes.toStore((location) => {
      const provided = providedPathOf(location);
      return provided ? isProvided(provided) : existsSync(this.localPathOf(location));
    });
  }

  #hashAt(location: string, isWanted: (stats: Stats) => boolean = () => true): string | undefined {
    const local = this.localPathOf(location);
    try {
      const stats = statsOf(local);
      return stats?.isFile() && isWanted(stats) ? new DiskFile(location, local, stats, this.hashes).hash() : undefined;
    } catch {
      // The next build reads it, and says what is wrong.
      return undefined;
    }
  }
}
