// What a bundle is published with. As in npm, an option wins over `publishConfig`, and that over npm's settings.
import { quote, RookeryError } from "../../bundle/errors.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import type { Manifest } from "../../bundle/manifest.js";
import { VersionRange } from "../../bundle/versions/range.js";
import { flag, invalidSetting, type RawSetting } from "../../configuration/kinds.js";
import { npmSetting, type NpmSettings } from "../../configuration/npm/setting.js";
import type { BundleAccess } from "../../storage/storage.js";

export interface BundleSettings {
  /** Undefined if nobody asked for one. */
  readonly tag: string | undefined;
  readonly access: BundleAccess | undefined;
  /** The `registry` of `publishConfig`. */
  readonly registry: RawSetting | undefined;
  /** Its `@scope:registry`, for the bundle's own scope. */
  readonly scopeRegistry: RawSetting | undefined;
  /** One for each setting that would change the result, and is not obeyed. */
  readonly warnings: readonly string[];
}

interface Chosen {
  readonly tag?: string | undefined;
  readonly access?: BundleAccess | undefined;
  readonly provenanceFile?: string | undefined;
}

/** The keys of `publishConfig` that are obeyed, or that mean nothing to a publish. */
const SETTLED_KEY = /^(?:tag|access|(?:@[^/:]+:)?registry|linkDirectory)$/;
const TAG_HINT = "A tag is a word such as next, which cannot be read as a version range.";

/** Checks the options, so that a mistake in them fails before any script runs. */
export function checkChosen({ tag, access }: Chosen): void {
  if (tag !== undefined && !isTag(tag))
    throw new RookeryError("INVALID_CONFIGURATION", `${quote(tag)} cannot be a dist-tag`, { hint: TAG_HINT });
  if (access !== undefined && !["public", "restricted"].includes(access))
    throw new RookeryError("INVALID_CONFIGURATION", `The access must be public or restricted, not ${quote(access)}`);
}

export function publishConfigOf({ json: { publishConfig }, origin }: Manifest): JsonObject {
  if (isJsonObject(publishConfig)) return publishConfig;
  if (!publishConfig) return {};
  throw new RookeryError("INVALID_MANIFEST", `${origin}: publishConfig must be an object`);
}

export function settingsFor(manifest: Manifest, config: JsonObject, chosen: Chosen, npm: NpmSettings): BundleSettings {
  const id = manifest.id.toString();
  const own = (key: string): RawSetting | undefined => {
    const value = config[key] ?? "";
    return value === "" ? undefined : { key: `publishConfig.${key}`, value, origin: id, base: "" };
  };
  const scope = /^@[^/]+/.exec(manifest.name)?.[0];
  const warnings = ignoredKeysOf(manifest, config);
  if (manifest.json.tag) warnings.push(`the field tag of ${id} is ignored; move it to publishConfig`);
  const provenance = "provenance" in config ? undefined : npmSetting(npm, "provenance");
  for (const setting of [provenance && flag.read(provenance) && provenance, npmSetting(npm, "provenance-file")]) {
    if (setting && chosen.provenanceFile === undefined)
      warnings.push(`${setting.key} (${setting.origin}) is ignored: ${id} is published without provenance`);
  }
  return {
    tag: chosen.tag ?? readTag(own("tag") ?? npmSetting(npm, "tag")),
    access: chosen.access ?? readAccess(own("access") ?? npmSetting(npm, "access")),
    registry: own("registry"),
    scopeRegistry: scope === undefined ? undefined : own(`${scope}:registry`),
    warnings,
  };
}

/** A `publishConfig` less the keys that packing has dealt with. */
export function withoutApplied(config: JsonObject, applied: readonly string[]): JsonObject {
  return Object.fromEntries(Object.entries(config).filter(([key]) => !applied.includes(key)));
}

/** The warnings of `pack`, for which only the keys that change a tarball count. */
export function ignoredByPack(manifest: Manifest, config: JsonObject, npm: NpmSettings): string[] {
  const destination = npmSetting(npm, "pack-destination");
  return [
    ...ignoredKeysOf(manifest, { ...config, provenance: false }),
    ...(destination ? [`${destination.key} (${destination.origin}) is ignored by pack`] : []),
  ];
}

/** npm takes any of its settings here. A field that would replace the manifest's own comes too late in a tarball. */
function ignoredKeysOf({ id }: Manifest, config: JsonObject): string[] {
  const isIgnored = (key: string): boolean => !SETTLED_KEY.test(key) && (key !== "provenance" || config[key] !== false);
  const keys = Object.keys(config)
    .filter(isIgnored)
    .map((key) => `publishConfig.${key}`);
  return keys.length === 0 ? [] : [`${id.toString()}: Rookery ignores ${keys.join(", ")}`];
}

function readTag(setting: RawSetting | undefined): string | undefined {
  if (!setting) return undefined;
  if (isTag(setting.value)) return setting.value;
  throw invalidSetting(setting, `is ${JSON.stringify(setting.value)}, which cannot be a dist-tag`, TAG_HINT);
}

function isTag(value: unknown): value is string {
  return typeof value === "string" && VersionRange.fromNpm(value)?.tag === value;
}

function readAccess(setting: RawSetting | undefined): BundleAccess | undefined {
  if (!setting) return undefined;
  const { value } = setting;
  if (value === "public" || value === "restricted") return value;
  if (value === "private") return "restricted";
  throw invalidSetting(setting, `must be public or restricted, not ${JSON.stringify(value)}`);
}
