// What a program implements to bring a storage of its own. Rookery's storages implement it too.
import type { Manifest } from "../bundle/manifest.js";

/**
 * A place that holds bundles. It knows nothing of the storages around it: ordering them is `BundleLookup`'s job.
 * Whatever a method throws is an outage, and never means that something is absent.
 */
export interface BundleStorage {
  /** What results, errors and the lock call it. */
  readonly name: string;
  /** Undefined if it has no version of that package name. */
  list(packageName: string): Promise<StorageListing | undefined> | StorageListing | undefined;
  /** Every package name. Without it, a search and `lookupBundleIdentifiers` find only the names that they are given. */
  packageNames?(): Promise<readonly string[]> | readonly string[];
  /** Called when the repository is closed. It should release all that would keep the process alive. */
  close?(): Promise<void> | void;
}

/** The versions of one package name at one moment. */
export interface StorageListing {
  /** In any order. Each is spelled as semver prints it. */
  readonly versions: readonly string[];
  /** Dist-tags. Each names one of `versions`. By default, `latest` is the newest release. */
  readonly tags?: Readonly<Record<string, string>> | undefined;
  /** Called only for a version that is looked into. */
  bundle(version: string): Promise<StorageEntry> | StorageEntry;
}

/** One version. If `manifest` or `integrity` is left out, the tarball is read to learn it. */
export interface StorageEntry {
  /** Its `package.json`. */
  readonly manifest?: Manifest | object | undefined;
  /** The hash that the tarball must have, as `sha512-…`. */
  readonly integrity?: string | undefined;
  /** The tarball's bytes, whole or as a stream. It may be called more than once. */
  open(): Promise<AsyncIterable<Uint8Array> | Uint8Array> | AsyncIterable<Uint8Array> | Uint8Array;
}

/** Tells a storage from the options for one, by its `list`. */
export function isOwnStorage(entry: unknown): entry is BundleStorage {
  return typeof entry === "object" && entry !== null && "list" in entry && typeof entry.list === "function";
}

/** The storages of the caller's own in the option `storages`, at any depth. */
export function ownStoragesIn(entry: unknown): BundleStorage[] {
  if (Array.isArray(entry)) return entry.flatMap(ownStoragesIn);
  return isOwnStorage(entry) ? [entry] : [];
}
