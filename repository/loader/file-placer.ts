import { constants, copyFileSync, linkSync, mkdirSync } from "node:fs";
import { sep } from "node:path";
import { foldersOf } from "../../bundle/archive/paths.js";
import { codeOf, RookeryError } from "../../bundle/errors.js";
import type { StoredBundle } from "../../storage/content-store.js";

type Method = (from: string, to: string) => void;

const clone: Method = (from, to) => copyFileSync(from, to, constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE_FORCE);
const copy: Method = (from, to) => copyFileSync(from, to, constants.COPYFILE_EXCL);

/** Brings files out of the content store by clone, else hard link, else copy, and remembers what cannot work. */
export class FilePlacer {
  readonly #shortcuts = new Set<Method>([clone, linkSync]);

  /** Synchronous, because a trip to the thread pool takes longer than making a link. */
  placeBundle({ files, manifest }: StoredBundle, folder: string): void {
    for (const path of foldersOf(files.map(({ path }) => path))) mkdirSync(folder + sep + path, { recursive: true });
    for (const { path, location } of files) {
      try {
        this.#place(location, folder + sep + path);
      } catch (cause) {
        // Where letter case does not count, README and readme are one file.
        if (codeOf(cause) === "EEXIST") continue;
        if (codeOf(cause) !== "ENOENT") throw cause;
        throw new RookeryError("INTEGRITY", `The content store has lost ${path} of ${manifest.id.toString()}`, {
          hint: "Run `rookery store verify`, which fetches it again.",
          cause,
        });
      }
    }
  }

  #place(from: string, to: string): void {
    for (const shortcut of this.#shortcuts) {
      try {
        shortcut(from, to);
        return;
      } catch (error) {
        const code = codeOf(error);
        if (code === "EEXIST" || code === "ENOENT") throw error;
        // Too many links is the trouble of one popular file. Anything else is the file system's.
        if (code !== "EMLINK") this.#shortcuts.delete(shortcut);
      }
    }
    copy(from, to);
  }
}
