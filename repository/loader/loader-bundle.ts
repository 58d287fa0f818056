import type { Manifest } from "../../bundle/manifest.js";
import { manifestFor } from "../layout/package-folder.js";

/** A package whose modules and files a loader gives. */
export interface LoaderBundle {
  /** The name that code imports. */
  readonly name: string;
  /** The real path of the package. */
  readonly folder: string;
}

/** @internal */
export function isAmong(bundles: readonly LoaderBundle[], { name, folder }: LoaderBundle): boolean {
  return bundles.some((bundle) => bundle.name === name && bundle.folder === folder);
}

/** @internal What a parent loader lends, by name. Of several bundles with one name the first wins, as in a loader. */
export function hostBundlesOf(bundles: readonly LoaderBundle[]): Map<string, { manifest: Manifest; folder: string }> {
  const lent = new Map<string, { manifest: Manifest; folder: string }>();
  for (const { name, folder } of bundles) {
    if (!lent.has(name)) lent.set(name, { folder, manifest: manifestFor(folder, name) });
  }
  return lent;
}
