// What a task did with files, as plain data to be stored and checked in a later build. Every `path` is normalized.

export type FileInput =
  | ContentInput
  | ListingInput
  | EntriesInput
  /** A file that was to be read, and was not there. */
  | { readonly kind: "absence"; readonly path: string }
  | { readonly kind: "presence"; readonly path: string; readonly exists: boolean }
  | { readonly kind: "mode"; readonly path: string; readonly mode: number }
  | { readonly kind: "local-path"; readonly path: string; readonly local: string }
  /** What the task saw is not known, so it must run again. */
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
  /** Of the paths that were found. */
  readonly hash: string;
}

/** What a visit predicate said of one folder's entries. The name of a folder ends in a slash. */
export interface EntriesInput {
  readonly kind: "entries";
  readonly path: string;
  readonly extensions?: readonly string[] | undefined;
  readonly accepted: readonly string[];
  readonly refused: readonly string[];
}

export interface FileOutput {
  readonly kind: "output";
  readonly path: string;
  /** One text for one file, however its path was spelled. On disk, it is the real path from the project's folder. */
  readonly location: string;
  readonly hash: string;
  readonly mode: number;
  /** The hash of the key, if the content was lazy. */
  readonly lazyKey?: string;
}

/** Hears of all that one run of a task does with files. */
export interface FileRecorder {
  /** An input may come more than once, and two may differ for one path: the file changed under the task. */
  input(input: FileInput): void;
  /** Comes before the file is written, and throws if the task may not write it. */
  claim(location: string, path: string): void;
  /** Replaces any output with the same location. */
  output(output: FileOutput): void;
  /** What the task wrote there in its last run, if its code is still the same. It spares making lazy content. */
  earlierOutput(location: string): FileOutput | undefined;
  /** Whether an earlier build made the file, and no task holds it in this one. It is then removed if it is in the way. */
  isLeftOver(location: string): boolean;
}

export type RememberedHash = readonly [
  location: string,
  size: number,
  modified: number,
  changed: number,
  inode: number,
  hash: string,
];
