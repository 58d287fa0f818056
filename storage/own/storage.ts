import { randomUUID } from "node:crypto";
import { isPackageName } from "../../bundle/identifier.js";
import type { Limits } from "../../bundle/limits.js";
import { newestRelease } from "../../bundle/versions/version.js";
import { PromiseCache } from "../../concurrency/promise-cache.js";
import type { BundleStorage } from "../../configuration/bundle-storage.js";
import { oddityInListing, problemInListing } from "../../resolver/source/answers.js";
import type { CheckedStorage, ListedBundle, ListedVersions } from "../storage.js";
import { StorageCall } from "./call.js";
import { readEntry } from "./entry.js";

const identities = new WeakMap<BundleStorage, string>();

/** A storage of the caller's own, with all that it returns checked. Like the local storage, it caches nothing. */
export class OwnStorage implements CheckedStorage {
  readonly name: string;
  /** Nothing shows that another object, or one in another process, holds the same bundles. So each has its own. */
  readonly identity: string;
  readonly packageNames?: () => Promise<string[]>;
  #closing: Promise<void> | undefined;

  constructor(
    private readonly storage: BundleStorage,
    private readonly limits: Limits,
  ) {
    this.name = storage.name;
    this.identity = identities.get(storage) ?? randomUUID();
    identities.set(storage, this.identity);
    if (storage.packageNames) this.packageNames = () => this.#packageNames();
  }

  async list(packageName: string): Promise<ListedVersions | undefined> {
    const call = new StorageCall(this.name, `list("${packageName}")`);
    const listing = await call.make(() => this.storage.list(packageName));
    if (!listing) return undefined;
    const problem = problemInListing(listing, "bundle") ?? oddityInListing(listing);
    if (problem !== undefined) throw call.refusal("INVALID_CONFIGURATION", problem);

    const versions = [...new Set(listing.versions)];
    const latest = newestRelease(versions);
    if (latest === undefined) return undefined;
    const tagged = Object.entries(listing.tags ?? {}).filter(([, version]) => versions.includes(version));
    const tags = { latest, ...Object.fromEntries(tagged) };

    const bundles = new PromiseCache<ListedBundle>("all");
    const read = async (version: string): Promise<ListedBundle> => {
      const bundleCall = call.followedBy(`bundle("${version}")`);
      const entry = await bundleCall.make(() => listing.bundle(version));
      return readEntry(entry, { id: `${packageName}@${version}`, call: bundleCall, limits: this.limits });
    };
    return { versions, tags, bundle: (version) => bundles.get(version, () => read(version)) };
  }

  close(): Promise<void> {
    return (this.#closing ??= new StorageCall(this.name, "close()").make(() => this.storage.close?.()));
  }

  async #packageNames(): Promise<string[]> {
    const call = new StorageCall(this.name, "packageNames()");
    const names: unknown = await call.make(() => this.storage.packageNames?.());
    if (!Array.isArray(names)) throw call.wrongAnswer(names, "an array of package names");
    const checked = Array.from(names, (name: unknown) => {
      if (typeof name === "string" && isPackageName(name)) return name;
      throw call.wrongAnswer(name, "a package name", "a name");
    });
    return [...new Set(checked)].sort();
  }
}
