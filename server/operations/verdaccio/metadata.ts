// Reads the package.json that Verdaccio keeps for a name. It holds whatever clients of any age sent, so a field of the
// wrong shape counts as absent.
import { quote } from "../../../bundle/errors.js";
import { Integrity } from "../../../bundle/integrity.js";
import { isJsonObject, type JsonObject, objectOrEmpty, ownField } from "../../../bundle/json.js";
import { normalizeVersion } from "../../../bundle/versions/version.js";
import { tarballPrefix } from "../../metadata/documents.js";
import { invalidSource } from "./report.js";

/** What npm sends for a package that has no README. */
const NO_README = "ERROR: No README data found!";

export interface SourceVersion {
  /** Normalized, if it is a version at all. */
  readonly version: string;
  /** The tarball's name within the package's folder. */
  readonly file: string;
  readonly integrity: string | undefined;
  readonly shasum: string | undefined;
  readonly publishedAt: string | undefined;
  readonly publisher: string | undefined;
  readonly deprecated: string | undefined;
}

export interface SourcePackage {
  /** The versions that were published to this Verdaccio, the oldest first. */
  readonly versions: readonly SourceVersion[];
  /** The versions that Verdaccio knows from an uplink, which is its word for an upstream. */
  readonly cached: readonly SourceVersion[];
  readonly tags: ReadonlyMap<string, string>;
  readonly createdAt: string | undefined;
  readonly modifiedAt: string | undefined;
  /** Verdaccio keeps one README for all versions. */
  readonly readme: string | undefined;
  /** Verdaccio 6 records no owners itself, but keeps the maintainers that clients sent. */
  readonly owners: readonly string[];
}

/** `isListed` is whether Verdaccio's index has the name as published. */
export function readMetadata(name: string, json: unknown, isListed: boolean): SourcePackage {
  if (!isJsonObject(json) || !isJsonObject(json.versions)) throw invalidSource('Its package.json has no "versions"');
  if (typeof json.name === "string" && json.name !== name) {
    throw invalidSource(`Its package.json is that of ${quote(json.name)}`);
  }
  const time = objectOrEmpty(json.time);
  const attachments = objectOrEmpty(json._attachments);
  const uploads = new Map(Object.entries(attachments).map(([file, about]) => [objectOrEmpty(about).version, file]));
  const mayBeLocal = isListed || Object.keys(objectOrEmpty(json._uplinks)).length === 0;

  const versions: SourceVersion[] = [];
  const cached: SourceVersion[] = [];
  const owners = new Set(namesIn(json.maintainers));
  const hasOwnerList = owners.size > 0;
  for (const [written, value] of Object.entries(json.versions)) {
    const { dist, deprecated, maintainers, _npmUser } = objectOrEmpty(value);
    const { tarball, integrity, shasum } = objectOrEmpty(dist);
    const file = fileName(uploads.get(written) ?? text(tarball) ?? `${tarballPrefix(name)}${written}.tgz`);
    const [publisher] = namesIn(_npmUser);
    // A publish notes the version on its attachment. An uplink's versions get an entry in `_distfiles`.
    const isLocal = uploads.has(written) || (mayBeLocal && !Object.hasOwn(objectOrEmpty(json._distfiles), file));
    (isLocal ? versions : cached).push({
      version: normalizeVersion(written) ?? written,
      file,
      integrity: checkable(integrity),
      shasum: sha1(shasum) ?? sha1(objectOrEmpty(ownField(attachments, file)).shasum),
      publishedAt: instant(ownField(time, written)),
      publisher,
      deprecated: deprecated ? (text(deprecated) ?? "deprecated") : undefined,
    });
    if (isLocal && !hasOwnerList) for (const owner of namesIn([maintainers, _npmUser].flat())) owners.add(owner);
  }

  // An uplink overwrites the package's times and README, so they count only if no version came from one.
  const own: JsonObject = cached.length === 0 ? { ...time, readme: json.readme } : {};
  const times = versions.flatMap(({ publishedAt }) => publishedAt ?? []).sort();
  return {
    versions,
    cached,
    tags: tagsIn(json["dist-tags"]),
    createdAt: instant(own.created) ?? times[0],
    modifiedAt: instant(own.modified) ?? times.at(-1),
    readme: own.readme === NO_README ? undefined : text(own.readme),
    owners: [...owners],
  };
}

function tagsIn(value: unknown): Map<string, string> {
  const tags = new Map<string, string>();
  for (const [tag, target] of Object.entries(objectOrEmpty(value))) {
    // The oldest storages keep a list of all that a tag has pointed to.
    const written = text([target].flat().at(-1));
    if (written !== undefined) tags.set(tag, normalizeVersion(written) ?? written);
  }
  return tags;
}

/** The last part of a URL or a path. */
function fileName(address: string): string {
  const [path = ""] = address.split(/[?#]/, 1);
  return path.split(/[/\\\0]/).at(-1) ?? "";
}

/** From one person or a list, each as `{ name }` or as `name <email>`. */
function namesIn(people: unknown): string[] {
  const written = [people].flat().map((person) => text(person) ?? text(objectOrEmpty(person).name));
  return written.flatMap((name) => /^[^\s<\0]+/.exec(name ?? "")?.[0] ?? []);
}

/** The integrity, if it can be verified: a tarball is hashed only with SHA-512 and SHA-1. */
function checkable(value: unknown): string | undefined {
  const hash = Integrity.tryParse(text(value) ?? "");
  return hash?.algorithm === "sha512" || hash?.algorithm === "sha1" ? hash.toString() : undefined;
}

function sha1(shasum: unknown): string | undefined {
  return Integrity.ofDist({ shasum })?.hex;
}

function instant(value: unknown): string | undefined {
  const milliseconds = Date.parse(text(value) ?? "");
  return Number.isNaN(milliseconds) ? undefined : new Date(milliseconds).toISOString();
}

function text(value: unknown): string | undefined {
  return typeof value === "string" && value !== "" ? value : undefined;
}
