// Finds the bundle and the version that a page's URL names.
import { quote, RookeryError } from "../../../bundle/errors.js";
import type { JsonObject } from "../../../bundle/json.js";
import { isPrerelease, newestFirst, normalizeVersion } from "../../../bundle/versions/version.js";
import type { BundleRecord, VersionRecord } from "../../catalog/records.js";
import type { PageRequest } from "../page.js";

/** A version that the visitor may read. */
export interface FoundVersion {
  readonly bundle: BundleRecord;
  readonly record: VersionRecord;
  /** As its publisher wrote it, so any field may be of any type and size. */
  readonly manifest: JsonObject;
}

interface VersionOrder {
  readonly records: readonly VersionRecord[];
  readonly before: ReadonlyMap<VersionRecord, VersionRecord | undefined>;
}

const VERSIONS_IN_HINT = 10;

/** A `BundleRecord` never changes, so its sorted versions can be cached. Sorting thousands is slow. */
const orders = new WeakMap<BundleRecord, VersionOrder>();

/** The bundle that the URL names. A bundle that the visitor may not read gives the same error as a missing one. */
export async function findBundle(request: PageRequest, name = request.params.name ?? ""): Promise<BundleRecord> {
  const bundle = await request.services.bundles.find(name, request.caller);
  if (!bundle) throw new RookeryError("BUNDLE_NOT_FOUND", `There is no bundle ${quote(name)} on this server`);
  return bundle;
}

/** The version or tag that the URL names, by default `latest`. */
export async function findVersion(request: PageRequest): Promise<FoundVersion> {
  return requireVersion(await findBundle(request), request.params.version);
}

export function requireVersion(bundle: BundleRecord, wanted = "latest"): FoundVersion {
  const found = versionIn(bundle, wanted);
  if (found) return found;
  const newest = versionsOf(bundle).slice(0, VERSIONS_IN_HINT);
  const rest = bundle.versions.size > newest.length ? " and older ones" : "";
  throw new RookeryError("BUNDLE_NOT_FOUND", `${bundle.name} has no version or tag ${quote(wanted)}`, {
    hint: `It has ${newest.map(({ version }) => version).join(", ")}${rest}.`,
  });
}

/** Throws `FORBIDDEN`, with the reason, for a version that is blocked. */
export function versionIn(bundle: BundleRecord, wanted = "latest"): FoundVersion | undefined {
  const version = bundle.tags.get(wanted) ?? normalizeVersion(wanted) ?? wanted;
  const refusal = bundle.blocked?.reasons.get(version);
  if (refusal) throw new RookeryError("FORBIDDEN", `${bundle.name}@${version} ${refusal}`);
  const record = bundle.versions.get(version);
  return record && { bundle, record, manifest: JSON.parse(record.manifest) as JsonObject };
}

/** The releases and then the prereleases, each newest first. */
export function versionsOf(bundle: BundleRecord): readonly VersionRecord[] {
  return orderOf(bundle).records;
}

/** What a version is compared with: the next older one. A release skips prereleases, unless it is the first release. */
export function versionBefore(bundle: BundleRecord, record: VersionRecord): VersionRecord | undefined {
  return orderOf(bundle).before.get(record);
}

function orderOf(bundle: BundleRecord): VersionOrder {
  let order = orders.get(bundle);
  if (order) return order;
  const all = newestFirst([...bundle.versions.keys()]).flatMap((version) => bundle.versions.get(version) ?? []);
  const releases = all.filter(({ version }) => !isPrerelease(version));
  const before = new Map(all.map((record, index) => [record, all[index + 1]]));
  for (const [index, release] of releases.entries()) before.set(release, releases[index + 1] ?? before.get(release));
  order = { records: [...releases, ...all.filter(({ version }) => isPrerelease(version))], before };
  orders.set(bundle, order);
  return order;
}
