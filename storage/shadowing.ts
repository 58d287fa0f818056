// Explains a failure that the order of the storages has a part in.
import { setTimeout as sleep } from "node:timers/promises";
import type { Target } from "../bundle/dependency.js";
import { ownField } from "../bundle/json.js";
import type { VersionRange } from "../bundle/versions/range.js";
import { isPrerelease, newestFirst } from "../bundle/versions/version.js";
import type { StorageSettings } from "../configuration/storage-settings.js";
import type { BundleLookup, Layer } from "./lookup.js";
import type { ListedVersions } from "./storage.js";

export type WantedRanges = Pick<Target, "name" | "ranges">;
export type Offer = Pick<ListedVersions, "versions" | "tags">;

/** The versions of a name that a resolution has already had from the storage which starts this lookup. */
export type SeenVersions = (name: string, lookup: BundleLookup) => Offer | undefined;

/** The failure is certain already, and should not wait long for a storage that the search did not need. */
const PATIENCE_MS = 2000;

/** Says where a fitting version is that `context` does not give. It never rejects: an outage only loses the remark. */
export async function remarkOn(
  { name, ranges }: WantedRanges,
  { root, context, known }: { root: BundleLookup; context: BundleLookup; known: SeenVersions },
): Promise<string | undefined> {
  const sees = ({ storage }: Layer): boolean => context.layers.some((layer) => layer.storage === storage);
  const holder = context.layers.find(({ lookup }) => known(name, lookup));
  const offered = fitting(holder && known(name, holder.lookup), ranges);
  // The storages before the holder have been asked, and have no such name.
  const behind = holder ? context.layers.slice(context.layers.indexOf(holder) + 1) : [];
  const others = root.layers.filter((layer) => !sees(layer) || behind.some(({ storage }) => storage === layer.storage));
  const listings = await Promise.all(others.map(async (layer) => known(name, layer.lookup) ?? glance(layer, name)));

  for (const [index, layer] of others.entries()) {
    const version = fitting(listings[index], ranges).find((each) => !offered.includes(each));
    if (version === undefined) continue;
    const fits = `${name}@${version} in the storage ${layer.storage.name} would fit`;
    if (holder && sees(layer)) return `${fits}, but ${hides(holder, name)}.`;
    const unseen = `${fits}, but a bundle from ${context.layers[0]?.storage.name ?? ""} cannot see that storage.`;
    const isFirst = !root.layers.slice(0, root.layers.indexOf(layer)).some((earlier) => {
      return known(name, earlier.lookup) ?? listings[others.indexOf(earlier)];
    });
    return isFirst ? `${unseen} An override of ${name} is looked up from the root, which can.` : unseen;
  }

  const unasked = behind.find((layer) => isUnchosen(layer.settings, name) && !known(name, layer.lookup));
  if (!holder || !unasked || offered.length > 0) return undefined;
  return `The storage ${unasked.storage.name} was not asked for ${name}, because ${hides(holder, name)}.`;
}

/** Newest first. */
export function fitting(listed: Offer | undefined, ranges: readonly VersionRange[]): string[] {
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

async function glance({ storage, settings }: Layer, name: string): Promise<Offer | undefined> {
  if (isUnchosen(settings, name)) return undefined;
  return Promise.race([storage.list(name).catch(() => undefined), sleep(PATIENCE_MS, undefined, { ref: false })]);
}

/** Whether the name would go to npm's built-in registry. It may be a private one, and a remark is no reason to tell. */
function isUnchosen(settings: StorageSettings, name: string): boolean {
  if (settings.type !== "server") return false;
  const [scope = ""] = name.split("/");
  return (settings.scopes?.get(scope) ?? settings).readOnly ?? false;
}
