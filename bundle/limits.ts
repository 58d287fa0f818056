import { RookeryError } from "./errors.js";
import { MiB } from "./whole-file.js";

/** Limits on what a bundle may hold. The error for input that exceeds a limit names that limit. */
export interface Limits {
  /** The tarball's size. */
  readonly packedBytes: number;
  /** The size of its content once decompressed. */
  readonly unpackedBytes: number;
  /** The number of files. */
  readonly files: number;
  /** The size of `package.json`. */
  readonly manifestBytes: number;
  /** How deep `{…}` may nest in a range. */
  readonly rangeDepth: number;
}

export const DEFAULT_LIMITS: Limits = {
  packedBytes: 256 * MiB,
  unpackedBytes: 1024 * MiB,
  files: 100_000,
  manifestBytes: 4 * MiB,
  rangeDepth: 32,
};

/** The maximum length of a path or wildcard, in characters. */
export const MAX_PATH_LENGTH = 4096;

/** How many folders deep a bundle's file may lie. */
export const MAX_FOLDER_DEPTH = 128;

/** Half of what Linux takes, which leaves the other half for the folder that a bundle is installed in. */
const MAX_PATH_BYTES = 2048;
const MAX_NAME_BYTES = 255;

/** Why a path within a bundle, with forward slashes, cannot be a file's, as words for a message. */
export function pathFaultOf(path: string): string | undefined {
  if (path.includes("\0")) return "holds a NUL, which no file system allows";
  const names = path.split("/");
  if (names.length - 1 > MAX_FOLDER_DEPTH) return `lies more than ${MAX_FOLDER_DEPTH} folders deep`;
  const bytes = Buffer.byteLength(path);
  if (bytes > MAX_PATH_BYTES) return `is longer than ${MAX_PATH_BYTES} bytes`;
  if (bytes <= MAX_NAME_BYTES || names.every((name) => Buffer.byteLength(name) <= MAX_NAME_BYTES)) return undefined;
  return `has a name of more than ${MAX_NAME_BYTES} bytes, which no file system allows`;
}

/** The error for a bundle that exceeds a limit. `origin` names the bundle or file in the message. */
export function limitError(origin: string, limit: Exclude<keyof Limits, "rangeDepth">, limits: Limits): RookeryError {
  const excess = {
    packedBytes: `is larger than ${limits.packedBytes} bytes`,
    unpackedBytes: `unpacks to more than ${limits.unpackedBytes} bytes`,
    files: `holds more than ${limits.files} files`,
    manifestBytes: `is larger than ${limits.manifestBytes} bytes`,
  }[limit];
  const code = limit === "manifestBytes" ? "INVALID_MANIFEST" : "INVALID_BUNDLE";
  return new RookeryError(code, `${origin} ${excess} (the limit ${limit})`);
}
