import { rmdirSync } from "node:fs";
import { dirname } from "node:path";
import type { Disk } from "./disk.js";
import { statsOf } from "./local-paths.js";

/** The locations of the folders that builds have made. */
export type FolderLocations = Pick<Set<string>, "has" | "add" | "delete">;

/** Tells the folders that came with outputs from the user's, which stay even when they are empty. */
export class MadeFolders {
  readonly #wereAbsent = new Set<string>();

  constructor(
    private readonly disk: Disk,
    private readonly locations: FolderLocations,
  ) {}

  /** To be called before the build, or an outside tool, may write at or below this real path. */
  expect(local: string): void {
    for (const path of upFrom(local)) {
      if (statsOf(path)) return;
      this.#wereAbsent.add(path);
    }
  }

  noteOutput(local: string): void {
    const folders = upFrom(dirname(local));
    const outermost = folders.findLastIndex((folder) => this.#wereAbsent.has(folder));
    for (const folder of folders.slice(0, outermost + 1)) this.locations.add(this.disk.locationOf(folder));
  }

  removeEmptyAbove(local: string, roots: readonly string[]): void {
    for (const folder of upFrom(dirname(local))) {
      const location = this.disk.locationOf(folder);
      if (roots.includes(folder) || !this.locations.has(location) || !removeIfEmpty(folder)) return;
      this.locations.delete(location);
    }
  }
}

function upFrom(path: string): string[] {
  return dirname(path) === path ? [] : [path, ...upFrom(dirname(path))];
}

function removeIfEmpty(folder: string): boolean {
  try {
    rmdirSync(folder);
    return true;
  } catch {
    return false;
  }
}
