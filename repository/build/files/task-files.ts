import type { Readable, Writable } from "node:stream";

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
  /** Undefined if nothing is there. The task reruns when any of them changes. */
  attributes(path: string): Promise<FileAttributes | undefined>;
  /** The paths of the files that match, sorted. A wildcard that starts with `!` excludes. */
  list(wildcards: string | readonly string[]): Promise<string[]>;
  list(folder: string, filter: ListFilter): Promise<string[]>;
  /** The files and folders directly in a folder, sorted by name. Empty if there is no such folder. */
  listFolder(folder: string): Promise<VisitedEntry[]>;

  /** Writes atomically, and only if the file differs. Folders are made as needed. */
  write(path: string, content: Content | LazyContent | Delegate, options?: WriteOptions): Promise<void>;

  /** Where an outside tool finds the file or folder. One that is not on disk is copied there first. */
  localPath(path: string): Promise<string>;
  /** Says what an outside tool has read and written. Local paths are taken too, and a folder means all its files. */
  declare(use: { readonly read?: readonly string[]; readonly written?: readonly string[] }): Promise<void>;
}

export interface FileAttributes {
  readonly kind: "file" | "folder";
  /** In bytes, and 0 for a folder. */
  readonly size: number;
  /** In milliseconds since 1970. Undefined for a folder, and in a root that keeps no times. */
  readonly modified: number | undefined;
  /** As `0o755`. Undefined for a folder, and in a root that keeps no modes. */
  readonly mode: number | undefined;
}

export interface ListFilter {
  /** How a name ends, in any letter case: `.ts`, `_test.js` or `*Test.java`. `ts` and `d.ts` get a dot in front. */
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
  /**
   * Streams that get the content too. One that fails or hangs is named in a warning, and stops nothing. Each is ended
   * afterwards, except `context.output` and the standard streams.
   */
  readonly tee?: Writable | readonly Writable[] | undefined;
}
