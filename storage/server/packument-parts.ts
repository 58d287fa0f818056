// Two ways to read a packument without parsing all of it: an outline of its bytes, and a preview from our server.
import { isJsonObject, type JsonObject, ownField } from "../../bundle/json.js";
import { normalizeVersion } from "../../bundle/versions/version.js";
import { notJson, Outage } from "../../http/outage.js";
import { type Extent, JsonOutline } from "./json-outline.js";

/** A part is parsed only when it is asked for, and may throw then. */
export interface PackumentParts {
  /** Normalized, and never empty. */
  readonly versions: readonly string[];
  has(version: string): boolean;
  /** The manifest of one of `versions`. */
  entry(version: string): unknown;
  /** Any field but `versions`. */
  field(name: string): unknown;
}

/** The parts of a packument that the server's resolver read during one resolution. */
export interface Preview {
  readonly versions: readonly string[];
  readonly tags: JsonObject;
  /** By version. Only the manifests that the resolver read. */
  readonly manifests: JsonObject;
}

/** Undefined for a name that has no version left. */
export function outlinedParts(bytes: Buffer, url: URL): PackumentParts | undefined {
  const json = new JsonOutline(bytes);
  const fields = new Map<string, Extent>();
  const entries = new Map<string, Extent>();
  const addVersion = (key: string): void => {
    const version = normalizeVersion(key);
    const extent = json.skip();
    // Where `v1.0.0` and `1.0.0` both occur, the exact spelling wins.
    if (version !== undefined && (version === key || !entries.has(version))) entries.set(version, extent);
  };
  const parse = (extent: Extent | undefined): unknown => extent && json.parse(extent);

  let listsVersions = false as boolean;
  try {
    json.members((key) => {
      const isVersions = key === "versions" && json.isAtObject;
      if (isVersions) json.members(addVersion);
      else fields.set(key, json.skip());
      listsVersions ||= isVersions;
    });
    json.expectEnd();
    if (entries.size > 0) {
      const tags = parse(fields.get("dist-tags"));
      return {
        versions: [...entries.keys()],
        has: (version) => entries.has(version),
        entry: (version) => parse(entries.get(version)),
        field: (name) => (name === "dist-tags" ? tags : parse(fields.get(name))),
      };
    }
    if (listsVersions) return undefined;
    // Once every version is unpublished, npm's registry keeps only a note of that.
    const time = parse(fields.get("time"));
    if (isJsonObject(time) && time.unpublished) return undefined;
  } catch (cause) {
    throw notJson(url, bytes, cause);
  }
  throw new Outage(url, "its reply lists no versions");
}

/** Behaves like the whole packument, but calls `open` only for a part that the preview lacks. */
export function previewedParts(
  { versions, tags, manifests }: Preview,
  open: () => PackumentParts | undefined,
): PackumentParts {
  const listed = new Set(versions);
  let opened: PackumentParts | undefined;
  const whole = (): PackumentParts | undefined => (opened ??= open());
  return {
    versions,
    has: (version) => listed.has(version),
    entry: (version) => ownField(manifests, version) ?? whole()?.entry(version),
    field: (name) => (name === "dist-tags" ? tags : whole()?.field(name)),
  };
}

export function isPreview(value: unknown): value is Preview {
  if (!isJsonObject(value) || !isJsonObject(value.tags) || !isJsonObject(value.manifests)) return false;
  const isVersion = (version: unknown): boolean => typeof version === "string" && normalizeVersion(version) === version;
  return Array.isArray(value.versions) && value.versions.length > 0 && value.versions.every(isVersion);
}
