import { chmodSync, constants, copyFileSync, linkSync, mkdirSync, writeFileSync } from "node:fs";
import { sep } from "node:path";
import { foldersOf } from "../../bundle/archive/paths.js";
import { localPathOf } from "../../bundle/archive/windows-names.js";
import { codeOf } from "../../bundle/errors.js";
import { storedModeOf } from "../../storage/content/seal.js";
import { lostContent, type StoredBundle, type StoredFile } from "../../storage/content/store-folder.js";

type Method = (from: string, to: string) => void;

const clone: Method = (from, to) => copyFileSync(from, to, constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE_FORCE);
const copy: Method = (from, to) => copyFileSync(from, to, constants.COPYFILE_EXCL);

/** So many packages have an empty file that one write to a shared one would reach them all. */
function createEmpty({ executable }: StoredFile, to: string, writable: boolean): void {
  writeFileSync(to, "", { flag: "wx", mode: storedModeOf(executable) | (writable ? 0o200 : 0) });
}

/** Never a hard link, so a write cannot reach the store. A clone is safe, being copy-on-write. */
function copyWritable({ location, executable }: StoredFile, to: string): void {
  copyFileSync(location, to, constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE);
  chmodSync(to, executable ? 0o755 : 0o644);
}

/** Brings files out of the content store by clone, else hard link, else copy, and stops trying a method that fails. */
export class FilePlacer {
  readonly #cheapMethods = new Set<Method>([clone, linkSync]);

  constructor(private readonly options: { readonly copyFiles?: boolean | undefined }) {}

  /** Synchronous, because a trip to the thread pool takes longer than making a link. */
  placeBundle({ files, manifest }: StoredBundle, folder: string, { writable = false } = {}): void {
    const copies = writable || this.options.copyFiles === true;
    const placeOf = (path: string): string => folder + sep + localPathOf(path);
    for (const path of foldersOf(files.map(({ path }) => path))) mkdirSync(placeOf(path), { recursive: true });
    for (const file of files) {
      const { path, location } = file;
      try {
        if (file.size === 0) createEmpty(file, placeOf(path), copies);
        else if (copies) copyWritable(file, placeOf(path));
        else this.#place(location, placeOf(path));
      } catch (cause) {
        // Where letter case does not count, README and readme are one file.
        if (codeOf(cause) === "EEXIST") continue;
        if (codeOf(cause) !== "ENOENT") throw cause;
        throw lostContent(path, manifest.id.toString(), cause);
      }
    }
  }

  #place(from: string, to: string): void {
    for (const method of this.#cheapMethods) {
      try {
        method(from, to);
        return;
      } catch (error) {
        const code = codeOf(error);
        if (code === "EEXIST" || code === "ENOENT") throw error;
        // EMLINK means that this one file has too many links. Any other error will recur for every file.
        if (code !== "EMLINK") this.#cheapMethods.delete(method);
      }
    }
    copy(from, to);
  }
}
