// A build script's `config`. A script needs no import to write it.
import type { Content } from "./task-files.js";

export interface BuildConfig {
  /** Mounts `name:/` on a provider. A string is a local folder. */
  readonly roots?: Readonly<Record<string, FileProvider | CustomProvider | string>> | undefined;
  /** By wildcard. The first that matches a file decides. */
  readonly descriptors?: Readonly<Record<string, ContentDescriptor>> | undefined;
}

export type FileProvider =
  | { readonly provider: "local"; readonly folder: string }
  | { readonly provider: "memory"; readonly files?: Readonly<Record<string, string | Uint8Array>> | undefined }
  | { readonly provider: "bundle"; readonly spec: string };

/**
 * The files of a root, from wherever you keep them. Each method may be async, and whatever it throws is a failure. A
 * path is such as `src/a.js`. The root is read-only without `write` and `remove`.
 */
export interface CustomProvider {
  /** All the files. Their folders are implied, and a path that ends in a slash is a folder that may be empty. */
  list():
    | Iterable<string | ProvidedFile>
    | AsyncIterable<string | ProvidedFile>
    | PromiseLike<Iterable<string | ProvidedFile>>;
  /** Called only for a file that was listed. */
  read(path: string): Content | PromiseLike<Content>;
  /** Creates or replaces a file. Writes and removals come one at a time. */
  write?(path: string, content: Buffer, options: { readonly mode: number }): unknown;
  remove?(path: string): unknown;
  /** For watch mode: the local files, relative to the project, that change when the provider's do. */
  readonly watch?: readonly string[] | undefined;
}

export interface ProvidedFile {
  readonly path: string;
  /** Differs whenever the content does, as a hash or an ETag. Without it, each build reads the file to check it. */
  readonly version?: string | undefined;
  readonly size?: number | undefined;
  /** In milliseconds since 1970. */
  readonly modified?: number | undefined;
  readonly mode?: number | undefined;
}

/** What must differ for a file to count as changed: its size or time, its hash, or a function's plain data. */
export type ContentDescriptor = "default" | "time" | "hash" | DescribeContent;

export type DescribeContent = (content: Buffer, path: string) => unknown;

/** A folder on disk, relative to the project's folder. */
export function localFolder(folder: string): FileProvider {
  return { provider: "local", folder };
}

/** A folder in memory, which starts each build with just these files. */
export function memoryFolder(files: Readonly<Record<string, string | Uint8Array>> = {}): FileProvider {
  return { provider: "memory", files };
}

/** The files of a bundle, as in `acme.sdk@^1`. They cannot be written. */
export function bundleFolder(spec: string): FileProvider {
  return { provider: "bundle", spec };
}
