import { appendFile } from "node:fs/promises";
import { type ArchiveOptions, withinPackedLimit } from "../../bundle/archive/walk.js";
import { Hasher, type Integrity } from "../../bundle/integrity.js";

/** Most tarballs are smaller, and never touch the disk. */
const MAX_BYTES_HELD = 1024 * 1024;

export interface IntakeOptions extends ArchiveOptions {
  /** What the path of each file that is written starts with. The caller removes them. */
  readonly staging: string;
}

/** A whole tarball whose hash is known: its bytes, or the path of a file that has them. */
export type Received = Uint8Array | string;

/** Takes in a whole tarball, and gives it back only if it has the expected hash. With none expected, any will do. */
export async function receive(
  source: AsyncIterable<Uint8Array>,
  expected: Integrity | undefined,
  options: IntakeOptions,
): Promise<{ tarball: Received; integrity: Integrity }> {
  const spool = `${options.staging}tarball`;
  const hasher = new Hasher(expected?.algorithm);
  let held: Uint8Array[] = [];
  let heldBytes = 0;
  let spooled = false;
  for await (const chunk of hasher.watch(withinPackedLimit(source, options))) {
    held.push(chunk);
    heldBytes += chunk.length;
    if (heldBytes <= MAX_BYTES_HELD) continue;
    await appendFile(spool, Buffer.concat(held));
    [held, heldBytes, spooled] = [[], 0, true];
  }
  const integrity = hasher.digest();
  expected?.check(integrity, options.origin);
  if (!spooled) return { tarball: Buffer.concat(held), integrity };
  await appendFile(spool, Buffer.concat(held));
  return { tarball: spool, integrity };
}
