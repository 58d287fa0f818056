import { appendFile } from "node:fs/promises";
import { type ArchiveOptions, withinPackedLimit } from "../../bundle/archive/walk.js";
import { Hasher, type Integrity } from "../../bundle/integrity.js";

/** Most tarballs are smaller, and never touch the disk. */
const MOST_BYTES_HELD = 1024 * 1024;

export interface IntakeOptions extends ArchiveOptions {
  /** What the path of each file that is written starts with. The caller removes them. */
  readonly staging: string;
}

/** A tarball that has the hash that was expected of it: its bytes, or the path of a file that has them. */
export type Received = Uint8Array | string;

/** Takes in a whole tarball, and gives it back only if it has the expected hash. */
export async function receive(
  source: AsyncIterable<Uint8Array>,
  expected: Integrity,
  options: IntakeOptions,
): Promise<Received> {
  const spool = `${options.staging}tarball`;
  const hasher = new Hasher(expected.algorithm);
  let held: Uint8Array[] = [];
  let heldBytes = 0;
  let spooled = false;
  for await (const chunk of hasher.watch(withinPackedLimit(source, options))) {
    held.push(chunk);
    heldBytes += chunk.length;
    if (heldBytes <= MOST_BYTES_HELD) continue;
    await appendFile(spool, Buffer.concat(held));
    [held, heldBytes, spooled] = [[], 0, true];
  }
  expected.check(hasher.digest(), options.origin);
  if (!spooled) return Buffer.concat(held);
  await appendFile(spool, Buffer.concat(held));
  return spool;
}
