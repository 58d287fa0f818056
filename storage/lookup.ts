import type { Readable } from "node:stream";
import { BundleIdentifier } from "../bundle/identifier.js";
import type { Manifest } from "../bundle/manifest.js";
import { compareVersions } from "../bundle/version.js";
import type { BundleStorage, ListedVersions } from "./storage.js";

export interface LookupResult {
  /** The name of the storage that answered. */
  readonly storage: string;
  /** Where the bundle's own dependencies are looked up: that storage and those after it. */
  readonly relativeLookup: BundleLookup;
}

export interface VersionsResult extends LookupResult {
  /** Newest first. */
  readonly versions: readonly string[];
  readonly tags: Readonly<Record<string, string>>;
}

export interface InformationResult extends LookupResult {
  readonly id: BundleIdentifier;
  readonly manifest: Manifest;
  readonly integrity: string;
}

export interface BundleResult extends InformationResult {
  /** The tarball as the storage has it. Whoever reads it must check it against `integrity`. */
  open(): Promise<Readable>;
}

/** @internal */
export interface Holding extends LookupResult {
  readonly listed: ListedVersions;
}

/**
 * An ordered list of storages. The first that has any version of a name answers for it alone, so a public package
 * can never stand in for a private one. An outage rejects: it is no reason to ask the next storage.
 */
export class BundleLookup {
  /** A list is its first storage and the list of the rest, so each relative lookup exists once. */
  private constructor(
    private readonly first: BundleStorage | undefined,
    private readonly rest: BundleLookup | undefined,
  ) {}

  /** @internal */
  static over(storages: readonly BundleStorage[]): BundleLookup {
    const empty = new BundleLookup(undefined, undefined);
    return storages.reduceRight((rest, storage) => new BundleLookup(storage, rest), empty);
  }

  /** The versions of an identifier. Any version in the identifier itself is ignored. */
  async lookupBundleVersions(identifier: BundleIdentifier | string): Promise<VersionsResult | undefined> {
    const holding = await this.find(identify(identifier).packageName);
    if (!holding) return undefined;
    const { listed, ...result } = holding;
    return { ...result, versions: newestFirst(listed.versions), tags: listed.tags };
  }

  /** A bundle's manifest and hash. With no version in the identifier, those of `latest`, or else of the newest. */
  async lookupBundleInformation(identifier: BundleIdentifier | string): Promise<InformationResult | undefined> {
    const found = await this.lookupBundle(identifier);
    if (!found) return undefined;
    const { id, manifest, integrity, storage, relativeLookup } = found;
    return { id, manifest, integrity, storage, relativeLookup };
  }

  /** The same, with the way to its tarball. */
  async lookupBundle(identifier: BundleIdentifier | string): Promise<BundleResult | undefined> {
    const wanted = identify(identifier);
    const holding = await this.find(wanted.packageName);
    if (!holding) return undefined;
    const { listed, ...result } = holding;
    const version = wanted.version ?? listed.tags.latest ?? newestFirst(listed.versions)[0];
    if (version === undefined || !listed.versions.includes(version)) return undefined;
    const bundle = listed.bundle(version);
    const { manifest, integrity } = bundle;
    return { ...result, id: manifest.id, manifest, integrity, open: () => bundle.open() };
  }

  /** @internal How many storages it has. Of two relative lookups, the longer starts earlier. */
  get length(): number {
    return this.rest ? this.rest.length + 1 : 0;
  }

  /** @internal */
  async find(packageName: string): Promise<Holding | undefined> {
    if (!this.first) return undefined;
    const listed = await this.first.list(packageName);
    return listed ? { listed, storage: this.first.name, relativeLookup: this } : this.rest?.find(packageName);
  }
}

function identify(identifier: BundleIdentifier | string): BundleIdentifier {
  return typeof identifier === "string" ? BundleIdentifier.parse(identifier) : identifier;
}

function newestFirst(versions: readonly string[]): string[] {
  return versions.toSorted((left, right) => compareVersions(right, left));
}
