// A build script's `config`. It is plain data, so a script needs no import to write it.

export interface BuildConfig {
  /** Mounts `name:/` on a provider. A string is a local folder. */
  readonly roots?: Readonly<Record<string, FileProvider | string>> | undefined;
  /** By wildcard. The first that matches a file decides. */
  readonly descriptors?: Readonly<Record<string, ContentDescriptor>> | undefined;
}

export type FileProvider =
  | { readonly provider: "local"; readonly folder: string }
  | { readonly provider: "memory"; readonly files?: Readonly<Record<string, string | Uint8Array>> | undefined }
  | { readonly provider: "bundle"; readonly spec: string };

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
