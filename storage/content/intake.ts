// The two steps by which a tarball reaches the door of the store. Both write only to files of their own.
import { closeSync, createReadStream, openSync, writeFileSync } from "node:fs";
import { appendFile } from "node:fs/promises";
import {
  type ArchiveOptions,
  collect,
  type Chunks,
  MANIFEST_PATH,
  walkArchive,
  withinPackedLimit,
} from "../../bundle/archive/walk.js";
import { Hasher, type Integrity } from "../../bundle/integrity.js";
import { toPlainUtf8 } from "../../bundle/json.js";
import type { StagedBundle, StagedFile } from "./store-folder.js";

/** Most tarballs are smaller, and never touch the disk. */
const MOST_BYTES_HELD = 1024 * 1024;

export interface IntakeOptions extends ArchiveOptions {
  /** What the path of each file that is written starts with. The caller removes them. */
  readonly staging: string;
}

/** Takes in a whole tarball, and gives it back only if it has the expected hash. */
export async function receive(
  source: AsyncIterable<Uint8Array>,
  expected: Integrity,
  options: IntakeOptions,
): Promise<Chunks> {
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
  if (!spooled) return [Buffer.concat(held)];
  await appendFile(spool, Buffer.concat(held));
  return createReadStream(spool);
}

/** Writes each file under a number, so that no name from the tarball reaches the file system here. */
export async function unpack(tarball: Chunks, options: IntakeOptions): Promise<StagedBundle> {
  let count = 0;
  const { manifest, files } = await walkArchive(tarball, options, async ({ path }, content) => {
    // Node cannot read a manifest in UTF-16, and some other tools none with a byte-order mark.
    const readable = path === MANIFEST_PATH ? [toPlainUtf8(await collect(content))] : content;
    return stage(readable, options.staging + String(count++));
  });
  return { manifest, files: files.map(({ file, kept }) => ({ ...file, ...kept })) };
}

async function stage(content: Chunks, location: string): Promise<Pick<StagedFile, "location" | "size" | "digest">> {
  const hasher = new Hasher("sha256");
  let size = 0;
  const descriptor = openSync(location, "wx", 0o444);
  try {
    for await (const chunk of content) {
      writeFileSync(descriptor, chunk);
      hasher.update(chunk);
      size += chunk.length;
    }
  } finally {
    closeSync(descriptor);
  }
  return { location, size, digest: hasher.digest().hex };
}
