import type { Readable } from "node:stream";

/**
 * A task's files. A path takes either slash, and is relative to the project or starts with a root, as `sdk:/include`.
 * What is read, listed or found absent is an input, and what is written is an output.
 */
export interface TaskFiles {
  /** Drops a byte-order mark. Like every read, it throws an error with the code `ENOENT` if there is no such file. */
  readText(path: string): Promise<string>;
  readBytes(path: string): Promise<Buffer>;
  readStream(path: string): Promise<Readable>;
  /** What `computation` makes of the file. One function runs once for a content, and each task gets a copy. */
  compute<Data>(path: string, computation: (content: Buffer) => Data | PromiseLike<Data>): Promise<Data>;
  /** The file as JSON. */
  readJson<Data = unknown>(path: string): Promise<Data>;
  /** Whether a file or folder is there. Its content is no input. */
  exists(path: string): Promise<boolean>;
  /** The paths of the files that match, sorted. A wildcard that starts with `!` excludes. */
  list(wildcards: string | readonly string[]): Promise<string[]>;
  list(folder: string, filter: ListFilter): Promise<string[]>;

  /** Writes atomically, and only if the file differs. Folders are made as needed. */
  write(path: string, content: Content | LazyContent | Delegate, options?: WriteOptions): Promise<void>;

  /** Where an outside tool finds the file or folder. One that is not on disk is copied there first. */
  localPath(path: string): Promise<string>;
  /** Says what an outside tool has read and written. Local paths are taken too, and a folder means all its files. */
  declare(use: { readonly read?: readonly string[]; readonly written?: readonly string[] }): Promise<void>;
}

export interface ListFilter {
  /** As `.ts`, in any letter case. */
  readonly extension?: string | readonly string[] | undefined;
  /** Asked about each file and folder. A folder that it refuses is not entered. */
  readonly visit?: ((entry: VisitedEntry) => boolean) | undefined;
}

export interface VisitedEntry {
  readonly path: string;
  readonly name: string;
  readonly isFolder: boolean;
}

export type Content = string | Uint8Array | AsyncIterable<string | Uint8Array>;

/** Content that is made only if the file on disk is not already the one made for this `key`. */
export interface LazyContent {
  /** Plain data that stands for all that the content depends on, beside the task's code. */
  readonly key: unknown;
  readonly lazy: () => Content | PromiseLike<Content>;
}

/** The content and mode of another file, which becomes an input. */
export interface Delegate {
  readonly delegate: string;
}

export interface WriteOptions {
  /** As `0o755`. */
  readonly mode?: number | undefined;
}
