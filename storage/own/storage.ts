import { randomUUID } from "node:crypto";
import { isPackageName } from "../../bundle/identifier.js";
import { isJsonObject } from "../../bundle/json.js";
import type { Limits } from "../../bundle/limits.js";
import { newestRelease, normalizeVersion } from "../../bundle/versions/version.js";
import { PromiseCache } from "../../concurrency/promise-cache.js";
import type { BundleStorage } from "../../configuration/bundle-storage.js";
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
    const listing: unknown = await call.make(() => this.storage.list(packageName));
    if (listing === undefined || listing === null) return undefined;
    if (!isJsonObject(listing)) throw call.wrongAnswer(listing, "{ versions, bundle } or undefined");

    const versions = readVersions(listing.versions, call);
    const latest = newestRelease(versions);
    if (latest === undefined) return undefined;
    const tags = { latest, ...readTags(listing.tags, versions, call) };
    const { bundle } = listing;
    if (typeof bundle !== "function") throw call.wrongAnswer(bundle, "a function", "bundle");

    const bundles = new PromiseCache<ListedBundle>("all");
    const read = async (version: string): Promise<ListedBundle> => {
      const bundleCall = call.followedBy(`bundle("${version}")`);
      const entry = await bundleCall.make((): unknown => bundle.call(listing, version));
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

function readVersions(versions: unknown, call: StorageCall): string[] {
  if (!Array.isArray(versions)) throw call.wrongAnswer(versions, "an array", "versions");
  const checked = Array.from(versions, (version: unknown) => {
    if (typeof version === "string" && normalizeVersion(version) === version) return version;
    throw call.wrongAnswer(version, "one such as 1.2.0, spelled as semver prints it", "a version");
  });
  return [...new Set(checked)];
}

function readTags(tags: unknown, versions: readonly string[], call: StorageCall): Record<string, string> {
  if (tags === undefined || tags === null) return {};
  if (!isJsonObject(tags) || tags instanceof Map) throw call.wrongAnswer(tags, "a plain object", "tags");
  const checked = Object.entries(tags).map(([tag, version]): [string, string] => {
    if (typeof version === "string" && versions.includes(version)) return [tag, version];
    throw call.wrongAnswer(version, "one of the versions", `the tag ${tag}`);
  });
  return Object.fromEntries(checked);
}
