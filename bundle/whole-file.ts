// Every file that is read into memory at once is read here, so that none is too large for a string or the heap.
import { readFileSync, statSync } from "node:fs";
import { type ErrorCode, RookeryError } from "./errors.js";

export interface SizeLimit {
  readonly bytes: number;
  readonly code: ErrorCode;
  readonly hint?: string;
}

export const MiB = 1024 * 1024;

export const ANY_FILE: SizeLimit = { bytes: 256 * MiB, code: "FILE_SYSTEM" };

/** Refuses a file by its size, before it is read. The system's errors pass as they are. */
export function readWholeFile(path: string, limit = ANY_FILE): Buffer {
  checkSize(path, statSync(path).size, limit);
  return readFileSync(path);
}

export function checkSize(name: string, size: number, { bytes, code, hint }: SizeLimit): void {
  if (size > bytes)
    throw new RookeryError(code, `${name} is larger than ${bytes} bytes (${bytes / MiB} MiB)`, { hint });
}

const MAX_COMPARED_BYTES = 64 * MiB;

/** Bytes that change when the file does: its content or, for a large file, its size and times. */
export function contentOrStampOf(path: string): Buffer {
  const { size, mtimeMs, ctimeMs } = statSync(path);
  return size > MAX_COMPARED_BYTES ? Buffer.from(`${size} ${mtimeMs} ${ctimeMs}`) : readFileSync(path);
}
