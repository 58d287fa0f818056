// A read-only mode does not stop root, so a write to any hard link can change a stored file. To notice that with one
// stat, each file is "sealed": it gets a modification time that follows from its hash, and that any write replaces.
// The change time would be harder to forge, but every new link moves it.
import { hash } from "node:crypto";
import { closeSync, futimesSync, openSync, readSync, type Stats, writeFileSync } from "node:fs";
import { Hasher } from "../../bundle/integrity.js";

const YEAR_2000 = 946_684_800;
const READ_BYTES = 256 * 1024;
const OWNER_READS = 0o400;
/** All but the bits for reading, which depend on the umask. Windows has only the one for writing. */
const CHECKED_BITS = process.platform === "win32" ? 0o222 : 0o7333;

/**
 * In seconds, and before 2018. It is even, so that archives and every file system keep it. It is not one time for all
 * files, since other tools take a file with the same size and time to be the same.
 */
export function sealOf(digest: string): number {
  return YEAR_2000 + 2 * parseInt(digest.slice(0, 7), 16);
}

export function storedModeOf(executable: boolean): number {
  return executable ? 0o555 : 0o444;
}

export function hasStoredMode({ mode }: Stats, executable: boolean): boolean {
  return ((mode ^ storedModeOf(executable)) & (CHECKED_BITS | OWNER_READS)) === 0;
}

/** Makes a new file that is read-only and sealed. */
export function writeSealed(path: string, bytes: Uint8Array, digest: string): void {
  const descriptor = openSync(path, "wx", storedModeOf(false));
  try {
    writeFileSync(descriptor, bytes);
    futimesSync(descriptor, sealOf(digest), sealOf(digest));
  } finally {
    closeSync(descriptor);
  }
}

/** Like `writeSealed`, for content whose hash shows only at its end. */
export async function writeSealedStream(
  path: string,
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): Promise<{ size: number; digest: string }> {
  const hasher = new Hasher("sha256");
  let size = 0;
  const descriptor = openSync(path, "wx", storedModeOf(false));
  try {
    for await (const chunk of chunks) {
      writeFileSync(descriptor, chunk);
      hasher.update(chunk);
      size += chunk.length;
    }
    const digest = hasher.digest().hex;
    futimesSync(descriptor, sealOf(digest), sealOf(digest));
    return { size, digest };
  } finally {
    closeSync(descriptor);
  }
}

/** The SHA-256, in hex. */
export function digestOf(bytes: Uint8Array): string {
  return hash("sha256", bytes);
}

/** The SHA-256 of a file, in hex. */
export function hashFile(path: string): string {
  const hasher = new Hasher("sha256");
  const buffer = Buffer.allocUnsafe(READ_BYTES);
  const descriptor = openSync(path, "r");
  try {
    for (let size; (size = readSync(descriptor, buffer)) > 0;) hasher.update(buffer.subarray(0, size));
  } finally {
    closeSync(descriptor);
  }
  return hasher.digest().hex;
}
