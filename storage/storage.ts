import type { Readable } from "node:stream";
import type { Manifest } from "../bundle/manifest.js";
import type { ResolveOptions } from "../resolver/model/options.js";
import type { Root } from "../resolver/root.js";

/** A place that holds bundles. It knows nothing of the storages around it: ordering them is `BundleLookup`'s job. */
export interface BundleStorage {
  /** What results and errors call it. */
  readonly name: string;
  /** Undefined if it has no version of that package name. It rejects on an outage, which is never absence. */
  list(packageName: string): Promise<ListedVersions | undefined>;
  /** The package names under one bundle name, as far as it can tell: `acme.lint` and `acme.lint-cli` under the first. */
  listNames?(name: string): Promise<string[]>;
  /** Every package name, sorted, for a storage that knows them without asking. */
  packageNames?(): string[];
  /** For a storage whose versions can be replaced: the tarball with this hash, if it is still kept. */
  openByIntegrity?(integrity: string): Promise<Readable | undefined>;
  /**
   * A version's tarball, unchecked and with no request for metadata. `tarball` is what `ListedBundle` gave. Undefined
   * where `list` is the better way, or the only one. A refusal does not show that the version is absent.
   */
  openUnlisted?(packageName: string, version: string, tarball?: string): Promise<Readable> | undefined;
  /** Present where it takes what is published to a server. */
  readonly publisher?: PublishTarget | undefined;
  /** Present where one online registry answers for every name, and none of its versions is passed over. */
  readonly preloader?: Preloader | undefined;
  /** Forgets what it has heard, so that it sees what others have published since. */
  refresh?(): void;
  /** Abandons the work under way, and releases all that would keep the process alive. */
  close(): Promise<void>;
}

/** The versions of one package name at one moment. It never changes. */
export interface ListedVersions {
  /** Normalized, in any order, and never empty. */
  readonly versions: readonly string[];
  /** Dist-tags. Each names one of `versions`. */
  readonly tags: Readonly<Record<string, string>>;
  /** When each was published, as far as a server says. */
  readonly times?: Readonly<Record<string, string>> | undefined;
  /** Present where a minimum age passes some over: the same versions without that rule. */
  readonly ofAnyAge?: ListedVersions | undefined;
  /** Takes one of `versions`. Throws a `RookeryError` if that one is unusable, which says nothing of the others. */
  bundle(version: string): ListedBundle;
}

export interface ListedBundle {
  readonly manifest: Manifest;
  /** The hash that the tarball must have. */
  readonly integrity: string;
  /** The tarball's path below its registry's address, where that is not the usual one. */
  readonly tarball?: string | undefined;
  /** Present where a signature must vouch for `integrity`. Rejects with `INTEGRITY` if none does, as `open` then does. */
  readonly verify?: (() => Promise<void>) | undefined;
  /** The tarball's bytes, unchecked. */
  open(): Promise<Readable>;
}

export interface Preloader {
  /** Whether the registry is known to be our own server, which can resolve. It asks nobody. */
  isAvailable(): boolean;
  hasCached(packageName: string): boolean;
  /** Fetches at once what resolving this root will look up. If that fails, each name is asked for as usual. */
  preload(root: Root, options: ResolveOptions<never>): Promise<void>;
}

export interface PublishTarget {
  /** Where a bundle goes, for the user to read. Throws if there is no place for one of that name. */
  destinationOf(packageName: string): string;
  /** Resolves once the storage has acknowledged the bundle. */
  publish(tarball: Tarball, tag: string, access?: BundleAccess): Promise<void>;
}

/** Who may read a bundle on a server: all who may read there, or only those with a grant. */
export type BundleAccess = "public" | "restricted";

/** A tarball on disk that has been read and checked. */
export interface Tarball {
  readonly path: string;
  readonly manifest: Manifest;
  readonly integrity: string;
  /** Its SHA-1 in hex, which npm's protocol still asks for. */
  readonly shasum: string;
  readonly packedBytes: number;
}
