import { appendFile } from "node:fs/promises";
import { type ArchiveOptions, withinPackedLimit } from "../../bundle/archive/walk.js";
import { Hasher, type Integrity } from "../../bundle/integrity.js";

/** Most tarballs are smaller, and never touch the disk. */
const MAX_BUFFERED_BYTES = 1024 * 1024;

export interface StagingOptions extends ArchiveOptions {
  /** The prefix of the path of each temporary file. The caller removes those files. */
  readonly staging: string;
}

/** A whole tarball whose hash is known: its bytes, or the path of a file that has them. */
export type Received = Uint8Array | string;

/** Reads a whole tarball, and checks it against the expected hash if there is one. */
export async function receive(
  source: AsyncIterable<Uint8Array>,
  expected: Integrity | undefined,
  options: StagingOptions,
): Promise<{ tarball: Received; integrity: Integrity }> {
  const spool = `${options.staging}tarball`;
  const hasher = new Hasher(expected?.algorithm);
  let held: Uint8Array[] = [];
  let heldBytes = 0;
  let spooled = false;
  for await (const chunk of hasher.watch(withinPackedLimit(source, options))) {
    held.push(chunk);
    heldBytes += chunk.length;
    if (heldBytes <= MAX_BUFFERED_BYTES) continue;
    await appendFile(spool, Buffer.concat(held));
    held = [];
    heldBytes = 0;
    spooled = true;
  }
  const integrity = hasher.digest();
  expected?.check(integrity, options.origin);
  if (!spooled) return { tarball: Buffer.concat(held), integrity };
  await appendFile(spool, Buffer.concat(held));
  return { tarball: spool, integrity };
}
