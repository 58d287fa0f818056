// Finds the bundle and the version that a page's URL names.
import { quote, RookeryError } from "../../../bundle/errors.js";
import type { JsonObject } from "../../../bundle/json.js";
import { isPrerelease, newestFirst, normalizeVersion } from "../../../bundle/versions/version.js";
import type { BundleRecord, VersionRecord } from "../../catalog/records.js";
import { outage } from "../../upstream/policy.js";
import type { PageRequest } from "../page.js";

/** A version that the visitor may read. */
export interface FoundVersion {
  readonly bundle: BundleRecord;
  readonly record: VersionRecord;
  /** As its publisher wrote it, so any field may be of any type and size. */
  readonly manifest: JsonObject;
}

interface VersionOrder {
  /** With those that are withheld. */
  readonly listed: readonly string[];
  readonly records: readonly VersionRecord[];
  readonly before: ReadonlyMap<VersionRecord, VersionRecord | undefined>;
}

const VERSIONS_IN_HINT = 10;

/** A `BundleRecord` never changes, so the order of its versions can be cached. Sorting thousands is slow. */
const orders = new WeakMap<BundleRecord["versions"], VersionOrder>();

/**
 * The bundle that the URL names, of which every version may be withheld. A bundle that the visitor may not read gives
 * the same error as a missing one.
 */
export async function findBundle(request: PageRequest, name = request.params.name ?? ""): Promise<BundleRecord> {
  const bundle = await request.services.bundles.findToShow(name, request.caller);
  if (!bundle) throw new RookeryError("BUNDLE_NOT_FOUND", `There is no bundle ${quote(name)} on this server`);
  return bundle;
}

export async function findVersion(request: PageRequest): Promise<FoundVersion> {
  return requireVersion(await findBundle(request), wantedVersion(request));
}

/** The version or tag that the URL names. A page about the whole bundle has it in its query. */
export function wantedVersion({ params, query }: PageRequest): string {
  return params.version ?? (query.get("version") || "latest");
}

/** Throws `FORBIDDEN`, with the reason, for a version that is withheld. */
export function requireVersion(bundle: BundleRecord, wanted = "latest"): FoundVersion {
  const found = versionIn(bundle, wanted);
  if (found) return found;
  const withheld = withheldIn(bundle, wanted);
  if (withheld) throw new RookeryError("FORBIDDEN", `${bundle.name}@${withheld.version} ${withheld.reason}`);
  if (bundle.notice)
    throw outage(`${quote(wanted)} of ${bundle.name} is not cached, and the upstream has not listed it`);
  const newest = versionsOf(bundle).slice(0, VERSIONS_IN_HINT);
  const rest = bundle.versions.size > newest.length ? " and others" : "";
  throw new RookeryError("BUNDLE_NOT_FOUND", `${bundle.name} has no version or tag ${quote(wanted)}`, {
    hint: newest.length > 0 ? `It has ${newest.map(({ version }) => version).join(", ")}${rest}.` : undefined,
  });
}

/** As in an install, a version goes before a tag that is spelled like one. */
export function versionIn(bundle: BundleRecord, wanted = "latest"): FoundVersion | undefined {
  const record = bundle.versions.get(normalizeVersion(wanted) ?? bundle.tags.get(wanted) ?? wanted);
  return record && { bundle, record, manifest: JSON.parse(record.manifest) as JsonObject };
}

/** The version that is wanted, if it is withheld. Where all are, `latest` means the first of the list. */
export function withheldIn(bundle: BundleRecord, wanted: string): { version: string; reason: string } | undefined {
  const isFirst = wanted === "latest" && bundle.versions.size === 0;
  const version = (isFirst ? listedVersionsOf(bundle)[0] : normalizeVersion(wanted)) ?? wanted;
  const reason = bundle.withheld?.get(version);
  return reason === undefined ? undefined : { version, reason };
}

/** The releases and then the prereleases, each newest first. */
export function versionsOf(bundle: BundleRecord): readonly VersionRecord[] {
  return orderOf(bundle).records;
}

/** In the order of `versionsOf`, with those that are withheld. */
export function listedVersionsOf(bundle: BundleRecord): readonly string[] {
  return orderOf(bundle).listed;
}

/** What a version is compared with: the next older one. A release skips prereleases, unless it is the first release. */
export function versionBefore(bundle: BundleRecord, record: VersionRecord): VersionRecord | undefined {
  return orderOf(bundle).before.get(record);
}

function orderOf({ versions, withheld }: BundleRecord): VersionOrder {
  let order = orders.get(versions);
  if (order) return order;
  const recordsOf = (list: readonly string[]): VersionRecord[] => list.flatMap((each) => versions.get(each) ?? []);
  const all = newestFirst([...versions.keys(), ...(withheld?.keys() ?? [])]);
  const releases = all.filter((version) => !isPrerelease(version));
  const listed = [...releases, ...all.filter(isPrerelease)];
  // The later pairs win, so a release gets the release before it, if there is one.
  const before = new Map([...neighboursIn(recordsOf(all)), ...neighboursIn(recordsOf(releases))]);
  order = { listed, records: recordsOf(listed), before };
  orders.set(versions, order);
  return order;
}

function neighboursIn(records: readonly VersionRecord[]): [VersionRecord, VersionRecord | undefined][] {
  return records.slice(0, -1).map((record, index) => [record, records[index + 1]]);
}
