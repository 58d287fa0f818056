// Reads a packument, a registry's description of all the versions of one name.
import type { Readable } from "node:stream";
import { RookeryError } from "../../bundle/errors.js";
import { Integrity } from "../../bundle/integrity.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import type { Limits } from "../../bundle/limits.js";
import { Manifest } from "../../bundle/manifest.js";
import { normalizeVersion } from "../../bundle/version.js";
import type { ListedBundle, ListedVersions } from "../storage.js";
import { httpUrl, unavailable } from "./http-client.js";

export interface PackumentSource {
  readonly packageName: string;
  /** Where it came from. */
  readonly url: URL;
  readonly limits: Limits;
  readonly download: (tarball: URL) => Promise<Readable>;
}

/** What resolving and running need of a version. The rest, often nine tenths of a reply, is not kept. */
const KEPT_FIELDS = new Set([
  ...["dependencies", "optionalDependencies", "peerDependencies", "peerDependenciesMeta"],
  ...["bundleDependencies", "bundledDependencies", "rookery"],
  ...["engines", "os", "cpu", "libc", "deprecated", "bin", "directories", "hasInstallScript"],
]);

/** One version as the registry gave it, unchecked. */
interface Entry {
  readonly fields: JsonObject;
  readonly tarball: unknown;
  readonly integrity: unknown;
  readonly shasum: unknown;
  bundle?: ListedBundle;
}

/** Undefined for a name that has no version left. */
export function readPackument(text: string, source: PackumentSource): ListedVersions | undefined {
  const json = parse(text, source.url);
  // Once every version is unpublished, npm's registry keeps only a note of that.
  if (json.versions === undefined && isJsonObject(json.time) && json.time.unpublished) return undefined;
  if (!isJsonObject(json.versions)) throw unavailable(source.url, "its reply lists no versions");

  const entries = new Map<string, Entry>();
  for (const [key, written] of Object.entries(json.versions)) {
    const version = normalizeVersion(key);
    // Where `v1.0.0` and `1.0.0` both occur, the exact spelling wins.
    if (version !== undefined && (version === key || !entries.has(version))) entries.set(version, entryOf(written));
  }
  return entries.size > 0 ? new Packument(entries, json["dist-tags"], source) : undefined;
}

class Packument implements ListedVersions {
  readonly versions: readonly string[];
  readonly tags: Readonly<Record<string, string>>;

  constructor(
    private readonly entries: ReadonlyMap<string, Entry>,
    tags: unknown,
    private readonly source: PackumentSource,
  ) {
    this.versions = [...entries.keys()];
    this.tags = Object.fromEntries(
      Object.entries(isJsonObject(tags) ? tags : {}).flatMap(([tag, written]) => {
        const version = typeof written === "string" ? normalizeVersion(written) : undefined;
        return version !== undefined && entries.has(version) ? [[tag, version]] : [];
      }),
    );
  }

  bundle(version: string): ListedBundle {
    const entry = this.entries.get(version);
    if (!entry) throw new RookeryError("BUNDLE_NOT_FOUND", `There is no ${this.source.packageName}@${version}`);
    return (entry.bundle ??= this.#read(version, entry));
  }

  #read(version: string, entry: Entry): ListedBundle {
    const { packageName: name, url, limits, download } = this.source;
    const origin = `${name}@${version}`;
    const integrity = Integrity.ofDist(entry)?.toString();
    if (!integrity) throw new RookeryError("INVALID_MANIFEST", `${url.host} gives no hash for ${origin}`);
    return {
      // The name and version are those asked for, whatever the entry claims to be.
      manifest: Manifest.from({ name, version, ...entry.fields }, { origin, limits }),
      integrity,
      open: async () => {
        const tarball = httpUrl(entry.tarball, url);
        if (!tarball) throw unavailable(url, `it gives no HTTP address for the tarball of ${origin}`);
        return download(tarball);
      },
    };
  }
}

function parse(text: string, url: URL): JsonObject {
  try {
    const json: unknown = JSON.parse(text);
    return isJsonObject(json) ? json : {};
  } catch (cause) {
    throw unavailable(url, /^\s*</.test(text) ? "its reply is a web page, not JSON" : "its reply is not JSON", cause);
  }
}

function entryOf(written: unknown): Entry {
  const json = isJsonObject(written) ? written : {};
  const fields: Record<string, unknown> = {};
  for (const field in json) if (KEPT_FIELDS.has(field)) fields[field] = json[field];
  const { tarball, integrity, shasum } = isJsonObject(json.dist) ? json.dist : ({} as JsonObject);
  return { fields, tarball, integrity, shasum };
}
