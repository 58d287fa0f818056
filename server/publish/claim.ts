import { z } from "zod";
import { quote, RookeryError } from "../../bundle/errors.js";
import { VersionRange } from "../../bundle/versions/range.js";
import { normalizeVersion } from "../../bundle/versions/version.js";
import { parseRequest } from "../parse-request.js";

/** What a publisher says that a tarball is. Only tags and access are taken on trust; the rest is checked against it. */
export interface PublishClaim {
  readonly name: string;
  readonly version: string;
  /** One or more hashes in the notation of Subresource Integrity. */
  readonly integrity?: string | undefined;
  readonly shasum?: string | undefined;
  readonly tags: readonly string[];
  /** Counts only in the first publish of a name. */
  readonly access?: AccessLevel | undefined;
}

const LONGEST_TAG = 214;
const MAX_TAGS = 32;

export const AccessLevel = z.enum(["public", "restricted"]);
export type AccessLevel = z.infer<typeof AccessLevel>;

const UploadQuery = z.object({
  tag: z.string().default("latest"),
  integrity: z.string().optional(),
  access: AccessLevel.optional(),
});

const Envelope = z.object({
  name: z.string(),
  access: AccessLevel.nullish(),
  "dist-tags": z.record(z.string(), z.string()).default({}),
  versions: z.record(
    z.string(),
    z.object({
      name: z.string(),
      version: z.string(),
      dist: z.object({ integrity: z.string().optional(), shasum: z.hash("sha1").toLowerCase().optional() }).optional(),
    }),
  ),
});

/** Reads the envelope of npm's publish request for the bundle `name`, which must agree with itself. */
export function readClaim(name: string, json: unknown): PublishClaim {
  const envelope = parseRequest(Envelope, json);
  const [entry, ...others] = Object.entries(envelope.versions);
  if (!entry || others.length > 0) throw invalid("A request must publish exactly one version");
  const [key, manifest] = entry;
  const tags = Object.entries(envelope["dist-tags"]);

  const otherName = [envelope.name, manifest.name].find((written) => written !== name);
  if (otherName !== undefined) throw invalid(`The request names ${quote(otherName)}, and its URL ${name}`);
  const version = normalizeVersion(key);
  if (version === undefined) throw invalid(`${quote(key)} is not a version`);
  const otherVersion = [manifest.version, ...tags.map(([, tagged]) => tagged)].find(
    (written) => normalizeVersion(written) !== version,
  );
  if (otherVersion !== undefined) throw invalid(`The request publishes ${version}, but names ${quote(otherVersion)}`);
  if (tags.length > MAX_TAGS) throw invalid(`The request sets more than ${MAX_TAGS} tags`);

  const tagNames = tags.length > 0 ? tags.map(([tag]) => checkTag(tag)) : ["latest"];
  return { name, version, ...manifest.dist, tags: tagNames, access: envelope.access ?? undefined };
}

/** Reads the claim of a streamed upload from its URL. */
export function readUploadClaim(name: string, written: string, query: unknown): PublishClaim {
  const { tag, integrity, access } = parseRequest(UploadQuery, query);
  const version = normalizeVersion(written);
  if (version === undefined) throw invalid(`${quote(written)} is not a version`);
  // Base64's `+` arrives as a space when it was not escaped, as in a URL typed for curl.
  return { name, version, integrity: integrity?.replace(/ (?!sha\d+-)/g, "+"), tags: [checkTag(tag)], access };
}

export function isTag(text: string): boolean {
  return text.length <= LONGEST_TAG && VersionRange.fromNpm(text)?.tag === text;
}

export function checkTag(tag: string): string {
  if (isTag(tag)) return tag;
  throw invalid(`${quote(tag)} is not a tag, which is a short word that cannot be read as a version range`);
}

function invalid(message: string): RookeryError {
  return new RookeryError("INVALID_REQUEST", message);
}
