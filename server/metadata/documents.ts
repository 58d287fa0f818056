// Renders the metadata that clients read, in npm's formats and Rookery's compact one.
import type { JsonObject } from "../../bundle/json.js";
import { ABBREVIATED_METADATA, COMPACT_METADATA, FULL_METADATA } from "../../bundle/media-types.js";
import type { BlockedVersions, BundleRecord, VersionRecord } from "../catalog/records.js";
import type { SigningKeys } from "../signing/keys.js";
import { writeRevision } from "./revision.js";

/** What a document depends on beside its bundle. */
export interface Rendering {
  /** The server's public URL, with no slash at the end. */
  readonly base: string;
  readonly keys: Pick<SigningKeys, "sign">;
}

export type MetadataType = typeof FULL_METADATA | typeof ABBREVIATED_METADATA | typeof COMPACT_METADATA;

/** The full form is first, so that it answers a client that takes anything. */
export const METADATA_TYPES: readonly MetadataType[] = [FULL_METADATA, ABBREVIATED_METADATA, COMPACT_METADATA];

const INSTALL_FIELDS = [
  "name",
  "version",
  "deprecated",
  "engines",
  "os",
  "cpu",
  "libc",
  "bin",
  "hasInstallScript",
  "dependencies",
  "optionalDependencies",
  "peerDependencies",
  "peerDependenciesMeta",
  "bundleDependencies",
  "rookery",
  "dist",
];

const SHORT_FORM_FIELDS = {
  [COMPACT_METADATA]: INSTALL_FIELDS,
  [ABBREVIATED_METADATA]: [
    ...INSTALL_FIELDS,
    "devDependencies",
    "acceptDependencies",
    "directories",
    "funding",
    "_hasShrinkwrap",
    "_npmUser",
  ],
};

/** What the full form repeats from the `latest` version, for `npm view` and its like. */
const SUMMARY_FIELDS = ["description", "keywords", "homepage", "repository", "bugs", "author", "license"];

/** A bundle with all its versions: npm's "packument". */
export function bundleDocument(bundle: BundleRecord, type: MetadataType, rendering: Rendering): JsonObject {
  const { name, tags, createdAt: created, modifiedAt: modified } = bundle;
  const records = [...bundle.versions.values()];
  const versions = records.map((record): [string, JsonObject] => {
    const shown = type === COMPACT_METADATA && record.attestations ? { ...record, attestations: undefined } : record;
    const document = versionDocument(bundle, shown, rendering);
    return [record.version, type === FULL_METADATA ? document : pick(document, SHORT_FORM_FIELDS[type])];
  });
  const common = {
    name,
    "dist-tags": Object.fromEntries(tags),
    versions: Object.fromEntries(versions),
    time: { created, modified, ...Object.fromEntries(records.map((record) => [record.version, record.publishedAt])) },
    ...(bundle.blocked && type !== COMPACT_METADATA && { policyRestrictions: restrictionsOf(name, bundle.blocked) }),
  };
  // Only our own client reads this, to say why no version fits.
  if (type === COMPACT_METADATA && bundle.withheld?.size) {
    return { ...common, modified, "rookery-withheld": Object.fromEntries(bundle.withheld) };
  }
  if (type !== FULL_METADATA) return { ...common, modified };
  const [, latest = {}] = versions.find(([version]) => version === tags.get("latest")) ?? [];
  return {
    _id: name,
    _rev: writeRevision(bundle),
    ...common,
    ...pick(latest, SUMMARY_FIELDS),
    maintainers: bundle.owners,
    readme: bundle.readme,
  };
}

/** Where only these versions would fit, npm prints the message in place of saying that there is none. */
function restrictionsOf(name: string, { reasons }: BlockedVersions): JsonObject {
  const byReason = new Map<string, string>();
  for (const [version, reason] of reasons) {
    const earlier = byReason.get(reason);
    byReason.set(reason, earlier === undefined ? version : `${earlier} || ${version}`);
  }
  return {
    message: Array.from(byReason, ([reason, versions]) => `${name}@${versions} ${reason}`).join("\n"),
    versions: Object.fromEntries(Array.from(reasons.keys(), (version) => [version, { name, version }])),
  };
}

export function versionDocument(bundle: BundleRecord, record: VersionRecord, { base, keys }: Rendering): JsonObject {
  const { name, owners } = bundle;
  const { version, integrity, shasum, files: fileCount, unpackedBytes: unpackedSize } = record;
  const tarball = `${base}/${name}/-/${tarballPrefix(name)}${version}.tgz`;
  const { deprecated, publishedBy, trustedPublisher, attestations } = record;
  const own = keys.sign(name, version, integrity);
  const signatures = [own, ...(record.signatures ?? []).filter(({ keyid }) => keyid !== own.keyid)];
  return {
    ...(JSON.parse(record.manifest) as JsonObject),
    ...(deprecated !== undefined && { deprecated: deprecated || undefined }),
    ...(bundle.origin === "local" && { maintainers: owners }),
    ...(publishedBy && {
      _npmUser: owners.find((owner) => owner.name === publishedBy) ?? {
        name: publishedBy,
        // Without an address, `npm view` prints "<undefined>".
        ...(trustedPublisher && { email: "", trustedPublisher }),
      },
    }),
    _id: `${name}@${version}`,
    // An upstream's metadata may lack some of these fields.
    dist: {
      tarball,
      integrity,
      shasum: shasum || undefined,
      fileCount: fileCount || undefined,
      unpackedSize: unpackedSize || undefined,
      signatures,
      attestations: attestations && {
        ...attestations,
        url: attestations.url ?? `${base}/-/npm/v1/attestations/${name.replace("/", "%2f")}@${version}`,
      },
    },
  };
}

/** What a tarball's file name has before the version. Lock files leave out a URL that keeps to this convention. */
export function tarballPrefix(name: string): string {
  return `${name.slice(name.indexOf("/") + 1)}-`;
}

function pick(document: JsonObject, fields: readonly string[]): JsonObject {
  return Object.fromEntries(fields.filter((field) => field in document).map((field) => [field, document[field]]));
}
