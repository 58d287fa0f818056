import type { IncomingHttpHeaders } from "node:http";
import { z } from "zod";
import { quote } from "../../bundle/errors.js";
import { VersionRange } from "../../bundle/versions/range.js";
import { normalizeVersion } from "../../bundle/versions/version.js";
import { invalidRequest, parseRequest } from "../parse-request.js";
import { attachedProvenance } from "./provenance.js";

/** What a request says about its tarball. Tags and access are trusted; the rest is checked against the tarball. */
export interface PublishClaim {
  readonly name: string;
  readonly version: string;
  /** One or more hashes in the notation of Subresource Integrity. */
  readonly integrity?: string | undefined;
  readonly shasum?: string | undefined;
  readonly tags: readonly string[];
  readonly access?: AccessLevel | undefined;
  /** The client, if it is one that sends an access of its own when its user named none. */
  readonly defaults?: "yarn" | "libnpmpublish" | undefined;
  /** A Sigstore bundle, as JSON. */
  readonly provenance?: string | undefined;
  /** Set for a copy from another server: what the version has gathered there. */
  readonly copied?: { readonly publishedAt: string | undefined; readonly deprecated: string | undefined };
}

const MAX_TAG_LENGTH = 214;
const MAX_TAGS = 32;
/** Yarn 2 and later name only their HTTP library. */
const YARN = /^got\b/;
/** These releases left the default of libnpmpublish in place. */
const EARLY_PNPM_11 = /^pnpm\/11\.[0-4]\./;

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
      _nodeVersion: z.unknown().optional(),
      dist: z.object({ integrity: z.string().optional(), shasum: z.hash("sha1").toLowerCase().optional() }).optional(),
    }),
  ),
});

const Document = z.object({
  _rev: z.string().optional(),
  versions: z.record(z.string(), z.object({ deprecated: z.string().optional() })),
});

export interface Deprecation {
  /** By version. A version that the document says nothing about stays as it is. */
  readonly messages: ReadonlyMap<string, string>;
  readonly revision: string | undefined;
}

/** Reads the envelope of npm's publish request for the bundle `name`. All names and versions in it must agree. */
export function readClaim(name: string, json: unknown, headers: IncomingHttpHeaders = {}): PublishClaim {
  const envelope = parseRequest(Envelope, json);
  const [entry, ...others] = Object.entries(envelope.versions);
  if (!entry || others.length > 0) throw invalidRequest("A request must publish exactly one version");
  const [key, manifest] = entry;
  const tags = Object.entries(envelope["dist-tags"]);

  const otherName = [envelope.name, manifest.name].find((written) => written !== name);
  if (otherName !== undefined) throw invalidRequest(`The request names ${quote(otherName)}, and its URL ${name}`);
  const version = normalizeVersion(key);
  if (version === undefined) throw invalidRequest(`${quote(key)} is not a version`);
  const otherVersion = [manifest.version, ...tags.map(([, tagged]) => tagged)].find(
    (written) => normalizeVersion(written) !== version,
  );
  if (otherVersion !== undefined)
    throw invalidRequest(`The request publishes ${version}, but names ${quote(otherVersion)}`);
  if (tags.length > MAX_TAGS) throw invalidRequest(`The request sets more than ${MAX_TAGS} tags`);

  const tagNames = tags.length > 0 ? tags.map(([tag]) => checkTag(tag)) : ["latest"];
  const defaults = defaultsOf(headers, manifest._nodeVersion !== undefined);
  const [access, provenance] = [envelope.access ?? undefined, attachedProvenance(json)];
  return { name, version, ...manifest.dist, tags: tagNames, access, defaults, provenance };
}

/** libnpmpublish adds `_nodeVersion` to the manifest. npm's command, which overrides its default, adds a header. */
function defaultsOf(headers: IncomingHttpHeaders, hasNodeVersion: boolean): PublishClaim["defaults"] {
  const agent = headers["user-agent"] ?? "";
  if (YARN.test(agent)) return "yarn";
  const isLibrary = hasNodeVersion && headers["npm-command"] === undefined;
  return isLibrary || EARLY_PNPM_11.test(agent) ? "libnpmpublish" : undefined;
}

/** Reads the claim of a streamed upload from its URL. */
export function readUploadClaim(name: string, written: string, query: unknown): PublishClaim {
  const { tag, integrity, access } = parseRequest(UploadQuery, query);
  const version = normalizeVersion(written);
  if (version === undefined) throw invalidRequest(`${quote(written)} is not a version`);
  // Base64's `+` arrives as a space when it was not escaped, as in a URL typed for curl.
  return { name, version, integrity: integrity?.replace(/ (?!sha\d+-)/g, "+"), tags: [checkTag(tag)], access };
}

export function isTag(text: string): boolean {
  return text.length <= MAX_TAG_LENGTH && VersionRange.fromNpm(text)?.tag === text;
}

export function checkTag(tag: string): string {
  if (isTag(tag)) return tag;
  throw invalidRequest(`${quote(tag)} is not a tag, which is a short word that cannot be read as a version range`);
}

/** Reads a publish request that has no tarball: npm sends the bundle's whole document back, with messages set. */
export function readDeprecation(json: unknown): Deprecation {
  const { _rev: revision, versions } = parseRequest(Document, json);
  const messages = new Map<string, string>();
  for (const [version, { deprecated }] of Object.entries(versions)) {
    if (deprecated !== undefined) messages.set(version, deprecated);
  }
  if (messages.size === 0 && revision === undefined) {
    throw invalidRequest('The request has no tarball, as _attachments["NAME.tgz"].data');
  }
  return { messages, revision };
}
