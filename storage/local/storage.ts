import { createReadStream } from "node:fs";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { asFileFailure, RookeryError } from "../../bundle/errors.js";
import type { BundleIdentifier } from "../../bundle/identifier.js";
import type { Limits } from "../../bundle/limits.js";
import { newestRelease } from "../../bundle/versions/version.js";
import { ownedIn } from "../../concurrency/owned-files.js";
import { removeFile } from "../../concurrency/portable-files.js";
import type { LocalSettings } from "../../configuration/storage-settings.js";
import { checkLocalFormat } from "../home/format.js";
import { listingOf } from "../listing.js";
import type { CheckedStorage, ListedBundle, ListedVersions, Tarball } from "../storage.js";
import { TarballFolder } from "../tarball-folder.js";
import { Records } from "./records.js";

/** A replaced or removed tarball is kept this long, for processes that have resolved it and not yet fetched it. */
const GRACE_PERIOD_MS = 24 * 60 * 60 * 1000;
const RECORDS = "bundles";
const TARBALLS = "tarballs";

/** The names of the files below it change whenever a version is added or removed. */
export function recordsFolderOf(root: string): string {
  return join(root, RECORDS);
}

/** What was published on this machine. It caches nothing, so the work of another process shows at once. */
export class LocalStorage implements CheckedStorage {
  readonly name: string;
  readonly root: string;
  readonly #records: Records;
  readonly #tarballs: TarballFolder;

  constructor(
    { name, root }: LocalSettings,
    private readonly limits: Limits,
  ) {
    checkLocalFormat(root);
    this.name = name;
    this.root = root;
    this.#records = new Records(recordsFolderOf(root), limits);
    this.#tarballs = new TarballFolder(join(root, TARBALLS));
  }

  list(packageName: string): Promise<ListedVersions | undefined> {
    return Promise.resolve().then(() => this.listNow(packageName));
  }

  listNow(packageName: string): ListedVersions<ListedBundle> | undefined {
    const records = this.#records.versionsOf(packageName);
    if (records.length === 0) return undefined;
    const versions = new Set(records.map(({ manifest }) => manifest.version));
    const tags = this.#records.tagsOf(packageName).filter(([, version]) => versions.has(version));
    // As on a server, a version that is published under another tag does not become `latest`.
    const ordinary = records.filter(({ publishedUnder = "latest" }) => publishedUnder === "latest");
    const latest = newestRelease(ordinary.map(({ manifest }) => manifest.version));
    const bundles = records.map(({ manifest, integrity }) => this.#tarballs.bundle(manifest, integrity));
    return listingOf(bundles, { ...(latest && { latest }), ...Object.fromEntries(tags) });
  }

  packageNames(): string[] {
    return [...new Set(this.#records.all().map(({ manifest }) => manifest.name))].sort();
  }

  openByIntegrity(integrity: string): Promise<Readable | undefined> {
    return this.#tarballs.open(integrity);
  }

  /** Adds or replaces a version. With no tag, `latest` goes back to being the newest release. */
  async publish({ path, manifest, integrity }: Tarball, tag: string | undefined): Promise<void> {
    const copy = await this.#tarballs.add(() => createReadStream(path), { origin: path, limits: this.limits });
    if (copy.integrity !== integrity) {
      throw new RookeryError("INTEGRITY", `${path} changed while it was being published`);
    }
    this.#change(manifest.id, "publish", () => {
      this.#records.putVersion({ manifest, integrity, publishedUnder: tag });
      if (tag === undefined) this.#records.removeTag(manifest.name, "latest");
      else this.#records.putTag(manifest.name, tag, manifest.version);
    });
  }

  /** Removes a version, and the tags that name it. */
  remove(id: BundleIdentifier): void {
    const { packageName, version = "" } = id;
    this.#change(id, "remove", () => {
      this.#records.removeVersion(packageName, version);
      for (const [tag, tagged] of this.#records.tagsOf(packageName)) {
        if (tagged === version) this.#records.removeTag(packageName, tag);
      }
    });
  }

  /** Removes the drafts of processes that were killed while they published. */
  removeAbandoned(): void {
    const abandoned = [RECORDS, TARBALLS].flatMap((name) => ownedIn(join(this.root, name)).abandoned);
    for (const path of abandoned) removeFile(path);
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  #change(id: BundleIdentifier, action: string, write: () => void): void {
    try {
      const replaced = this.#records.versionsOf(id.packageName).find(({ manifest }) => manifest.version === id.version);
      if (replaced) this.#tarballs.touch(replaced.integrity);
      write();
    } catch (error) {
      throw asFileFailure(error, `${action} ${id.toString()} in ${this.root}`);
    }
    try {
      this.#tarballs.sweep(new Set(this.#records.all().map(({ integrity }) => integrity)), GRACE_PERIOD_MS);
    } catch {
      // The change itself has succeeded. The next change sweeps again.
    }
  }
}
