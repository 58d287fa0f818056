// Runs in the resolver's thread, and writes down a search for a client that checks it.
import { ownField } from "../../bundle/json.js";
import { groupedBy } from "../../resolver/model/graph.js";
import type { Resolution } from "../../resolver/model/resolution.js";
import { highest } from "../../resolver/model/value-set.js";
import { VersionIndex } from "../../resolver/model/version-index.js";
import { type AnswerJson, choicesIn, type MetadataExcerpt } from "../../storage/answer/answer.js";
import type { Packument } from "../../storage/server/packument.js";

/** A name that a search looked up, with the manifests that it read. */
export interface ReadListing {
  readonly packument: Packument;
  readonly manifests: Record<string, unknown>;
}

/** Undefined for an absent name. */
export type ReadListings = ReadonlyMap<string, ReadListing | undefined>;

export const STORAGE_NAME = "server";

/** Without a resolution, the excerpts still save the client its requests: it may have the bundle that is missing here. */
export function answerOf(resolution: Resolution | undefined, listings: ReadListings, hasAllTimes: boolean): AnswerJson {
  const nodes = [...(resolution?.nodes.values() ?? [])];
  const edges = nodes.flatMap(({ dependencies }) => [...dependencies.values()]);
  const edgesTo = groupedBy(edges, ({ node }) => node.id.packageName);
  const ofProjects = nodes.flatMap(({ storage, dependencies }) =>
    storage === STORAGE_NAME ? [] : [...dependencies.values()].map(({ node }) => node),
  );
  const direct = new Set([resolution?.root, ...ofProjects].map((node) => node?.id.packageName));

  function excerptOf(name: string, { packument, manifests }: ReadListing): MetadataExcerpt {
    const { tags, times, withheld } = packument;
    const index = new VersionIndex(packument.versions);
    const newestOf = (set: typeof index.all): string | undefined => index.versions[highest(set) ?? -1];
    // `why` names the newest version that would fit.
    for (const { dependency } of edgesTo.get(name) ?? []) {
      const newest = newestOf(dependency.ranges.reduce((set, range) => set & index.matching(range, false), index.all));
      if (newest !== undefined) manifests[newest] ??= packument.fullManifest(newest);
    }
    // Offline, `info` and `add` of a bare name read this one.
    if (direct.has(name) && tags.latest) manifests[tags.latest] ??= packument.fullManifest(tags.latest);
    const timed = ["modified", ...Object.keys(manifests)];
    return {
      versions: index.versions.join(" "),
      newest: newestOf(index.all & ~index.prereleases) ?? newestOf(index.all) ?? "",
      tags,
      manifests,
      time: hasAllTimes ? times : Object.fromEntries(timed.map((key) => [key, ownField(times, key)])),
      ...(hasAllTimes && { hasAllTimes }),
      ...(withheld.size > 0 && { withheld: Object.fromEntries(withheld) }),
    };
  }

  return {
    choices: resolution && choicesIn(resolution, ({ storage }) => storage === STORAGE_NAME),
    excerpts: Object.fromEntries([...listings].map(([name, read]) => [name, read ? excerptOf(name, read) : null])),
  };
}

/** When the first of the versions that are too young now comes of age. */
export function nextComingOfAge(listings: ReadListings, minimumAgeMs: number, now: number): number {
  let next = Infinity;
  for (const read of listings.values()) {
    for (const time of Object.values(read?.packument.times ?? {})) {
      const ofAge = Date.parse(time) + minimumAgeMs;
      if (ofAge > now && ofAge < next) next = ofAge;
    }
  }
  return next;
}
