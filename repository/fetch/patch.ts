// Reads a patch file, and puts a patched copy of a bundle in the store.
import { resolve } from "node:path";
import { asFileFailure, codeOf, RookeryError } from "../../bundle/errors.js";
import { Hasher } from "../../bundle/integrity.js";
import { toPlainUtf8 } from "../../bundle/json.js";
import type { Patch } from "../../bundle/locator.js";
import { MiB, readWholeFile, type SizeLimit } from "../../bundle/whole-file.js";
import type { TrackedReads } from "../../configuration/reads.js";
import type { StoredBundle } from "../../storage/content-store.js";
import type { FetchContext } from "./fetcher.js";
import { SourceCache } from "./source-cache.js";

/** The original bundle was valid, so if the patched copy is not, the patch is to blame. */
const PATCH_ERROR_CODES = new Set(["PATCH_FAILED", "INVALID_BUNDLE", "INVALID_MANIFEST"]);

/** The hash is the same whatever line endings and byte-order mark a checkout gave the file. */
export function readPatch(root: string, path: string, reads?: TrackedReads): Patch {
  return { path, hash: hashOf(readPatchText(root, path, reads)) };
}

/** Stores a patched copy of a bundle. It shares with the original the files that the patch leaves alone. */
export async function patchContent(original: StoredBundle, patch: Patch, context: FetchContext): Promise<StoredBundle> {
  const id = original.manifest.id.toString();
  const origin = `${id} with ${patch.path}`;
  const cache = new SourceCache(context);
  // A copy from before a repair of the store may have been made from damaged files.
  const key = ["patch", original.integrity, patch.hash, ...[context.contentStore.folder.lastRepair() ?? []].flat()];
  const known = await cache.recall(key, origin);
  if (known) return known;

  const text = readPatchText(context.root, patch.path, context.reads);
  if (hashOf(text) !== patch.hash) {
    throw new RookeryError("LOCK_OUTDATED", `The patch ${patch.path} has changed since it was locked`, {
      hint: "Run `rookery install`.",
    });
  }
  // Most installs find the patched copy in the store, so the code that applies a patch loads lazily.
  const { patchedTarball } = await import("./patched-tarball.js");
  try {
    const tarball = patchedTarball(original, text, context.limits);
    const content = await context.contentStore.add({ origin, open: () => Promise.resolve(tarball) }, context.signal);
    cache.remember(key, content);
    return content;
  } catch (cause) {
    if (!(cause instanceof RookeryError) || !PATCH_ERROR_CODES.has(cause.code)) throw cause;
    throw new RookeryError("PATCH_FAILED", `The patch ${patch.path} does not apply to ${id}: ${cause.message}`, {
      hint: `Make the patch again from ${id}, or remove it.`,
      cause,
    });
  }
}

export const PATCH_LIMIT: SizeLimit = { bytes: 64 * MiB, code: "PATCH_FAILED" };

/** One character for each byte, so that what is not UTF-8 stays as it is. */
export function patchTextOf(bytes: Uint8Array): string {
  return Buffer.from(toPlainUtf8(bytes))
    .toString("latin1")
    .replace(/\r{1,2}\n/g, "\n");
}

export function readPatchText(root: string, path: string, reads?: TrackedReads): string {
  const location = resolve(root, path);
  try {
    return patchTextOf(reads?.staged(location) ?? readWholeFile(location, PATCH_LIMIT));
  } catch (cause) {
    if (codeOf(cause) !== "ENOENT") throw asFileFailure(cause, `read the patch ${location}`);
    throw new RookeryError("PATCH_FAILED", `The patch ${path} is missing: there is no file at ${location}`, { cause });
  }
}

function hashOf(text: string): string {
  return new Hasher("sha256").update(Buffer.from(text, "latin1")).digest().toString();
}
