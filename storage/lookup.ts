import { createHash } from "node:crypto";
import type { Readable } from "node:stream";
import { describeValue, RookeryError } from "../bundle/errors.js";
import { BundleIdentifier } from "../bundle/identifier.js";
import { isJsonObject } from "../bundle/json.js";
import type { Manifest } from "../bundle/manifest.js";
import { newestFirst } from "../bundle/versions/version.js";
import type { StorageList, StorageSettings } from "../configuration/storage-settings.js";
import { toParameters } from "../configuration/to-parameters.js";
import type { CheckedStorage, ListedVersions } from "./storage.js";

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

export interface IdentifiersResult extends LookupResult {
  /** Each has its qualifiers and a version. Sorted by package name, and then newest first. */
  readonly identifiers: readonly BundleIdentifier[];
}

/** @internal */
export interface LookupHit extends LookupResult {
  readonly listed: ListedVersions;
}

/** @internal */
export interface OpenedStorage {
  readonly storage: CheckedStorage;
  /** Another process can open the same storage with these settings. */
  readonly settings: StorageSettings;
  /** Everything that decides the storage's content. It holds no secret. */
  readonly identity: string;
}

/** @internal A storage, and the lookup that starts with it. */
export interface Layer extends OpenedStorage {
  readonly lookup: BundleLookup;
}

/** @internal Stands between a search and the storages, to list only the locked versions of a name. */
export interface NarrowListings {
  /** `listAll` asks the layer's storage. */
  list(
    packageName: string,
    layer: Layer,
    listAll: () => Promise<ListedVersions | undefined>,
  ): Promise<ListedVersions | undefined>;
  /** From now on, no listing of this name `isNarrow`. */
  widen(packageName: string): void;
}

/** @internal */
interface FindOptions {
  readonly takesCached?: boolean | undefined;
  readonly narrow?: NarrowListings | undefined;
}

const KEY_LENGTH = 16;

/**
 * An ordered list of storages. The first that has any version of a name answers for it alone, so a public package
 * can never stand in for a private one. An outage rejects: it is no reason to ask the next storage.
 */
export class BundleLookup {
  readonly #layers: readonly Layer[];
  readonly #list: StorageList;
  readonly #key: string;

  /**
   * @internal A linked list: `first` is a storage or a nested list, and `rest` follows it. An empty list has neither.
   */
  constructor(first?: OpenedStorage | BundleLookup, rest?: BundleLookup) {
    const isNested = first instanceof BundleLookup;
    const own = first && !isNested ? [{ ...first, lookup: this }] : [];
    const leading = isNested ? first.layers : own;
    const following = rest?.layers.filter(({ storage }) => !leading.some((layer) => layer.storage === storage));
    this.#layers = [...leading, ...(following ?? [])];
    this.#list = first ? [isNested ? first.#list : first.settings, ...(rest ? rest.#list : [])] : [];
    const parts = [isNested ? [first.#key] : first?.identity, rest?.getLookupKey()];
    this.#key = createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, KEY_LENGTH);
  }

  /** @internal Every visible storage, once, in order. A getter, so that logging a lookup prints no token. */
  get layers(): readonly Layer[] {
    return this.#layers;
  }

  /** @internal Whether every storage that is not a server is known to be empty. */
  async hasOnlyServedBundles(): Promise<boolean> {
    const others = this.layers.filter(({ settings }) => settings.type !== "server");
    const listed = await Promise.allSettled(others.map(async ({ storage }) => storage.packageNames?.()));
    return listed.every((names) => names.status === "fulfilled" && names.value?.length === 0);
  }

  /** The versions of an identifier. Any version in the identifier itself is ignored. */
  async lookupBundleVersions(identifier: BundleIdentifier | string): Promise<VersionsResult | undefined> {
    const hit = await this.find(toIdentifier(identifier).packageName);
    if (!hit) return undefined;
    const { listed, ...result } = hit;
    return { ...result, versions: newestFirst(listed.versions), tags: listed.tags };
  }

  /** A bundle's manifest and hash. With no version in the identifier, those of `latest`, or else of the newest. */
  async lookupBundleInformation(identifier: BundleIdentifier | string): Promise<InformationResult | undefined> {
    const found = await this.lookupBundle(identifier);
    if (!found) return undefined;
    const { id, manifest, integrity, storage, relativeLookup } = found;
    return { id, manifest, integrity, storage, relativeLookup };
  }

  /** Like `lookupBundleInformation`, and the result can open the tarball. */
  async lookupBundle(identifier: BundleIdentifier | string): Promise<BundleResult | undefined> {
    const wanted = toIdentifier(identifier);
    const hit = await this.find(wanted.packageName);
    if (!hit) return undefined;
    const { listed, ...result } = hit;
    const version = wanted.version ?? listed.tags.latest ?? newestFirst(listed.versions)[0];
    if (version === undefined || !listed.versions.includes(version)) return undefined;
    const bundle = await listed.bundle(version);
    const { manifest, integrity } = bundle;
    return { ...result, id: manifest.id, manifest, integrity, open: () => bundle.open() };
  }

  /**
   * The qualifiers and versions under one name, from the first storage that has any. A storage that cannot list its
   * names may miss some, but never the bare name or the identifier as it was given.
   */
  async lookupBundleIdentifiers(identifier: BundleIdentifier | string): Promise<IdentifiersResult | undefined> {
    const { name, packageName } = toIdentifier(identifier);
    for (const { storage, lookup: relativeLookup } of this.layers) {
      const known = await packageNamesIn(storage, name);
      const packageNames = [...new Set(packageName === name ? known : [packageName, ...known])].sort();
      const identifiersOf = async (each: string): Promise<BundleIdentifier[]> => {
        const listed = await storage.list(each);
        // An earlier storage may hold a name that it could not list.
        if (!listed || (await this.find(each))?.relativeLookup !== relativeLookup) return [];
        return newestFirst(listed.versions).map((version) => BundleIdentifier.of(each, version));
      };
      const identifiers = (await Promise.all(packageNames.map(identifiersOf))).flat();
      if (identifiers.length > 0) return { storage: storage.name, relativeLookup, identifiers };
    }
    return undefined;
  }

  /**
   * Names this view, and `repository.lookupByKey` finds it again. The key is alike in every process, unless the view
   * has a storage of the caller's own.
   */
  getLookupKey(): string {
    return this.#key;
  }

  /**
   * With these as its `parameters`, a repository in any working folder has this view as its root. No token is in them.
   * It throws if the view has a storage of the caller's own.
   */
  getLocalConfigurationUserParameters(): Record<string, string> {
    return toParameters(this.#list);
  }

  /** @internal */
  async find(packageName: string, { takesCached, narrow }: FindOptions = {}): Promise<LookupHit | undefined> {
    for (const layer of this.layers) {
      const { storage, lookup } = layer;
      const list = async (): Promise<ListedVersions | undefined> =>
        (takesCached ? await storage.listCached?.(packageName) : undefined) ?? storage.list(packageName);
      const listed = await (narrow ? narrow.list(packageName, layer, list) : list());
      if (listed) return { listed, storage: storage.name, relativeLookup: lookup };
    }
    return undefined;
  }

  /** @internal The tarball of a bundle that was resolved earlier, even if its version was replaced since. */
  async openResolved(id: BundleIdentifier, integrity: string): Promise<Readable | undefined> {
    for (const { storage } of this.layers) {
      const kept = await storage.openByIntegrity?.(integrity);
      if (kept) return kept;
    }
    return (await this.lookupBundle(id))?.open();
  }
}

async function packageNamesIn(storage: CheckedStorage, name: string): Promise<string[]> {
  const names = (await (storage.packageNamesUnder?.(name) ?? storage.packageNames?.())) ?? [];
  const under = names.filter((each) => BundleIdentifier.of(each).name === name);
  // An empty list may be a refusal, which must not lead on to the next storage. Asking for the bare name shows that.
  return under.length > 0 ? under : [name];
}

function toIdentifier(identifier: unknown): BundleIdentifier {
  if (identifier instanceof BundleIdentifier) return identifier;
  if (typeof identifier === "string") return BundleIdentifier.parse(identifier);
  // An identifier that was posted from a worker, or made by another copy of Rookery, has only the fields.
  const { packageName, version } = isJsonObject(identifier) ? identifier : {};
  if (typeof packageName === "string" && (version === undefined || typeof version === "string")) {
    return BundleIdentifier.of(packageName, version);
  }
  const message = `A lookup takes a string or a BundleIdentifier, not ${describeValue(identifier)}`;
  throw new RookeryError("INVALID_IDENTIFIER", message);
}
