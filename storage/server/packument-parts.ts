// Two ways to read a packument without parsing all of it: an outline of its bytes, and a preview of the parts that matter.
import { isJsonObject, type JsonObject, nestsDeeper, ownField } from "../../bundle/json.js";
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

type PartReader = Pick<PackumentParts, "entry" | "field">;

/** The parts of a packument that were read earlier, by this machine or by our server's resolver. */
export interface Preview {
  readonly versions: readonly string[];
  readonly tags: JsonObject;
  /** By version. Only the manifests that the resolver read. */
  readonly manifests: JsonObject;
  /** Other fields that were read, such as `time`. Null for one that is absent. */
  readonly fields?: JsonObject;
}

/** The body of a registry's reply, from the network or the cache. */
export interface FetchedDocument {
  /** The address that it came from. */
  readonly url: URL;
  /** In bytes, once decompressed. */
  readonly size: number;
  readonly receivedAt?: number | undefined;
  readonly preview: Preview | undefined;
  /** Only the first call may be cheap: what is kept after it is the compressed form. */
  readonly bytes: () => Buffer;
  /** Caches a preview beside the body. */
  keep(preview: Preview): void;
}

/** A search that reads more versions than this is as well served by an outline. */
const MAX_PREVIEWED_VERSIONS = 32;
/** Deeper JSON may parse, and yet be too deep to write. */
const MAX_PREVIEWED_DEPTH = 32;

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
  { versions, tags, manifests, fields = {} }: Preview,
  open: () => PartReader | undefined,
): PackumentParts {
  let listed: Set<string> | undefined;
  let opened: PartReader | undefined;
  const whole = (): PartReader | undefined => (opened ??= open());
  return {
    versions,
    has: (version) => (listed ??= new Set(versions)).has(version),
    entry: (version) => ownField(manifests, version) ?? whole()?.entry(version),
    field(name) {
      if (name === "dist-tags") return tags;
      return Object.hasOwn(fields, name) ? fields[name] : whole()?.field(name);
    },
  };
}

/**
 * Reads a document through its preview, and adds to that whatever it lacked. Most names are read once, as soon as they
 * arrive, so after that turn the bytes are let go. Undefined for a name that has no version left.
 */
export function rememberedParts(document: FetchedDocument): PackumentParts | undefined {
  const open = (): PackumentParts | undefined => outlinedParts(document.bytes(), document.url);
  let whole = document.preview ? undefined : open();
  const first = document.preview ?? (whole && emptyPreviewOf(whole));
  if (!first) return undefined;
  if (whole) setImmediate(() => (whole = undefined));

  const { versions, tags, manifests, fields = {} } = first;
  const remember = (kept: Record<string, unknown>, key: string, value: unknown): unknown => {
    if (Object.keys(kept).length >= MAX_PREVIEWED_VERSIONS || nestsDeeper(value, MAX_PREVIEWED_DEPTH)) return value;
    kept[key] = value ?? null;
    document.keep(preview);
    return value;
  };
  const preview = { versions, tags, manifests: { ...manifests }, fields: { ...fields } };
  return previewedParts(preview, () => ({
    entry: (version) => remember(preview.manifests, version, (whole ??= open())?.entry(version)),
    field: (name) => remember(preview.fields, name, (whole ??= open())?.field(name)),
  }));
}

function emptyPreviewOf(parts: PackumentParts): Preview {
  const written = parts.field("dist-tags");
  const tags = Object.entries(isJsonObject(written) ? written : {}).filter(([, to]) => typeof to === "string");
  return { versions: parts.versions, tags: Object.fromEntries(tags), manifests: {} };
}

export function isPreview(value: unknown): value is Preview {
  if (!isJsonObject(value) || !isJsonObject(value.tags) || !isJsonObject(value.manifests)) return false;
  const isVersion = (version: unknown): boolean => typeof version === "string" && normalizeVersion(version) === version;
  return Array.isArray(value.versions) && value.versions.length > 0 && value.versions.every(isVersion);
}
