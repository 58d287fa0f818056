// A copy never looks into a tarball. It only holds it to its hashes.
import { createWriteStream, openSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { withinPackedLimit } from "../../bundle/archive/tar-stream.js";
import { asFileFailure } from "../../bundle/errors.js";
import { type HashAlgorithm, Hasher, hashesDiffer, Integrity } from "../../bundle/integrity.js";
import type { Limits } from "../../bundle/limits.js";
import { ownedName } from "../../concurrency/owned-files.js";
import { removeFile } from "../../concurrency/portable-files.js";
import { type HeldVersion, idOf, type SpooledTarball } from "./place.js";

/** What two lists of hashes prove. With no algorithm in common, only the bytes can tell. */
export function compareHashes(ours: readonly string[], theirs: readonly string[]): "same" | "other" | "unknown" {
  if (ours.some((hash) => theirs.some((their) => hashesDiffer(hash, their)))) return "other";
  return ours.some((hash) => theirs.includes(hash)) ? "same" : "unknown";
}

/** Streams a tarball into a file in `folder`, and gives it to `use`. The file is gone afterwards. */
export async function withSpooled<Result>(
  content: AsyncIterable<Uint8Array>,
  { held, folder, limits }: { readonly held: HeldVersion; readonly folder: string; readonly limits: Limits },
  use: (tarball: SpooledTarball) => Promise<Result>,
): Promise<Result> {
  const origin = `The tarball of ${idOf(held)}`;
  const expected = held.hashes.map((hash) => Integrity.parse(hash, origin));
  const algorithms = new Set<HashAlgorithm>(["sha512", "sha1", ...expected.map(({ algorithm }) => algorithm)]);
  const hashers = Array.from(algorithms, (algorithm) => new Hasher(algorithm));
  const path = join(folder, ownedName());
  try {
    // Opened at once, or a failure could remove the file before it is made.
    const file = createWriteStream(path, { fd: openSync(path, "wx"), flush: true });
    const hashed = hashers.reduce<AsyncIterable<Uint8Array>>((chunks, hasher) => hasher.watch(chunks), content);
    await pipeline(withinPackedLimit(hashed, { origin, limits }), file).catch((cause: unknown) => {
      throw asFileFailure(cause, `copy ${idOf(held)} into ${folder}`);
    });
    const actual = hashers.map((hasher) => hasher.digest());
    for (const hash of actual) {
      for (const promised of expected) if (promised.algorithm === hash.algorithm) promised.check(hash, origin);
    }
    const [sha512, sha1] = actual as [Integrity, Integrity];
    return await use({ path, bytes: file.bytesWritten, integrity: sha512.toString(), shasum: sha1.hex });
  } finally {
    removeFile(path);
  }
}
