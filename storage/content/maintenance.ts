// Verifies and prunes the content store.
import { lstatSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { localPathOf } from "../../bundle/archive/windows-names.js";
import { codeOf } from "../../bundle/errors.js";
import { ownedIn } from "../../concurrency/owned-files.js";
import { removeFile, removeTree } from "../../concurrency/portable-files.js";
import { hashFile } from "./seal.js";
import { type Damage, type IndexedBundle, type StoredFile, type StoreFolder } from "./store-folder.js";

export interface Freed {
  readonly bundles: number;
  readonly bytes: number;
}

/** Hashes each file once, however many names and links it has. */
export class ContentChecker {
  readonly #digests = new Map<string, string>();

  /** Whether the file at `path` has the content and the executable bit of a stored one. */
  async matches(path: string, file: StoredFile): Promise<boolean> {
    // Hashing is synchronous, and a signal must still get through.
    await setImmediate();
    try {
      const status = lstatSync(path, { bigint: true });
      const hasRightMode = process.platform === "win32" || Boolean(status.mode & 0o100n) === file.executable;
      if (!status.isFile() || Number(status.size) !== file.size || !hasRightMode) return false;
      const identity = `${status.dev} ${status.ino} ${status.mtimeNs}`;
      const digest = this.#digests.get(identity) ?? hashFile(path);
      this.#digests.set(identity, digest);
      return digest === file.digest;
    } catch (error) {
      if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return false;
      throw error;
    }
  }

  /** Whether `folder` has an empty file of a bundle as a hard link, as earlier releases made them. */
  sharesEmptyFile(folder: string, files: readonly StoredFile[]): boolean {
    return files.some(({ path, size }) => size === 0 && lstatSync(join(folder, localPathOf(path))).nlink > 1);
  }

  /** The paths of those files of a bundle that `folder` lacks, or has otherwise. */
  async changedIn(folder: string, files: readonly StoredFile[]): Promise<string[]> {
    const paths = [];
    for (const file of files) {
      if (!(await this.matches(join(folder, localPathOf(file.path)), file))) paths.push(file.path);
    }
    return paths;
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
    if (!bundle || paths.length > 0) removeFile(location);
  }
  // A file that no index names would still be trusted by the next bundle that has the same content.
  const named = new Set(indexes.flatMap(({ bundle }) => bundle?.files.map(({ location }) => location) ?? []));
  for (const file of folder.files()) {
    if (!named.has(file.location) && !(await checker.matches(file.location, file))) changed.add(file.location);
  }
  if (changed.size > 0) folder.repair(() => changed.forEach((location) => removeTree(location)));
  folder.unshareEmptyFiles();
  return { checked: indexes.length, damaged };
}

/** Removes the bundles that are neither leased nor linked into a folder elsewhere, and what killed processes left. */
export async function dropUnused(
  folder: StoreFolder,
  held: ReadonlySet<string>,
  beforeRemoval: () => Promise<void>,
): Promise<Freed> {
  const { live, abandoned } = ownedIn(folder.temporary);
  for (const path of [...abandoned, ...ownedIn(folder.root).abandoned]) removeTree(path);

  const indexes = folder.indexes();
  const bundles = indexes.flatMap(({ bundle }) => bundle ?? []);
  const kept = [...bundles.filter(({ integrity }) => held.has(integrity)), ...linkedAmong(bundles)];
  const keptSet = new Set<IndexedBundle | undefined>(kept);
  await beforeRemoval();
  for (const { location, bundle } of indexes) if (!keptSet.has(bundle)) removeFile(location);

  let bytes = 0;
  const named = new Set(kept.flatMap(({ files }) => files.map(({ location }) => location)));
  // A bundle that is arriving has no index yet, and may rely on any stored file. So files wait for a later prune.
  for (const { location, size } of live.length > 0 ? [] : folder.files()) {
    if (named.has(location)) continue;
    await beforeRemoval();
    removeFile(location);
    bytes += size;
  }
  return { bundles: indexes.length - keptSet.size, bytes };
}

/**
 * The bundles that are installed somewhere, as second hard links of all but their empty files show. An old copy of a folder shares most of its files
 * with the present one, so every file counts. And if files were only added since, the larger copy explains the links.
 */
function linkedAmong(bundles: readonly IndexedBundle[]): IndexedBundle[] {
  const copiesById = new Map<string, IndexedBundle[]>();
  for (const bundle of bundles.filter(({ files }) => files.every(isLinked))) {
    copiesById.set(bundle.id, [...(copiesById.get(bundle.id) ?? []), bundle]);
  }
  return [...copiesById.values()].flatMap((copies) =>
    copies.filter((copy) => !copies.some((other) => isPartOf(copy, other))),
  );
}

function isLinked({ path, size, location }: StoredFile): boolean {
  if (size === 0) return true;
  // The hoisted layout may put another package in place of one that a tarball ships.
  return path.startsWith("node_modules/") || (lstatSync(location, { throwIfNoEntry: false })?.nlink ?? 0) > 1;
}

function isPartOf(smaller: IndexedBundle, larger: IndexedBundle): boolean {
  if (smaller.files.length >= larger.files.length) return false;
  const locations = new Set(larger.files.map(({ location }) => location));
  return smaller.files.every(({ location }) => locations.has(location));
}
