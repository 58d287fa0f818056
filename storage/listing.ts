// Builds the listings of the params and local storages from the bundles that they hold.
import { newestRelease } from "../bundle/versions/version.js";
import type { ListedBundle, ListedVersions } from "./storage.js";

/** Takes bundles of one package name. Unless it is among the tags, `latest` is the newest release. */
export function listingOf(
  bundles: readonly ListedBundle[],
  tags: Readonly<Record<string, string>> = {},
): ListedVersions<ListedBundle> | undefined {
  const byVersion = new Map(bundles.map((bundle) => [bundle.manifest.version, bundle]));
  const versions = [...byVersion.keys()];
  const latest = newestRelease(versions);
  if (latest === undefined) return undefined;
  return {
    versions,
    tags: { latest, ...tags },
    bundle(version) {
      const bundle = byVersion.get(version);
      if (!bundle) throw new Error(`${version} is not among the listed versions`);
      return bundle;
    },
  };
}
