// Verifies and prunes the content store.
import { createReadStream, lstatSync, rmSync } from "node:fs";
import { codeOf } from "../../bundle/errors.js";
import { Hasher } from "../../bundle/integrity.js";
import { ownedIn } from "../../concurrency/owned-files.js";
import { digestOf, type IndexedBundle, type StoredFile, type StoreFolder } from "./store-folder.js";

/** A bundle whose stored content is not what its tarball held. */
export interface Damage {
  readonly id: string;
  readonly integrity: string;
  /** Within the bundle. */
  readonly paths: readonly string[];
}

export interface Freed {
  readonly bundles: number;
  readonly bytes: number;
}

/** Hashes each file once, however many names and links it has. */
export class ContentChecker {
  readonly #digests = new Map<string, string>();

  /** Whether the file at `path` has the content and the executable bit of a stored one. */
  async matches(path: string, file: StoredFile): Promise<boolean> {
    try {
      const status = lstatSync(path, { bigint: true });
      const hasRightMode = process.platform === "win32" || Boolean(status.mode & 0o100n) === file.executable;
      if (!status.isFile() || Number(status.size) !== file.size || !hasRightMode) return false;
      const identity = `${status.dev} ${status.ino} ${status.mtimeNs}`;
      const digest = this.#digests.get(identity) ?? (await hashFile(path));
      this.#digests.set(identity, digest);
      return digest === digestOf(file);
    } catch (error) {
      if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return false;
      throw error;
    }
  }
}

/** Removes changed files, and each index that names a changed or missing file, so that its bundle is fetched again. */
export async function dropDamaged(folder: StoreFolder): Promise<{ checked: number; damaged: Damage[] }> {
  const checker = new ContentChecker();
  const changed = new Set<string>();
  const damaged: Damage[] = [];
  const indexes = folder.indexes();
  for (const { location, bundle } of indexes) {
    const paths = [];
    for (const file of bundle?.files ?? []) {
      if (await checker.matches(file.location, file)) continue;
      changed.add(file.location);
      paths.push(file.path);
    }
    if (bundle && paths.length > 0) damaged.push({ id: bundle.id, integrity: bundle.integrity, paths });
    if (!bundle || paths.length > 0) rmSync(location, { force: true });
  }
  // A file that no index names would still be trusted by the next bundle that has the same content.
  const named = new Set(indexes.flatMap(({ bundle }) => bundle?.files.map(({ location }) => location) ?? []));
  for (const file of folder.files()) {
    if (!named.has(file.location) && !(await checker.matches(file.location, file))) changed.add(file.location);
  }
  for (const location of changed) rmSync(location, { force: true, recursive: true });
  return { checked: indexes.length, damaged };
}

/** Removes the bundles that are neither leased nor linked into a folder elsewhere, and what killed processes left. */
export function dropUnused(folder: StoreFolder, held: ReadonlySet<string>): Freed {
  const { live, abandoned } = ownedIn(folder.temporary);
  for (const path of abandoned) rmSync(path, { force: true, recursive: true });

  const indexes = folder.indexes();
  const kept = indexes.flatMap(({ bundle }) =>
    bundle && (held.has(bundle.integrity) || isLinked(bundle)) ? bundle : [],
  );
  const keptSet = new Set<IndexedBundle | undefined>(kept);
  for (const { location, bundle } of indexes) if (!keptSet.has(bundle)) rmSync(location, { force: true });

  let bytes = 0;
  const named = new Set(kept.flatMap(({ files }) => files.map(({ location }) => location)));
  // A bundle that is arriving has no index yet, and may rely on any stored file. So files wait for a later prune.
  for (const { location, size } of live.length > 0 ? [] : folder.files()) {
    if (named.has(location)) continue;
    rmSync(location, { force: true });
    bytes += size;
  }
  return { bundles: indexes.length - kept.length, bytes };
}

/** A second hard link to its manifest means that the bundle is installed, or a patched one with the same manifest is. */
function isLinked({ files }: IndexedBundle): boolean {
  const manifest = files.find(({ path }) => path === "package.json");
  return manifest !== undefined && (lstatSync(manifest.location, { throwIfNoEntry: false })?.nlink ?? 0) > 1;
}

async function hashFile(path: string): Promise<string> {
  const hasher = new Hasher("sha256");
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) hasher.update(chunk);
  return hasher.digest().hex;
}
