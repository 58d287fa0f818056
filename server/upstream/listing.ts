// The part of an upstream packument that the server keeps. It is validated once, here, and stored as JSON.
import { Integrity } from "../../bundle/integrity.js";
import { isJsonObject, type JsonObject, nestsDeeper, ownField } from "../../bundle/json.js";
import type { Limits } from "../../bundle/limits.js";
import { httpUrl } from "../../http/address.js";
import { type Packument, readPackument } from "../../storage/server/packument.js";
import type { VersionRecord } from "../catalog/records.js";
import { MAX_MANIFEST_DEPTH, namesInstallScript } from "../publish/listed-manifest.js";

export interface ListedVersion {
  readonly record: VersionRecord;
  /** The tarball's address at the upstream. Clients never see it. */
  readonly tarball: string | undefined;
}

export interface UpstreamListing {
  readonly versions: readonly ListedVersion[];
  readonly tags: Readonly<Record<string, string>>;
  readonly readme: string | undefined;
  /** Versions that the upstream has removed. They are remembered so that none can return with other content. */
  readonly withdrawn: readonly ListedVersion[];
}

interface ListingSource {
  readonly name: string;
  readonly url: URL;
  readonly limits: Limits;
}

/**
 * Manifest fields that a registry fills in itself, or that are stored elsewhere. Fields that start with `_` are dropped
 * too.
 */
const DROPPED_FIELDS = new Set(["dist", "readme", "deprecated", "maintainers"]);

export const NO_LISTING: UpstreamListing = { versions: [], tags: {}, readme: undefined, withdrawn: [] };

/** Updates `earlier` from a packument. `body` is undefined for a 404. Throws an `Outage` if it is not a packument. */
export function nextListing(
  earlier: UpstreamListing,
  body: Buffer | undefined,
  source: ListingSource,
): UpstreamListing {
  const { name: packageName, url, limits } = source;
  const download = (): Promise<never> => Promise.reject(new Error("A listing opens no tarball"));
  const packument = body && readPackument(body, { packageName, url, limits, signatures: undefined, download });
  const known = new Map([...earlier.withdrawn, ...earlier.versions].map((listed) => [listed.record.version, listed]));
  const versions = (packument?.versions ?? []).flatMap((version) => {
    const first = known.get(version);
    const listed = packument && readVersion(packument, version, source, first?.record.publishedAt);
    if (!listed) return [];
    known.delete(version);
    return first && first.record.integrity !== listed.record.integrity ? [keepingContent(first, listed)] : [listed];
  });
  return { versions, tags: packument?.tags ?? {}, readme: packument?.readme, withdrawn: [...known.values()] };
}

/** A version's content never changes, but its deprecation may. */
function keepingContent(first: ListedVersion, { record: { deprecated } }: ListedVersion): ListedVersion {
  return { ...first, record: { ...first.record, deprecated } };
}

/** Undefined for a version that cannot be served. A version with no time counts as published when first seen. */
function readVersion(
  packument: Packument,
  version: string,
  { name, url, limits }: ListingSource,
  firstSeen = new Date().toISOString(),
): ListedVersion | undefined {
  const entry = entryOf(packument, version);
  const dist = isJsonObject(entry.dist) ? entry.dist : {};
  const integrity = Integrity.ofDist(dist);
  if (!integrity || nestsDeeper(entry, MAX_MANIFEST_DEPTH)) return undefined;
  const manifest = JSON.stringify({ ...manifestFields(entry), name, version });
  if (Buffer.byteLength(manifest) > limits.manifestBytes) return undefined;
  const time = new Date(ownField(packument.times, version) ?? NaN);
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

function entryOf(packument: Packument, version: string): JsonObject {
  try {
    return packument.fullManifest(version);
  } catch {
    // An entry that is not JSON then has no hash, so the caller leaves it out.
    return {};
  }
}

/** Adds the fields that npm derives only in abbreviated metadata, since this server abbreviates from the full form. */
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
