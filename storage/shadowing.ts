// Explains a failed resolution in which a fitting version exists, but the order of the storages hides it.
import type { Target } from "../bundle/dependency.js";
import { ownField } from "../bundle/json.js";
import type { VersionRange } from "../bundle/versions/range.js";
import { isPrerelease, newestFirst } from "../bundle/versions/version.js";
import { waitAtMost } from "../concurrency/wait-at-most.js";
import { registryFor, type StorageSettings } from "../configuration/storage-settings.js";
import type { BundleLookup, Layer } from "./lookup.js";
import type { ListedVersions } from "./storage.js";

export type WantedRanges = Pick<Target, "name" | "ranges">;
export type VersionsAndTags = Pick<ListedVersions, "versions" | "tags">;

/** The versions of a name that this resolution has already got from the first storage of `lookup`. */
type KnownVersions = (name: string, lookup: BundleLookup) => VersionsAndTags | undefined;

/** The resolution has failed already, so its error should not wait long for a storage that it never needed. */
const MAX_WAIT_MS = 2000;

/**
 * Says which storage has a fitting version that `context` does not offer. It never rejects: an outage only loses the
 * explanation.
 */
export async function explainShadowing(
  { name, ranges }: WantedRanges,
  { root, context, known }: { root: BundleLookup; context: BundleLookup; known: KnownVersions },
): Promise<string | undefined> {
  const sees = ({ storage }: Layer): boolean => context.layers.some((layer) => layer.storage === storage);
  const owner = context.layers.find(({ lookup }) => known(name, lookup));
  const offered = fitting(owner && known(name, owner.lookup), ranges);
  // The storages before the owner have been asked, and have no such name.
  const behind = owner ? context.layers.slice(context.layers.indexOf(owner) + 1) : [];
  const others = root.layers.filter((layer) => !sees(layer) || behind.some(({ storage }) => storage === layer.storage));
  const listings = await Promise.all(
    others.map(async (layer) => known(name, layer.lookup) ?? listBriefly(layer, name)),
  );

  for (const [index, layer] of others.entries()) {
    const version = fitting(listings[index], ranges).find((each) => !offered.includes(each));
    if (version === undefined) continue;
    const fits = `${name}@${version} in the storage ${layer.storage.name} would fit`;
    if (owner && sees(layer)) return `${fits}, but ${hides(owner, name)}.`;
    const unseen = `${fits}, but a bundle from ${context.layers[0]?.storage.name ?? ""} cannot see that storage.`;
    const isFirst = !root.layers.slice(0, root.layers.indexOf(layer)).some((earlier) => {
      return known(name, earlier.lookup) ?? listings[others.indexOf(earlier)];
    });
    return isFirst ? `${unseen} An override of ${name} is looked up from the root, which can.` : unseen;
  }

  const unasked = behind.find((layer) => usesBuiltInRegistry(layer.settings, name) && !known(name, layer.lookup));
  if (!owner || !unasked || offered.length > 0) return undefined;
  return `The storage ${unasked.storage.name} was not asked for ${name}, because ${hides(owner, name)}.`;
}

/** Newest first. */
export function fitting(listed: VersionsAndTags | undefined, ranges: readonly VersionRange[]): string[] {
  if (!listed || ranges.length === 0) return [];
  const { versions, tags } = listed;
  const fits = (version: string, range: VersionRange): boolean => {
    // As in the resolver, `*` takes the latest of a name that has had no release.
    const tag = range.text === "*" && versions.every(isPrerelease) ? "latest" : range.tag;
    return tag === undefined ? range.includes(version) : ownField(tags, tag) === version;
  };
  return newestFirst(versions.filter((version) => ranges.every((range) => fits(version, range))));
}

function hides({ storage }: Layer, name: string): string {
  return `the earlier storage ${storage.name} has ${name} and hides all later ones`;
}

async function listBriefly({ storage, settings }: Layer, name: string): Promise<VersionsAndTags | undefined> {
  if (usesBuiltInRegistry(settings, name)) return undefined;
  return waitAtMost(
    MAX_WAIT_MS,
    storage.list(name).catch(() => undefined),
  );
}

/**
 * Whether the name would be sent to npm's built-in registry. The name may be private, and an error message is no reason
 * to reveal it.
 */
function usesBuiltInRegistry(settings: StorageSettings, name: string): boolean {
  if (settings.type !== "server") return false;
  return registryFor(settings, name).readOnly ?? false;
}
