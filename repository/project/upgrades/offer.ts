// The versions that a dependency might move to, before any is tried.
import { codeOf, RookeryError } from "../../../bundle/errors.js";
import { ownField } from "../../../bundle/json.js";
import type { Manifest } from "../../../bundle/manifest.js";
import { compareVersions, isPrerelease } from "../../../bundle/versions/version.js";
import { type SearchListing, SourceError, untilArrived } from "../../../resolver/model/source.js";
import { VersionIndex } from "../../../resolver/model/version-index.js";
import type { Declaration, SharedDependency } from "./declarations.js";

export interface Offer extends SharedDependency {
  readonly latest: string;
  /** Why `latest` is not among the candidates, though it is newer. */
  readonly objection: string | undefined;
  /** For each declaration, the best version that its range allows. */
  readonly wanted: ReadonlyMap<Declaration, string>;
  /** The newer versions that the policy allows, newest first. None is beyond both `latest` and the ranges. */
  readonly candidates: readonly string[];
  /** The public dependencies of the current version and of the first candidate. */
  readonly peers: readonly string[];
  /** All that the storage lists, newest first. */
  readonly listed: readonly string[];
}

/** `node` is the version of Node that the lock is for. */
export async function offerFor(dependency: SharedDependency, listing: SearchListing, node: string): Promise<Offer> {
  const { name, declarations, current } = dependency;
  const index = new VersionIndex(listing.versions);
  const listed = index.versions.toReversed();
  const tagged = (tag: string): string | undefined => ownField(listing.tags ?? {}, tag);
  const [newest = "", oldest = newest] = [current[0], current.at(-1)];
  const latest = tagged("latest") ?? listed.find((version) => !isPrerelease(version)) ?? listed[0] ?? newest;
  const isAllowed = ({ requirement }: Declaration, version: string): boolean =>
    requirement.ranges.every((range) => (range.tag ? tagged(range.tag) === version : range.includes(version)));

  const newer = listed.slice(0, listed.indexOf(newest) + Number(newest !== oldest));
  const isInReach = (version: string): boolean =>
    declarations.some((each) => isAllowed(each, version)) ||
    (isPrerelease(version) ? version === latest && isPrerelease(newest) : !isNewer(version, latest));
  const objections = new Map(
    await Promise.all(
      newer.filter(isInReach).map(async (version) => {
        const manifest = await manifestOrRefusal(listing, version);
        return [version, manifest && objectionTo(manifest, declarations[0].node.manifest, node)] as const;
      }),
    ),
  );
  const usable = [...objections.keys()].filter((version) => objections.get(version) === undefined);

  // As in an install, `latest` wins in a range that has it.
  const wantedBy = (declaration: Declaration): string => {
    const own = declaration.node.manifest.version;
    const fitting = [...usable, own].filter((version) => isAllowed(declaration, version));
    return fitting.includes(latest) ? latest : (fitting[0] ?? own);
  };
  const wanted = new Map(declarations.map((each) => [each, wantedBy(each)]));
  // This throws if the manifest is not cached, as a trial does for each version that it reads.
  for (const version of wanted.values()) if (objections.has(version)) listing.candidate(version);
  const top = [...wanted.values()].reduce((highest, each) => (isNewer(each, highest) ? each : highest), latest);
  const asPrerelease = `${name} ${latest} is a prerelease.`;
  const objection = objections.has(latest) || !isNewer(latest, newest) ? objections.get(latest) : asPrerelease;
  const candidates = usable.filter((version) => !isNewer(version, top));
  const peers = [
    ...declarations.map((each) => each.node.manifest),
    ...candidates.slice(0, 1).map((version) => listing.candidate(version).manifest),
  ].flatMap(({ dependencies }) =>
    dependencies.flatMap(({ slot, visibility }) => (visibility === "public" ? slot : [])),
  );
  return { ...dependency, latest, objection, wanted, candidates, peers, listed };
}

export function isNewer(version: string, other: string): boolean {
  return compareVersions(version, other) > 0;
}

/** A range of exactly these versions. Neighbours are joined, as a name may have thousands. */
export function rangeOf(versions: readonly string[], listed: readonly string[]): string {
  const included = new Set(versions);
  const runs: string[][] = [[]];
  for (const version of listed.filter((each) => !isPrerelease(each))) {
    if (included.has(version)) runs.at(-1)?.unshift(version);
    else runs.push([]);
  }
  const spans = runs.flatMap((run) => (run.length > 1 ? `${run[0] ?? ""} - ${run.at(-1) ?? ""}` : run));
  return [...spans, ...versions.filter(isPrerelease)].join(" || ");
}

/** A flaw that the current version has too is no reason to stay. */
function objectionTo(manifest: Manifest | string, current: Manifest, node: string): string | undefined {
  if (typeof manifest === "string") return manifest;
  const suitsNode = ({ nodeRange }: Manifest): boolean => nodeRange?.includes(node, { anyPrerelease: true }) ?? true;
  const { name, version, nodeRange, deprecated } = manifest;
  if (!suitsNode(manifest) && suitsNode(current)) {
    return `${name} ${version} needs Node ${nodeRange?.text ?? ""}, and the lock is for ${node}.`;
  }
  const isWorse = deprecated !== undefined && current.deprecated === undefined;
  return isWorse ? `${name} ${version} is deprecated: ${deprecated}` : undefined;
}

/** Undefined offline, if it is not cached. A server's answer lacks most manifests, and few of them turn out to matter. */
async function manifestOrRefusal(listing: SearchListing, version: string): Promise<Manifest | string | undefined> {
  try {
    await untilArrived(() => listing.candidate(version));
    return listing.candidate(version).manifest;
  } catch (error) {
    if (error instanceof RookeryError && !(error instanceof SourceError)) return `${error.message}.`;
    if (codeOf(error) === "OFFLINE") return undefined;
    throw error;
  }
}
