// What a task did with files, as plain data to be stored and checked in a later build. Every `path` is normalized.
import type { FileAttributes } from "./task-files.js";

export type FileInput =
  | ContentInput
  | ListingInput
  | EntriesInput
  /** A file that was to be read, and was not there. */
  | { readonly kind: "absence"; readonly path: string }
  | { readonly kind: "presence"; readonly path: string; readonly exists: boolean }
  | { readonly kind: "mode"; readonly path: string; readonly mode: number }
  | { readonly kind: "attributes"; readonly path: string; readonly attributes: FileAttributes }
  | { readonly kind: "local-path"; readonly path: string; readonly local: string }
  /** What the task read is not known for certain, so it must run again. */
  | { readonly kind: "unsettled"; readonly path: string; readonly reason: string };

export interface ContentInput {
  readonly kind: "content";
  readonly path: string;
  readonly hash?: string;
  /** What a descriptor other than the hash said. */
  readonly description?: string;
}

export type ListQuery =
  | { readonly wildcards: readonly string[] }
  | { readonly folder: string; readonly extensions?: readonly string[] | undefined };

export interface ListingInput {
  readonly kind: "listing";
  readonly query: ListQuery;
  /** The hash of the paths that were found. */
  readonly hash: string;
  /** While the listing has this basis, it has that hash. A check that finds the hash on another basis renews it. */
  basis?: string | undefined;
}

/** One folder's entries, and what a `visit` predicate answered for them. The name of a folder ends in a slash. */
export interface EntriesInput {
  readonly kind: "entries";
  readonly path: string;
  readonly extensions?: readonly string[] | undefined;
  /** The same for all tasks that saw the same folder, and so stored once. */
  readonly offered: readonly string[];
  readonly acceptsMost: boolean;
  /** The entries that got the other answer. */
  readonly exceptions: readonly string[];
  /** The task was given the folders among them, and these were not entered. */
  readonly isFlat?: boolean;
}

/** An input without what the task was told. */
export type FileQuestion =
  Pick<ContentInput, "kind" | "path"> | Pick<ListingInput, "kind" | "query"> | Omit<EntriesInput, "offered">;

export interface FileOutput {
  readonly kind: "output";
  readonly path: string;
  /** The same for one file, however its path was spelled. On disk, it is the real path relative to the project. */
  readonly location: string;
  readonly hash: string;
  readonly mode: number;
  /** The hash of the key, if the content was lazy. */
  readonly lazyKey?: string;
}

/** Is told of all that one run of a task does with files. */
export interface FileRecorder {
  /** May be called twice for one path, and with different values if the file changed while the task ran. */
  input(input: FileInput): void;
  /** Called before the file is written. Throws if the task may not write it. */
  claim(location: string, path: string): void;
  /** Replaces any output with the same location. */
  output(output: FileOutput): void;
  /** The task's output at this location in its last run, if its code is unchanged. Lazy content is compared with it. */
  earlierOutput(location: string): FileOutput | undefined;
  /** Whether an earlier build made the file and no task owns it now. Such a file is removed if it blocks a write. */
  isLeftOver(location: string): boolean;
  warn(message: string): void;
}

export type CachedHash = readonly [
  location: string,
  size: number,
  modified: number,
  changed: number,
  inodeOrVersion: number | string,
  hash: string,
];
