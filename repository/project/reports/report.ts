import type { Reason } from "../../../resolver/model/fact.js";
import type { ProgressOptions } from "../../progress.js";
import type { LockChange } from "../lock/changes.js";
import type { FilterOptions } from "../options.js";

/** With no filter, a report covers the member of the working folder, or in the root all members. */
export interface LockReportOptions extends FilterOptions {
  /** The dependencies to leave out. Without `prod`, the members' `dev` dependencies remain, with all that they need. */
  readonly omit?: readonly ("prod" | "dev" | "optional")[] | undefined;
}

export interface DependencyListOptions extends LockReportOptions {
  /** Keep only what leads to these. Each is a name or a wildcard, and may end in `@RANGE`. */
  readonly names?: readonly string[] | undefined;
  /** How many levels to list below the members' own dependencies. By default none, and with `names` all. */
  readonly depth?: number | undefined;
}

/** A graph, so each node is there once, however many paths lead to it. */
export interface DependencyList {
  /** The keys of the members that are listed. With `names`, only of those that lead to one. */
  readonly members: readonly string[];
  /** By the lock's keys, nearest to the members first. */
  readonly nodes: Readonly<Record<string, ListedNode>>;
  readonly warnings: readonly string[];
}

export interface ListedNode {
  readonly id: string;
  /** For a member, its path from the root. */
  readonly path?: string | undefined;
  /** The path, URL or commit of a bundle that is from no storage. */
  readonly source?: string | undefined;
  /** The path of its patch. */
  readonly patch?: string | undefined;
  readonly deprecated?: string | undefined;
  /** Whether only other platforms install it. */
  readonly forOtherPlatform: boolean;
  /** Left out where `depth` ends the list. */
  readonly dependencies?: readonly ListedDependency[] | undefined;
}

export interface ListedDependency {
  /** The name that code imports. */
  readonly name: string;
  /** A key of `nodes`. Left out for a required peer that nothing provides. */
  readonly key?: string | undefined;
  readonly dev: boolean;
  /** Of a member's dependency that is locked and not installed, such as `["build"]`. It counts as `dev`. */
  readonly kinds?: readonly string[] | undefined;
  readonly optional: boolean;
  readonly peer: boolean;
  /** Whether it is a peer that is missing, or outside its range. */
  readonly unmet: boolean;
}

export type WhyOptions = FilterOptions;

export interface WhyReport {
  readonly name: string;
  readonly nodes: readonly ExplainedNode[];
  readonly warnings: readonly string[];
}

export interface ExplainedNode {
  readonly key: string;
  readonly id: string;
  /** Identifiers, from the root to the node. Their number can be exponential, so there may be `morePaths`. */
  readonly paths: readonly (readonly string[])[];
  readonly morePaths: boolean;
  /** Each path in words, with what its last step asks for where that is known. */
  readonly described: readonly string[];
  /** Empty only if the listing has no newer release. What is not known is said in a remark. */
  readonly notNewer: readonly Reason[];
  /** What tells of newer releases: a storage itself, a server's last reply, or nothing. */
  readonly listing: "current" | "cached" | "unknown";
}

export type LockDiffOptions = FilterOptions;

export interface LockDiff {
  /** The commit that the ref named. */
  readonly commit: string;
  readonly changes: readonly ReviewedChange[];
  /** The bundles that have install scripts, and are new or replace one that had none. */
  readonly newScripts: readonly NewInstallScripts[];
  /** The new bundles that neither the store nor a cached listing has, so that they may have install scripts too. */
  readonly unknownScripts: readonly string[];
  readonly warnings: readonly string[];
}

export interface ReviewedChange extends LockChange {
  readonly downgrade: boolean;
  /** What else differs. A hash, a commit or a tarball's path is named only if the version is the same. */
  readonly differences: readonly LockedDifference[];
}

export interface LockedDifference {
  readonly field: "storage" | "tarball" | "integrity" | "commit" | "directory" | "patch";
  readonly from: string | undefined;
  readonly to: string | undefined;
}

export interface NewInstallScripts {
  readonly id: string;
  /** The commands, by event. A bundled package's have its name in front. Empty if only a listing tells of them. */
  readonly scripts: Readonly<Record<string, string>>;
  /** Whether the project's settings let them run. */
  readonly allowed: boolean;
  /** The bundle that it replaces, if nothing on this machine tells whether that had scripts too. */
  readonly unknownBefore?: string | undefined;
}

export interface LicenseOptions extends LockReportOptions, ProgressOptions {
  readonly signal?: AbortSignal | undefined;
}

export interface LicenseReport {
  /** Sorted by licence. Members are not among the bundles. */
  readonly licenses: readonly LicenseGroup[];
  /** The bundles that are not in the store, and are absent from their source or cannot be fetched offline. */
  readonly unread: readonly UnreadBundle[];
  readonly warnings: readonly string[];
}

export interface LicenseGroup {
  /** An SPDX expression in one spelling, or else the manifest's words. `UNKNOWN` if it has none. */
  readonly license: string;
  /** `file` is `SEE LICENSE IN …`, and `unlicensed` is `UNLICENSED`, which grants no rights. */
  readonly kind: "spdx" | "file" | "unlicensed" | "other" | "missing";
  readonly bundles: readonly LicensedBundle[];
}

export interface LicensedBundle {
  readonly id: string;
  /** Whether only development needs it. */
  readonly dev: boolean;
  /** Whether only other platforms install it. */
  readonly forOtherPlatform: boolean;
  /** The bundle in whose tarball it comes. */
  readonly bundledIn?: string | undefined;
  /** Where the manifest names no licence, a file of the bundle that may. */
  readonly file?: string | undefined;
}

export interface UnreadBundle {
  readonly id: string;
  /** Whether an install on this platform does without it. */
  readonly optional: boolean;
  readonly reason: string;
}

export interface SbomOptions extends LicenseOptions {
  /** The time to write into the document. By default that of `SOURCE_DATE_EPOCH`, or else none. */
  readonly timestamp?: Date | undefined;
}

/** A CycloneDX document. Its specification describes the fields. */
export interface Sbom {
  readonly $schema: string;
  readonly bomFormat: "CycloneDX";
  readonly specVersion: string;
  readonly serialNumber: string;
  readonly version: number;
  readonly metadata: {
    readonly timestamp?: string;
    readonly component: SbomComponent;
    readonly [field: string]: unknown;
  };
  readonly components: readonly SbomComponent[];
  readonly dependencies: readonly { readonly ref: string; readonly dependsOn: readonly string[] }[];
}

export interface SbomComponent {
  readonly "bom-ref": string;
  readonly name: string;
  readonly [field: string]: unknown;
}
