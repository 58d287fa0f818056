// Fetches a tarball on disk, or packs a folder.
import { createReadStream, type Stats, statSync } from "node:fs";
import { resolve } from "node:path";
import { type PackedSource, packSource } from "../../bundle/archive/pack.js";
import { asFileFailure, codeOf, RookeryError } from "../../bundle/errors.js";
import { Hasher } from "../../bundle/integrity.js";
import { type FileLocator, formatLocator } from "../../bundle/locator.js";
import { workspaceRootOf } from "../../configuration/workspace-root.js";
import type { StoredBundle } from "../../storage/content-store.js";
import type { FetchContext, Fetcher, FetchRequest } from "./fetcher.js";
import { SourceCache } from "./source-cache.js";

export const fetchFile: Fetcher<FileLocator> = async (request, context) => {
  const { locator, id, integrity } = request;
  const path = resolve(context.root, locator.path);
  const stored = integrity === undefined ? undefined : await context.contentStore.find(integrity, path, context.signal);
  if (stored) return stored;

  const stats = statsOf(path);
  if (!stats?.isDirectory() && !stats?.isFile()) {
    const message = `${id.packageName} is ${formatLocator(locator)}, but there is no folder or tarball at ${path}`;
    throw new RookeryError("BUNDLE_NOT_FOUND", message);
  }
  if (stats.isFile()) return storeTarball(path, () => createReadStream(path), request, context);

  const packed = await packSource(path, id.packageName, { limits: context.limits, workspaceRootOf });
  if (integrity !== undefined) return storeTarball(path, () => packed.stream(), request, context);

  // Hashing the files tells for certain whether they have changed, and costs far less than compressing them.
  const digest = digestOf(packed);
  // Another zlib may compress to other bytes, and so to another hash.
  const key = ["folder", digest, process.versions.zlib];
  const cache = new SourceCache(context);
  const known = await cache.recall(key, path);
  if (known) return known;
  const content = await storeTarball(path, () => packed.stream(), request, context);
  // A file may have been edited between the two readings.
  if (digestOf(packed) === digest) cache.remember(key, content);
  return content;
};

async function storeTarball(
  path: string,
  read: () => AsyncIterable<Uint8Array>,
  { id, locator, integrity }: FetchRequest<FileLocator>,
  { contentStore, onFetch, signal }: FetchContext,
): Promise<StoredBundle> {
  const source = { origin: path, open: () => Promise.resolve(read()) };
  if (integrity === undefined) return contentStore.add(source, signal, () => onFetch?.(id.toString()));
  onFetch?.(id.toString());
  return contentStore.obtain({ ...source, integrity }, signal).catch((cause: unknown) => {
    if (codeOf(cause) !== "INTEGRITY") throw cause;
    const message = `${id.toString()} has changed since it was locked, at ${formatLocator(locator)}`;
    throw new RookeryError("LOCK_OUTDATED", message, { hint: "Run `rookery install`.", cause });
  });
}

function digestOf(packed: PackedSource): string {
  const hasher = new Hasher("sha256");
  for (const chunk of packed.tar()) hasher.update(chunk);
  return hasher.digest().hex;
}

function statsOf(path: string): Stats | undefined {
  try {
    return path.includes("\0") ? undefined : statSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (codeOf(error) === "ENOTDIR") return undefined;
    throw asFileFailure(error, `read ${path}`);
  }
}
