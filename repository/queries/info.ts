import type { Need, Visibility } from "../../bundle/dependency.js";
import { codeOf, RookeryError } from "../../bundle/errors.js";
import { type JsonObject, ownField } from "../../bundle/json.js";
import type { Limits } from "../../bundle/limits.js";
import type { PlatformCondition } from "../../bundle/platform.js";
import { parseSpec } from "../../bundle/spec.js";
import type { VersionRange } from "../../bundle/versions/range.js";
import { newestFirst } from "../../bundle/versions/version.js";
import { SourceError } from "../../resolver/model/source.js";
import type { BundleLookup, LookupHit } from "../../storage/lookup.js";
import { ServerStorage } from "../../storage/server/storage.js";
import type { CheckedStorage, ListedBundle, ListedVersions } from "../../storage/storage.js";
import { explainWithheld } from "../../storage/withheld.js";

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

export async function bundleInfo(spec: string, lookup: BundleLookup, limits: Limits): Promise<BundleInfo> {
  const { hit, versions, found } = await findVersion(spec, lookup, limits);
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

/** @internal The best version that a spec matches, and every version in its storage, newest first. */
export async function findVersion(
  spec: string,
  lookup: BundleLookup,
  limits: Limits,
): Promise<{ hit: LookupHit; versions: string[]; found: ListedBundle }> {
  const { name, range } = parseSpec(spec, limits.rangeDepth);
  const hit = await lookup.find(name);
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
