import type { Readable } from "node:stream";
import type { SigstoreProvenance } from "../bundle/archive/provenance.js";
import type { ArchiveSummary } from "../bundle/archive/read.js";
import type { Manifest } from "../bundle/manifest.js";
import type { BundleStorage, StorageEntry, StorageListing } from "../configuration/bundle-storage.js";
import type { ServerAnswer } from "./answer/answer.js";
import type { ResolverQuestion } from "./answer/question.js";
import type { DialogueOptions } from "./server/dialogue.js";

/** A storage whose answers are complete and can be trusted: one of Rookery's, or `OwnStorage` around a caller's. */
export interface CheckedStorage extends BundleStorage {
  /** Undefined if it has no version of that package name. It rejects on an outage, which is never absence. */
  list(packageName: string): Promise<ListedVersions | undefined>;
  /** What a server last listed, however long ago, with no request. Undefined if it listed nothing. */
  listCached?(packageName: string): Promise<ListedVersions | undefined>;
  /** Every package name, sorted. A server has `packageNamesUnder` in its place. */
  packageNames?(): Promise<string[]> | string[];
  /** The package names that it may have under this name, which has no qualifier. */
  packageNamesUnder?(name: string): Promise<string[]>;
  /** For a storage whose versions can be replaced: the tarball with this hash, if it is still kept. */
  openByIntegrity?(integrity: string): Promise<Readable | undefined>;
  /**
   * A version's tarball, unchecked, without a request for metadata. `tarball` is the field of `ListedBundle`. Undefined
   * if the caller should go through `list` instead. A failure does not prove that the version is absent. The
   * caller must read or destroy it at once, since other tarballs may wait behind it.
   */
  openUnlisted?(packageName: string, version: string, tarball?: string): Promise<Readable> | undefined;
  /** Present if the storage is a server that may be published to. */
  readonly publisher?: PublishTarget | undefined;
  /** Present if the storage is online, and may be a Rookery server. */
  readonly resolver?: Consultant | undefined;
  /** Drops the listings in memory, so that newly published versions are seen. */
  refresh?(): void;
  /** Aborts running requests, and releases everything that would keep the process alive. */
  close(): Promise<void>;
}

/** The versions of one package name at one moment. It never changes. */
export interface ListedVersions<
  Bundle extends Promise<ListedBundle> | ListedBundle = Promise<ListedBundle> | ListedBundle,
> extends StorageListing {
  /** Normalized, in any order, and never empty. */
  readonly versions: readonly string[];
  /** Dist-tags. Each names one of `versions`. */
  readonly tags: Readonly<Record<string, string>>;
  /** When each version was published, as far as a server says. */
  readonly times?: Readonly<Record<string, string>> | undefined;
  /** Present if `times` may lack versions that the server has a time for. */
  withAllTimes?(): Promise<ListedVersions | undefined>;
  /** The versions that a Rookery server leaves out, each with its reason, such as `is blocked…`. */
  readonly withheld?: ReadonlyMap<string, string> | undefined;
  /** Set if `versions` has only those that are locked. */
  readonly isNarrow?: boolean | undefined;
  /** Present if a minimum age applies: the same versions without that rule. */
  readonly ofAnyAge?: ListedVersions | undefined;
  /**
   * Takes one of `versions`. Throws a `RookeryError` if that version is unusable. Unless that is a `SourceError`,
   * another version may be taken.
   */
  bundle(version: string): Bundle;
}

export interface ListedBundle extends StorageEntry {
  readonly manifest: Manifest;
  /** The hash that the tarball must have. */
  readonly integrity: string;
  /** The tarball's path below its registry's address, if that differs from the conventional path. */
  readonly tarball?: string | undefined;
  /**
   * Present if `integrity` must be signed. Without a valid signature it rejects with `INTEGRITY`, and so does `open`.
   */
  readonly verify?: (() => Promise<void>) | undefined;
  /** The tarball's bytes, unchecked. If the caller reads or destroys them at once, they may come in a stream of many. */
  open(options?: { readonly isReadAtOnce: boolean }): Promise<Readable>;
}

/** A server's resolver. */
export interface Consultant {
  /** Whether it may be asked: only a server that is known to be ours is sent a project's dependencies. */
  readonly isAvailable: boolean;
  /** False for a name that is routed to another registry. */
  serves(name: string): boolean;
  /** Gives the storage the metadata that the question needs. If that fails, each name is requested as usual. */
  ask(question: ResolverQuestion, defaultAgeMs: number | undefined): Promise<ServerAnswer | undefined>;
}

export interface PublishTarget {
  /** The address that a bundle would be published to, for display. Throws if there is none for that name. */
  destinationOf(packageName: string): string;
  /** Resolves once the storage has acknowledged the bundle. Without a tag, it becomes `latest` only if it should. */
  publish(
    tarball: Tarball,
    tag?: string,
    access?: BundleAccess,
    user?: DialogueOptions,
    companions?: readonly string[],
  ): Promise<PublishReceipt>;
  /** Asks whether `publish` would succeed, and throws as it would. Nothing is stored. */
  rehearse?(tarball: Tarball, terms: UploadTerms): Promise<Rehearsal>;
}

export interface UploadTerms {
  readonly tag?: string | undefined;
  readonly access?: BundleAccess | undefined;
  /** The identifiers of bundles that this one needs, and that the same run has yet to publish. */
  readonly companions?: readonly string[] | undefined;
}

export interface Rehearsal {
  readonly warnings: readonly string[];
  /** Why the server was not asked, if it was not. */
  readonly unasked?: string | undefined;
}

export interface PublishReceipt {
  /** The tag that the version got, if any. */
  readonly tag: string | undefined;
  readonly warnings: readonly string[];
}

/** Who may read a bundle on a server: all who may read there, or only those with a grant. */
export type BundleAccess = "public" | "restricted";

/** A tarball on disk that has been read and checked. */
export interface Tarball extends Pick<
  ArchiveSummary,
  "manifest" | "integrity" | "shasum" | "packedBytes" | "readme" | "readmePath"
> {
  readonly path: string;
  /** Goes with it to a server. */
  readonly provenance?: SigstoreProvenance | undefined;
}
