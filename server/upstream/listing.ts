// What is kept of the upstream's metadata. It is checked once, here, and stored as JSON.
import { Integrity } from "../../bundle/integrity.js";
import { isJsonObject, type JsonObject, nestsDeeper, ownField } from "../../bundle/json.js";
import type { Limits } from "../../bundle/limits.js";
import { httpUrl } from "../../http/address.js";
import { type Description, readPackument } from "../../storage/server/packument.js";
import type { VersionRecord } from "../catalog/catalog.js";
import { DEEPEST_NESTING, namesInstallScript } from "../publish/listed-manifest.js";

export interface ListedVersion {
  readonly record: VersionRecord;
  /** Where the upstream keeps it. Clients never see this. */
  readonly tarball: string | undefined;
}

export interface UpstreamListing {
  readonly versions: readonly ListedVersion[];
  readonly tags: Readonly<Record<string, string>>;
  readonly readme: string | undefined;
  /** Versions that the upstream has dropped, so that none can return with other content. */
  readonly withdrawn: readonly ListedVersion[];
}

export interface ListingSource {
  readonly name: string;
  readonly url: URL;
  readonly limits: Limits;
}

/** Beside those that start with `_`, what a registry says for itself, or what is kept elsewhere. */
const DROPPED_FIELDS = new Set(["dist", "readme", "deprecated", "maintainers"]);

export const NO_LISTING: UpstreamListing = { versions: [], tags: {}, readme: undefined, withdrawn: [] };

/** What follows `earlier`, given a packument, or undefined for a 404. Throws an `Outage` for what is no packument. */
export function nextListing(
  earlier: UpstreamListing,
  body: Buffer | undefined,
  source: ListingSource,
): UpstreamListing {
  const { name: packageName, url, limits } = source;
  const download = (): Promise<never> => Promise.reject(new Error("A listing opens no tarball"));
  const described = body && readPackument(body, { packageName, url, limits, signatures: undefined, download });
  const known = new Map([...earlier.withdrawn, ...earlier.versions].map((listed) => [listed.record.version, listed]));
  const versions = (described?.versions ?? []).flatMap((version) => {
    const first = known.get(version);
    const listed = described && readVersion(described, version, source, first?.record.publishedAt);
    if (!listed) return [];
    known.delete(version);
    return first && first.record.integrity !== listed.record.integrity ? [keepingContent(first, listed)] : [listed];
  });
  return { versions, tags: described?.tags ?? {}, readme: described?.readme, withdrawn: [...known.values()] };
}

/** A version never changes, but it may still be deprecated, or cease to be. */
function keepingContent(first: ListedVersion, { record: { deprecated } }: ListedVersion): ListedVersion {
  return { ...first, record: { ...first.record, deprecated } };
}

/** Undefined for a version that cannot be served. One without a time counts as published when it was first seen. */
function readVersion(
  described: Description,
  version: string,
  { name, url, limits }: ListingSource,
  firstSeen = new Date().toISOString(),
): ListedVersion | undefined {
  const entry = entryOf(described, version);
  const dist = isJsonObject(entry.dist) ? entry.dist : {};
  const integrity = Integrity.ofDist(dist);
  if (!integrity || nestsDeeper(entry, DEEPEST_NESTING)) return undefined;
  const manifest = JSON.stringify({ ...manifestFields(entry), name, version });
  if (Buffer.byteLength(manifest) > limits.manifestBytes) return undefined;
  const time = new Date(ownField(described.times, version) ?? NaN);
  const { deprecated } = entry;
  return {
    tarball: httpUrl(dist.tarball, url)?.href,
    record: {
      version,
      integrity: integrity.toString(),
      shasum: Integrity.ofDist({ shasum: dist.shasum })?.hex ?? (integrity.algorithm === "sha1" ? integrity.hex : ""),
      packedBytes: 0,
      unpackedBytes: countOf(dist.unpackedSize),
      files: countOf(dist.fileCount),
      manifest,
      publishedAt: Number.isNaN(time.getTime()) ? firstSeen : time.toISOString(),
      ...(typeof deprecated === "string" && deprecated !== "" && { deprecated }),
    },
  };
}

function entryOf(described: Description, version: string): JsonObject {
  try {
    return described.fullManifest(version);
  } catch {
    // What is not JSON has no hash either, and is left out for that.
    return {};
  }
}

/** npm's full form lacks what its abbreviated one derives, and ours is made from the full one. */
function manifestFields(entry: JsonObject): JsonObject {
  const { hasInstallScript, bundleDependencies, bundledDependencies, _hasShrinkwrap } = entry;
  return {
    ...Object.fromEntries(Object.entries(entry).filter(([key]) => !key.startsWith("_") && !DROPPED_FIELDS.has(key))),
    bundleDependencies: bundleDependencies ?? bundledDependencies,
    hasInstallScript: hasInstallScript === true || namesInstallScript(entry) || undefined,
    _hasShrinkwrap: _hasShrinkwrap === true || undefined,
  };
}

function countOf(value: unknown): number {
  return typeof value === "number" && Number.isSafeInteger(value) && value > 0 ? value : 0;
}
