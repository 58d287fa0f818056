// The part of an upstream packument that the server keeps. It is validated once, here, and stored as JSON.
import { Integrity } from "../../bundle/integrity.js";
import { isJsonObject, type JsonObject, nestsDeeper, ownField } from "../../bundle/json.js";
import type { Limits } from "../../bundle/limits.js";
import { httpUrl } from "../../http/address.js";
import { type Packument, readPackument } from "../../storage/server/packument.js";
import type { UpstreamAccess } from "../access.js";
import type { Signature, VersionRecord } from "../catalog/records.js";
import { MAX_MANIFEST_DEPTH, namesInstallScript } from "../publish/listed-manifest.js";

export interface ListedVersion {
  readonly record: VersionRecord;
  /** The tarball's address at the upstream. Clients never see it. */
  readonly tarball: string | undefined;
  /** The address of its attestations, if that is on the upstream's own host. */
  readonly attestations?: string | undefined;
}

export interface UpstreamListing {
  /** Absent in the first edition, which has no signatures, attestations or `_npmUser`. */
  readonly edition?: number;
  /** Absent in what an earlier release cached. */
  readonly access?: UpstreamAccess;
  /** The access that the name had before the upstream withdrew all of it. */
  readonly lastAccess?: UpstreamAccess | undefined;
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

/** Rises when a listing keeps more of the packument, so that those in the catalog are fetched in full again. */
export const LISTING_EDITION = 2;
const MAX_SIGNATURES = 16;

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
  const withdrawn = [...known.values()];
  const accessBefore = earlier.versions.length > 0 ? earlier.access : earlier.lastAccess;
  const lastAccess = versions.length === 0 ? accessBefore : undefined;
  const { tags = {}, readme } = packument ?? {};
  return { edition: LISTING_EDITION, versions, tags, readme, withdrawn, lastAccess };
}

/** The keys that the upstream's signatures name. */
export function keyidsIn({ versions }: UpstreamListing): Set<string> {
  return new Set(versions.flatMap(({ record }) => record.signatures ?? []).map(({ keyid }) => keyid));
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
  const attestations = isJsonObject(dist.attestations) ? dist.attestations : {};
  const attestedAt = httpUrl(attestations.url, url);
  // No hash guards attestations, so the server relays none from another host. Their address is passed on instead.
  const isRelayed = attestedAt?.origin === url.origin;
  return {
    tarball: httpUrl(dist.tarball, url)?.href,
    attestations: isRelayed ? attestedAt.href : undefined,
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
      signatures: signaturesIn(dist, integrity),
      attestations: attestedAt && { ...attestations, url: isRelayed ? undefined : attestedAt.href },
    },
  };
}

/** A signature covers the hash as the upstream spells it, and would be wrong beside another spelling. */
function signaturesIn({ signatures, integrity: spelled }: JsonObject, integrity: Integrity): Signature[] | undefined {
  if (!Array.isArray(signatures) || (spelled !== undefined && spelled !== integrity.toString())) return undefined;
  return signatures
    .filter(isJsonObject)
    .flatMap(({ keyid, sig }) => (typeof keyid === "string" && typeof sig === "string" ? [{ keyid, sig }] : []))
    .slice(0, MAX_SIGNATURES);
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
  const { hasInstallScript, bundleDependencies, bundledDependencies, _hasShrinkwrap, _npmUser } = entry;
  return {
    ...Object.fromEntries(Object.entries(entry).filter(([key]) => !key.startsWith("_") && !DROPPED_FIELDS.has(key))),
    bundleDependencies: bundleDependencies ?? bundledDependencies,
    hasInstallScript: hasInstallScript === true || namesInstallScript(entry) || undefined,
    _hasShrinkwrap: _hasShrinkwrap === true || undefined,
    _npmUser: isJsonObject(_npmUser) ? _npmUser : undefined,
  };
}

function countOf(value: unknown): number {
  return typeof value === "number" && Number.isSafeInteger(value) && value > 0 ? value : 0;
}
