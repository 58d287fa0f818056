import type { Awaitable } from "../../awaitable.js";
import type { BuildPath } from "../build-path.js";
import type { NameFilter } from "../name-filter.js";
import type { FileAttributes } from "../task-files.js";
import type { FolderEntries } from "./folder-entries.js";
import type { OutputDraft } from "./scratch.js";

/**
 * The file system behind one root. Our own roots answer at once, so no number of tasks can exhaust the file descriptors.
 * A custom provider's knows its names at once too, but may have to wait for content.
 */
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
  put(path: BuildPath, draft: OutputDraft, mode: number, isLeftOver: (location: string) => boolean): Awaitable<void>;
}

export interface FoundFile {
  readonly location: string;
  /** Undefined if the root keeps no modes. */
  readonly mode: number | undefined;
  /** The file's size, modification time and location. Undefined if the root keeps no times. */
  readonly sizeAndTime: string | undefined;
  attributes(): Awaitable<FileAttributes>;
  changedAfter(time: number): boolean;
  /** Reads the file only if no cached hash can be trusted. */
  hash(): Awaitable<string>;
  content(): Awaitable<FileContent>;
}

export interface FileContent {
  readonly size: number;
  read(): HashedBytes;
  chunks(): Iterable<Buffer>;
}

export interface HashedBytes {
  readonly bytes: Buffer;
  readonly hash: string;
}

/** A folder has only its kind, as its time changes with every file that comes or goes. */
export function attributesOf(found: FoundFile | "folder"): Awaitable<FileAttributes> {
  return found === "folder" ? { kind: "folder", size: 0, modified: undefined, mode: undefined } : found.attributes();
}

/** A root that keeps no modes has any that is asked for. */
export function hasMode(file: FoundFile, mode: number): boolean {
  return file.mode === undefined || file.mode === mode;
}
