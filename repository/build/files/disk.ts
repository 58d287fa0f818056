import { existsSync, type Stats } from "node:fs";
import { join, relative, resolve, sep } from "node:path";
import type { BuildObserver } from "../watch/sightings.js";
import { DiskFile } from "./disk-file.js";
import { isSettled, RememberedHashes } from "./hashes.js";
import { pathBelow, realPathOf, statsOf } from "./local-paths.js";
import { type FolderLocations, MadeFolders } from "./made-folders.js";
import { isInMemory } from "./memory-root.js";
import type { RememberedHash } from "./records.js";

/** What the roots of one build know in common of the local file system. */
export class Disk {
  /** The real path of the project's folder. */
  readonly project: string;
  /** The real path of its `.rookery`. */
  readonly state: string;
  readonly hashes: RememberedHashes;
  readonly folders: MadeFolders;
  readonly #changed = new Set<string>();
  readonly #realFolders = new Map<string, string>();

  constructor(
    folder: string,
    remembered: readonly RememberedHash[] | undefined,
    madeFolders: FolderLocations,
    readonly observer: BuildObserver | undefined,
  ) {
    this.project = realPathOf(resolve(folder));
    this.state = realPathOf(join(this.project, ".rookery"));
    this.hashes = new RememberedHashes(remembered);
    this.folders = new MadeFolders(this, madeFolders);
  }

  /** Remembered until `forgetLinks`, which leaves one system call for each file that is checked. */
  realFolder(folder: string): string {
    let real = this.#realFolders.get(folder);
    if (real === undefined) this.#realFolders.set(folder, (real = realPathOf(folder)));
    return real;
  }

  forgetLinks(): void {
    this.#realFolders.clear();
  }

  /** Relative, so that a copy of a project never takes the original's files for its own. */
  locationOf(real: string): string {
    const location = pathBelow(this.project, real) ?? relative(this.project, real);
    return sep === "/" ? location : location.replaceAll(sep, "/");
  }

  localPathOf(location: string): string {
    return resolve(this.project, location);
  }

  /** `hash` is that of the file which the build has left there, if any. */
  noteChange(location: string, hash: string | undefined): void {
    if (isInMemory(location)) return;
    this.#changed.add(location);
    this.observer?.changed(this.localPathOf(location), () => this.#hashAt(location) === hash);
  }

  hashesToStore(): RememberedHash[] | undefined {
    // An output is too new to be remembered when it is written. Reading it now spares the next build that, and a save.
    for (const location of this.#changed) this.#hashAt(location, (stats) => isSettled(stats, Date.now()));
    return this.hashes.toStore((location) => existsSync(this.localPathOf(location)));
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
