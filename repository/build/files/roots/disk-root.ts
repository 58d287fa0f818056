import { type Dirent, mkdirSync, readdirSync, rmdirSync, type Stats } from "node:fs";
import { dirname, join, sep } from "node:path";
import { windowsFaultOf } from "../../../../bundle/archive/windows-names.js";
import { codeOf, quote, type RookeryError } from "../../../../bundle/errors.js";
import { DRAFT_SUFFIX } from "../../../../bundle/working-files.js";
import { removeFile } from "../../../../concurrency/portable-files.js";
import { isAbsence, pathBelow, realPathOf, statsOf } from "../../../local-paths.js";
import { type BuildPath, cannotWrite, childOf, foldersAbove, leavesRoot, nameOfRoot, textOf } from "../build-path.js";
import type { NameFilter } from "../name-filter.js";
import type { Disk } from "./disk.js";
import { DiskFile } from "./disk-file.js";
import { type DirectoryEntry, FolderEntries } from "./folder-entries.js";
import { memoryLocation } from "./locations.js";
import type { MountedRoot } from "./root.js";
import type { OutputDraft } from "./scratch.js";

/** A folder on disk: a local one, an unpacked bundle, or the copy of another root that an outside tool needed. */
export class DiskRoot implements MountedRoot {
  /** The real path of the root's folder. */
  readonly folder: string;
  readonly #observer: Disk["observer"];

  constructor(
    private readonly disk: Disk,
    folder: string,
    readonly provider: "local" | "bundle" | "memory",
  ) {
    this.folder = realPathOf(folder);
    this.#observer = provider === "local" ? disk.observer : undefined;
    this.#observer?.mounted(this.folder);
  }

  find(path: BuildPath): DiskFile | "folder" | undefined {
    this.#observer?.reading(join(this.folder, path.inner));
    let real = this.#place(path);
    let stats = statsOf(real);
    if (stats?.isSymbolicLink()) {
      real = realPathOf(real);
      stats = statsOf(real);
    }
    this.#confine(real, path);
    this.#observer?.reading(real);
    if (stats?.isDirectory()) return "folder";
    if (!stats?.isFile()) return undefined;
    return new DiskFile(this.#locationOf(real, path), real, stats, this.disk.hashes, this.provider === "local");
  }

  entries(folder: BuildPath): FolderEntries {
    const real = this.localPath(folder);
    return this.disk.folders.entriesOf(real, () => {
      const entries: DirectoryEntry[] = [];
      let hasLinks = false;
      for (const entry of readFolder(real)) {
        const { name } = entry;
        if (name.endsWith(DRAFT_SUFFIX)) continue;
        hasLinks ||= entry.isSymbolicLink();
        if (entry.isSymbolicLink()) entries.push(...this.#linkedEntry(childOf(folder, name), name));
        else if (entry.isFile() || entry.isDirectory()) entries.push({ name, isFolder: entry.isDirectory() });
      }
      return new FolderEntries(entries, hasLinks);
    });
  }

  noteListing(folder: BuildPath, names: NameFilter): void {
    this.#observer?.listing(this.localPath(folder), names);
  }

  isLink(path: BuildPath): boolean {
    return statsOf(this.#place(path))?.isSymbolicLink() ?? false;
  }

  destination(path: BuildPath): string {
    const place = this.#writablePlace(path);
    if (statsOf(place)?.isSymbolicLink()) this.#confine(realPathOf(place), path);
    return this.#locationOf(place, path);
  }

  put(path: BuildPath, draft: OutputDraft, mode: number, isLeftOver: (location: string) => boolean): void {
    const place = this.#writablePlace(path);
    const nearest = nearestTo(place);
    const isDirectory = nearest.stats?.isDirectory();
    const isClear = nearest.path === place ? !isDirectory : isDirectory && nearest.path === dirname(place);
    if (!isClear) {
      this.#clear(obstaclesTo(place, nearest), path, isLeftOver);
      this.disk.noteAbsentFolders(dirname(place));
    }
    this.disk.folders.adding(place, () => {
      if (!isClear) mkdirSync(dirname(place), { recursive: true });
      draft.moveTo(place, mode);
    });
    const mayHaveRemovedLink = nearest.stats?.isSymbolicLink() || (nearest.path === place && isDirectory);
    if (mayHaveRemovedLink) this.disk.forgetLinks();
  }

  #clear(obstacles: Obstacles, path: BuildPath, isLeftOver: (location: string) => boolean): void {
    const kept = obstacles.files.find((file) => !isLeftOver(this.#locationOf(file, path)));
    if (kept !== undefined) throw cannotWrite(path, `the file ${quote(this.#locationOf(kept, path))} is in the way`);
    for (const file of obstacles.files) {
      removeFile(file);
      this.#observer?.changed(file);
    }
    for (const folder of obstacles.folders) {
      rmdirSync(folder);
      this.#observer?.changed(folder);
    }
  }

  /** The real path of a file or folder, which need not exist. */
  localPath(path: BuildPath): string {
    return this.#confine(this.disk.realFolder(join(this.folder, path.inner)), path);
  }

  /** The local path, with links resolved in its folders but not in its last name. */
  #place({ inner }: BuildPath): string {
    if (inner === "") return this.folder;
    const slash = inner.lastIndexOf("/");
    const parent = slash < 0 ? this.folder : this.disk.realFolder(this.folder + sep + inner.slice(0, slash));
    return (parent.endsWith(sep) ? parent : parent + sep) + inner.slice(slash + 1);
  }

  #writablePlace(path: BuildPath): string {
    if (this.provider === "bundle") throw cannotWrite(path, `${nameOfRoot(path.root)} is a bundle, and so read-only`);
    if (path.inner === "") throw cannotWrite(path, "it is a folder");
    const fault = process.platform === "win32" ? windowsFaultOf(path.inner) : undefined;
    if (fault !== undefined) throw cannotWrite(path, fault);
    const place = this.#confine(this.#place(path), path);
    // Some file systems ignore letter case.
    if (this.provider === "local" && pathBelow(this.disk.state.toLowerCase(), place.toLowerCase()) !== undefined) {
      throw cannotWrite(path, ".rookery holds the build's own state");
    }
    return place;
  }

  #linkedEntry(link: BuildPath, name: string): DirectoryEntry[] {
    try {
      const found = this.find(link);
      if (found !== "folder") return found ? [{ name, isFolder: false }] : [];
      const target = this.localPath(link);
      const circles = foldersAbove(link).some((above) => pathBelow(target, this.localPath(above)) !== undefined);
      return circles ? [] : [{ name, isFolder: true }];
    } catch (error) {
      if (codeOf(error) === "INVALID_PATH" || codeOf(error) === "ELOOP") return [];
      throw error;
    }
  }

  #locationOf(real: string, { root }: BuildPath): string {
    if (this.provider !== "memory") return this.disk.locationOf(real);
    return memoryLocation({ root, inner: real.slice(this.folder.length + 1).replaceAll(sep, "/") });
  }

  #confine(real: string, path: BuildPath): string {
    if (pathBelow(this.folder, real) === undefined) throw linksOut(path, real);
    return real;
  }
}

interface Nearest {
  readonly path: string;
  readonly stats: Stats | undefined;
}

/** What is at the place, or else nearest above it. */
function nearestTo(place: string): Nearest {
  let path = place;
  let stats = statsOf(place);
  while (!stats && dirname(path) !== path) stats = statsOf((path = dirname(path)));
  return { path, stats };
}

/** What blocks a write: a file where a folder must be, or a tree where the file must be, deepest folder first. */
interface Obstacles {
  readonly files: readonly string[];
  readonly folders: readonly string[];
}

function obstaclesTo(place: string, nearest: Nearest): Obstacles {
  if (nearest.path !== place) return { files: nearest.stats?.isDirectory() ? [] : [nearest.path], folders: [] };
  const files: string[] = [];
  const folders = [place];
  for (const folder of folders) {
    for (const entry of readFolder(folder)) (entry.isDirectory() ? folders : files).push(join(folder, entry.name));
  }
  return { files, folders: folders.reverse() };
}

function readFolder(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    if (isAbsence(error)) return [];
    throw error;
  }
}

function linksOut(path: BuildPath, real: string): RookeryError {
  const message = `${quote(textOf(path))} leaves ${nameOfRoot(path.root)} through a link, for ${quote(real)}`;
  if (!path.inner.split("/").includes("node_modules")) return leavesRoot(message);
  return leavesRoot(
    message,
    "node_modules links to outside folders. Mount the package under config.roots, with bundleFolder or localFolder.",
  );
}
