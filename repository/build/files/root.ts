import type { BuildPath } from "./build-path.js";
import type { OutputDraft } from "./scratch.js";

/** A mounted provider. Its calls are synchronous, so no number of tasks can use up the open files. */
export interface MountedRoot {
  /** Throws if the path leads out of the root. */
  find(path: BuildPath): FoundFile | "folder" | undefined;
  /** Empty if there is no such folder. Links that lead nowhere, out of the root or in a circle are left out. */
  entries(folder: BuildPath): DirectoryEntry[];
  isLink(path: BuildPath): boolean;
  /** The location that writing would fill. Throws if no task may write there. */
  destination(path: BuildPath): string;
  /** Replaces the file at once. Files in the way are removed if they are all left over. */
  put(path: BuildPath, draft: OutputDraft, mode: number, isLeftOver: (location: string) => boolean): void;
}

export interface DirectoryEntry {
  readonly name: string;
  readonly isFolder: boolean;
}

export interface FoundFile {
  readonly location: string;
  readonly mode: number;
  /** Its place, size and time, if times mean anything where it is. */
  readonly sizeAndTime: string | undefined;
  changedAfter(time: number): boolean;
  /** Reads the file only if no remembered hash can be trusted. */
  hash(): string;
  read(): { readonly bytes: Buffer; readonly hash: string };
  chunks(): Iterable<Buffer>;
}
