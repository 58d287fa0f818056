import { RookeryError } from "../../bundle/errors.js";
import { BundleIdentifier } from "../../bundle/identifier.js";
import type { Limits } from "../../bundle/limits.js";
import { parseSpec } from "../../bundle/spec.js";
import { newestFirst } from "../../bundle/versions/version.js";
import { LocalStorage } from "../../storage/local/storage.js";
import type { CheckedStorage } from "../../storage/storage.js";

/** A version in the local storage. */
export interface LocalBundle {
  /** Such as `acme.lint@1.2.0`. */
  readonly id: string;
  readonly integrity: string;
  /** The dist-tags that point to it. */
  readonly tags: readonly string[];
}

/** @internal */
export function firstLocal(storages: readonly CheckedStorage[]): LocalStorage {
  const local = storages.find((storage) => storage instanceof LocalStorage);
  if (local) return local;
  throw new RookeryError("INVALID_CONFIGURATION", "None of the configured storages is a local one", {
    hint: "Add one to the list, as in -U storages=[:local,:server].",
  });
}

/** @internal */
export function listLocal(storages: readonly CheckedStorage[]): LocalBundle[] {
  const local = firstLocal(storages);
  return local.packageNames().flatMap((name) => [...bundlesOf(local, name).values()]);
}

/** @internal Matches every spec before it removes the first version, so that one bad spec removes nothing. */
export function removeLocal(
  specs: readonly string[],
  storages: readonly CheckedStorage[],
  { rangeDepth }: Limits,
): LocalBundle[] {
  const local = firstLocal(storages);
  const matched = new Map<string, LocalBundle>();
  for (const spec of specs) {
    const { name, range } = parseSpec(spec, rangeDepth);
    const bundles = bundlesOf(local, name);
    const matches = [...bundles].filter(([version, { tags }]) =>
      range.tag === undefined ? range.text === "*" || range.includes(version) : tags.includes(range.tag),
    );
    if (matches.length === 0) {
      throw new RookeryError("BUNDLE_NOT_FOUND", `Nothing in the storage ${local.name} matches ${spec}`, {
        hint: bundles.size > 0 ? `It has ${name} ${[...bundles.keys()].join(", ")}.` : undefined,
      });
    }
    for (const [, bundle] of matches) matched.set(bundle.id, bundle);
  }
  for (const id of matched.keys()) local.remove(BundleIdentifier.parse(id));
  return [...matched.values()];
}

/** By version, newest first. */
function bundlesOf(local: LocalStorage, packageName: string): Map<string, LocalBundle> {
  const listed = local.listNow(packageName);
  if (!listed) return new Map();
  const bundles = new Map<string, LocalBundle>();
  for (const version of newestFirst(listed.versions)) {
    const tags = Object.keys(listed.tags).filter((tag) => listed.tags[tag] === version);
    const { integrity } = listed.bundle(version);
    bundles.set(version, { id: `${packageName}@${version}`, integrity, tags: tags.sort() });
  }
  return bundles;
}
