import type { SigstoreProvenance } from "../../bundle/archive/provenance.js";
import type { JsonObject } from "../../bundle/json.js";

/** What never changes about a version. */
export interface VersionContent {
  readonly version: string;
  readonly integrity: string;
  readonly shasum: string;
  readonly packedBytes: number;
  readonly unpackedBytes: number;
  readonly files: number;
  /** As JSON text, which is smaller than its objects and of a known size. */
  readonly manifest: string;
}

/** One entry of `dist.signatures`. */
export interface Signature {
  readonly keyid: string;
  readonly sig: string;
}

/** A CI job: the trust that let it in, and the `iss` and `sub` of its identity token. */
export interface TrustedJob {
  readonly id: string;
  readonly issuer: string;
  readonly subject: string;
}

export interface VersionRecord extends VersionContent {
  readonly publishedAt: string;
  readonly publishedBy?: string | undefined;
  readonly trustedPublisher?: TrustedJob | undefined;
  readonly deprecated?: string | undefined;
  /** The upstream's. This server's own are made on demand. */
  readonly signatures?: readonly Signature[] | undefined;
  /** `dist.attestations`, with no `url` if this server has or relays them. */
  readonly attestations?: JsonObject | undefined;
}

export interface BundleOwner {
  readonly name: string;
  readonly email: string;
}

export type Permission = "read-only" | "read-write";

/** Who may read and change a bundle. */
export interface BundleRights {
  readonly name: string;
  readonly owners: readonly BundleOwner[];
  /** Whether only its owners and the groups with a grant may know of it. */
  readonly restricted: boolean;
  /** By group. */
  readonly grants: ReadonlyMap<string, Permission>;
}

/** A bundle without its versions and tags, of which there can be thousands. */
export interface BundleHead extends BundleRights {
  readonly revision: number;
  readonly createdAt: string;
  readonly modifiedAt: string;
  /** Undefined if there is no version. */
  readonly latest: string | undefined;
}

/** A whole bundle, as of one revision. */
export interface BundleRecord extends Omit<BundleHead, "latest"> {
  readonly origin: "local" | "upstream";
  /** In the order of publishing. Empty once all are unpublished. */
  readonly versions: ReadonlyMap<string, VersionRecord>;
  /** Has `latest` whenever there is a version. */
  readonly tags: ReadonlyMap<string, string>;
  /** The README of the `latest` version. */
  readonly readme: string | undefined;
  /** Whether the upstream's bundle is kept from callers without a token. */
  readonly needsToken?: boolean | undefined;
  /** Why each of its other versions is left out. */
  readonly withheld?: ReadonlyMap<string, string> | undefined;
  /** Those of `withheld` that an administrator has blocked. */
  readonly blocked?: BlockedVersions | undefined;
  /** What a client that reads the versions should tell its user. */
  readonly notice?: string | undefined;
}

export interface BlockedVersions {
  /** By version, the end of a sentence about it. */
  readonly reasons: ReadonlyMap<string, string>;
  /** It changes whenever `reasons` does. */
  readonly digest: string;
}

export interface Publication extends VersionContent {
  readonly readme: string | undefined;
  readonly deprecated: string | undefined;
  /** Empty if unknown, as after an import. */
  readonly publisher: string;
  readonly trustedPublisher?: TrustedJob | undefined;
  readonly provenance?: SigstoreProvenance | undefined;
  /** By default now. */
  readonly publishedAt?: string | undefined;
}
