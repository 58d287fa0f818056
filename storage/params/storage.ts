import { join } from "node:path";
import type { Limits } from "../../bundle/limits.js";
import type { ParamsSettings } from "../../configuration/storage-settings.js";
import type { WaitOptions } from "../../concurrency/file-lock.js";
import { Leases } from "../home/leases.js";
import { listingOf } from "../listing.js";
import type { CheckedStorage, ListedBundle, ListedVersions } from "../storage.js";
import { TarballFolder } from "../tarball-folder.js";

/** Where the copies of every params storage are. */
export function paramsCopiesIn(home: string): TarballFolder {
  return new TarballFolder(join(home, "params"));
}

/** The tarballs and folders that the user named, as they were when it was opened. */
export class ParamsStorage implements CheckedStorage {
  /** The hashes of all its bundles, sorted. */
  readonly integrities: readonly string[];
  /** The paths of the copies, in the order of `integrities`. */
  readonly copies: readonly string[];

  private constructor(
    readonly name: string,
    private readonly bundles: readonly ListedBundle[],
    folder: TarballFolder,
  ) {
    this.integrities = bundles.map(({ integrity }) => integrity).sort();
    this.copies = this.integrities.map((integrity) => folder.pathOf(integrity));
  }

  static async open(
    settings: ParamsSettings,
    { home, limits, onWait }: { home: string; limits: Limits } & Pick<WaitOptions, "onWait">,
  ): Promise<ParamsStorage> {
    const copies = paramsCopiesIn(home);
    // Most repositories name no bundle, and need not load tar or tinyglobby.
    if (settings.bundles.length === 0) return new ParamsStorage(settings.name, [], copies);
    const { copyBundles } = await import("./copy.js");
    const bundles = await copyBundles(settings, { copies, leases: Leases.in(home, onWait), limits });
    return new ParamsStorage(settings.name, bundles, copies);
  }

  list(packageName: string): Promise<ListedVersions | undefined> {
    return Promise.resolve(listingOf(this.bundles.filter(({ manifest }) => manifest.name === packageName)));
  }

  packageNames(): string[] {
    return [...new Set(this.bundles.map(({ manifest }) => manifest.name))].sort();
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}
