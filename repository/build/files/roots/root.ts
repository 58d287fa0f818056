import type { BuildPath } from "../build-path.js";
import type { NameFilter } from "../name-filter.js";
import type { FolderEntries } from "./folder-entries.js";
import type { OutputDraft } from "./scratch.js";

/** The file system behind one root. Calls are synchronous, so no number of tasks can exhaust the file descriptors. */
export interface MountedRoot {
  /** Throws if the path leads out of the root. */
  find(path: BuildPath): FoundFile | "folder" | undefined;
  /** Empty if there is no such folder. Links that lead nowhere, out of the root or in a circle are left out. */
  entries(folder: BuildPath): FolderEntries;
  /** Tells watch mode, before a folder is listed, which of its files matter. */
  noteListing(folder: BuildPath, names: NameFilter): void;
  isLink(path: BuildPath): boolean;
  /** The location that a write to this path would have. Throws if no task may write there. */
  destination(path: BuildPath): string;
  /** Replaces the file atomically. Files that block it are removed if they are all left over from earlier builds. */
  put(path: BuildPath, draft: OutputDraft, mode: number, isLeftOver: (location: string) => boolean): void;
}

export interface FoundFile {
  readonly location: string;
  readonly mode: number;
  readonly size: number;
  /** The file's size, modification time and location. Undefined in memory, where files have no times. */
  readonly sizeAndTime: string | undefined;
  changedAfter(time: number): boolean;
  /** Reads the file only if no cached hash can be trusted. */
  hash(): string;
  read(): { readonly bytes: Buffer; readonly hash: string };
  chunks(): Iterable<Buffer>;
}
