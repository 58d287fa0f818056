import { chmodSync, constants, copyFileSync, linkSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, sep } from "node:path";
import { foldersOf } from "../../bundle/archive/paths.js";
import { localPathOf } from "../../bundle/archive/windows-names.js";
import { codeOf } from "../../bundle/errors.js";
import { lostContent } from "../../storage/content/lost-content.js";
import { storedModeOf } from "../../storage/content/seal.js";
import type { StoredFile } from "../../storage/content/store-folder.js";

/** What to put in one package's folder, and beside it. It is plain data, so that any thread can do it. */
export interface Placement {
  /** What to call the bundle in an error. */
  readonly id: string;
  readonly folder: string;
  readonly files: readonly StoredFile[];
  /** Whether the files are writable copies, and no links into the store. */
  readonly isCopied: boolean;
  readonly links?: readonly { readonly path: string; readonly text: string }[];
}

/** Placements that two threads both have. Whichever claims one makes it. */
export interface SharedPlacements {
  readonly placements: readonly Placement[];
  /** In shared memory. */
  readonly claims: Uint8Array;
}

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

function linkPackage(path: string, text: string): void {
  try {
    symlinkSync(text, path, "junction");
  } catch (error) {
    // The tarball has its own copy of that package there.
    if (codeOf(error) !== "EEXIST") throw error;
  }
}

/** Brings files out of the content store by clone, else hard link, else copy, and stops trying a method that fails. */
export class FilePlacer {
  readonly #cheapMethods = new Set<Method>([clone, linkSync]);

  /** Synchronous, because a trip to libuv's threads takes longer than making a link. */
  place(placement: Placement): void {
    const { folder, links = [] } = placement;
    mkdirSync(folder, { recursive: true });
    this.#placeFiles(placement);
    const parents = new Set(links.map(({ path }) => dirname(path)));
    parents.delete(dirname(folder));
    for (const parent of parents) mkdirSync(parent, { recursive: true });
    for (const { path, text } of links) linkPackage(path, text);
  }

  #placeFiles({ id, folder, files, isCopied }: Placement): void {
    const placeOf = (path: string): string => folder + sep + localPathOf(path);
    for (const path of foldersOf(files.map(({ path }) => path))) mkdirSync(placeOf(path), { recursive: true });
    for (const file of files) {
      const { path, location } = file;
      try {
        if (file.size === 0) createEmpty(file, placeOf(path), isCopied);
        else if (isCopied) copyWritable(file, placeOf(path));
        else this.#placeFile(location, placeOf(path));
      } catch (cause) {
        // Where letter case does not count, README and readme are one file.
        if (codeOf(cause) === "EEXIST") continue;
        if (codeOf(cause) !== "ENOENT") throw cause;
        throw lostContent(path, id, cause);
      }
    }
  }

  #placeFile(from: string, to: string): void {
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

export function tryToClaim({ claims }: SharedPlacements, index: number): boolean {
  return Atomics.exchange(claims, index, 1) === 0;
}

/** The job of a `PlacingQueue`'s thread. */
export function placeUnclaimed(shared: SharedPlacements): void {
  const placer = new FilePlacer();
  for (const [index, placement] of shared.placements.entries()) if (tryToClaim(shared, index)) placer.place(placement);
}
