import { emitWarning } from "node:process";
import type { Need, Visibility } from "../../bundle/dependency.js";
import { codeOf, RookeryError } from "../../bundle/errors.js";
import { type JsonObject, ownField } from "../../bundle/json.js";
import type { Limits } from "../../bundle/limits.js";
import type { PlatformCondition } from "../../bundle/platform.js";
import { parseSpec } from "../../bundle/spec.js";
import type { VersionRange } from "../../bundle/versions/range.js";
import { newestFirst } from "../../bundle/versions/version.js";
import { workspaceRootOf } from "../../configuration/workspace-root.js";
import { SourceError } from "../../resolver/model/source.js";
import type { BundleLookup, LookupHit, NarrowListings } from "../../storage/lookup.js";
import { ServerStorage } from "../../storage/server/storage.js";
import type { CheckedStorage, ListedBundle, ListedVersions } from "../../storage/storage.js";
import { explainWithheld } from "../../storage/withheld.js";
import type { ProjectContext } from "../project/context.js";
import { readLockSides } from "../project/lock/file.js";

export interface BundleInfo {
  readonly id: string;
  readonly name: string;
  readonly version: string;
  readonly storage: string;
  readonly integrity: string;
  readonly description: string | undefined;
  readonly license: string | undefined;
  readonly deprecated: string | undefined;
  /** When the version was published, if a server says. */
  readonly published: string | undefined;
  /** Every entry of the manifest, for all kinds and platforms. */
  readonly dependencies: readonly {
    readonly name: string;
    readonly spec: string;
    readonly visibility: Visibility;
    readonly need: Need;
    readonly kinds: readonly string[];
    readonly when: PlatformCondition | undefined;
  }[];
  /** Every version in the storage, newest first. */
  readonly versions: readonly string[];
  readonly tags: Readonly<Record<string, string>>;
}

/** @internal */
export interface MatchedVersion {
  readonly hit: LookupHit;
  /** Every version in its storage, newest first. */
  readonly versions: string[];
  readonly found: ListedBundle;
}

/** @internal `project` is asked for only offline, where its lock stands in for metadata that is not cached. */
export async function bundleInfo(
  spec: string,
  lookup: BundleLookup,
  limits: Limits,
  project: () => ProjectContext,
): Promise<BundleInfo> {
  const { hit, versions, found } = await findVersion(spec, lookup, limits).catch(async (error: unknown) => {
    const locked = codeOf(error) === "OFFLINE" ? await findLocked(spec, project()) : undefined;
    if (!locked) throw error;
    return locked;
  });
  const { listed, storage, relativeLookup } = hit;
  const { manifest, integrity } = found;
  const { name, version, deprecated } = manifest;
  const record = await fullRecord(relativeLookup.layers[0]?.storage, name, version);
  const { json = manifest.json, published = ownField((listed.ofAnyAge ?? listed).times ?? {}, version) } = record;
  const text = (field: unknown): string | undefined => (typeof field === "string" && field !== "" ? field : undefined);
  const dependencies = manifest.dependencies.map(({ slot, spec, visibility, need, kinds, when }) => {
    return { name: slot, spec, visibility, need, kinds, when };
  });
  const id = manifest.id.toString();
  const about = { description: text(json.description), license: text(json.license), deprecated, published };
  return { id, name, version, storage, integrity, ...about, dependencies, versions, tags: listed.tags };
}

/** An install from a lock caches no metadata, but the store has the manifest of each version that it installed. */
async function findLocked(spec: string, context: ProjectContext): Promise<MatchedVersion | undefined> {
  const { folder, lookup, limits, settings } = context;
  const { LockedListings } = await import("../project/resolve/locked-listings.js");
  const { name } = parseSpec(spec, limits.rangeDepth);
  try {
    const [lock] = readLockSides(workspaceRootOf(folder));
    if (!lock) return undefined;
    const narrow = new LockedListings(lock, context);
    narrow.widen(name);
    const version = await findVersion(spec, lookup, limits, narrow);
    if (!narrow.isExact(name)) return undefined;
    for (const warning of narrow.warnings) (settings.onWarning ?? emitWarning)(warning);
    return version;
  } catch (error) {
    // That no locked version matches says nothing of the others.
    if (error instanceof RookeryError) return undefined;
    throw error;
  }
}

/** @internal The best version that a spec matches. */
export async function findVersion(
  spec: string,
  lookup: BundleLookup,
  limits: Limits,
  narrow?: NarrowListings,
): Promise<MatchedVersion> {
  const { name, range } = parseSpec(spec, limits.rangeDepth);
  const hit = await lookup.find(name, { narrow });
  if (!hit) throw new RookeryError("BUNDLE_NOT_FOUND", `There is no bundle named ${name}`);
  const { listed, storage } = hit;
  const versions = newestFirst(listed.versions);
  const found = await firstUsable(listed, candidates(range, versions, listed.tags));
  if (!found) {
    const withheld = explainWithheld(name, listed, [range]);
    const message = `No version of ${name} in the storage ${storage} matches ${range.text}${withheld ? `. ${withheld}` : ""}`;
    throw new RookeryError("BUNDLE_NOT_FOUND", message, { hint: `The newest is ${versions[0]}.` });
  }
  return { hit, versions, found };
}

/** Best first: `latest`, then the newest. */
function candidates(range: VersionRange, versions: readonly string[], tags: ListedVersions["tags"]): string[] {
  if (range.tag !== undefined) return versions.filter((version) => version === ownField(tags, range.text));
  const releases = versions.filter((version) => range.includes(version));
  // A bundle that has had only prereleases is still found by its bare name.
  const fitting = releases.length === 0 && range.text === "*" ? versions : releases;
  return [...fitting.filter((version) => version === tags.latest), ...fitting];
}

/** Skips versions that are too young or unusable, as resolving does. If none is left, throws the first refusal. */
async function firstUsable(listed: ListedVersions, versions: readonly string[]): Promise<ListedBundle | undefined> {
  let refusal: RookeryError | undefined;
  for (const version of versions) {
    try {
      return await listed.bundle(version);
    } catch (error) {
      if (!(error instanceof RookeryError) || error instanceof SourceError) throw error;
      refusal ??= error;
    }
  }
  if (refusal) throw refusal;
  return undefined;
}

/** Asks a server for the fields that its listing leaves out. Empty for other storages, and offline if not cached. */
async function fullRecord(
  storage: CheckedStorage | undefined,
  name: string,
  version: string,
): Promise<{ json?: JsonObject; published?: string | undefined }> {
  try {
    const described = storage instanceof ServerStorage ? await storage.describe(name) : undefined;
    if (!described?.versions.includes(version)) return {};
    return { json: described.fullManifest(version), published: ownField(described.times, version) };
  } catch (error) {
    if (codeOf(error) === "OFFLINE") return {};
    throw error;
  }
}
