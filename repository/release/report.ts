import type { FilterOptions } from "../project/options.js";
import type { RangeChange } from "../project/upgrades/report.js";
import type { LifecycleOptions } from "../publishing/lifecycle.js";
import type { PackedBundle, PublishedBundle } from "../publishing/report.js";

/** A member that was picked, and left out. */
export interface SkippedMember {
  /** Its name, or its path where the name does not tell. */
  readonly member: string;
  /**
   * An `incomplete` one has no name or no version. The version is on the server already for `published`, and for
   * `differs` too, but with other content than the folder has.
   */
  readonly reason: "private" | "incomplete" | "published" | "differs";
}

export interface MembersPublished {
  readonly dryRun: boolean;
  /** In the order of sending. */
  readonly bundles: readonly PublishedBundle[];
  readonly skipped: readonly SkippedMember[];
  /** Of the skipped members. Each bundle has its own. */
  readonly warnings: readonly string[];
}

export interface MembersPacked {
  /** In dependency order. */
  readonly bundles: readonly PackedBundle[];
  readonly skipped: readonly SkippedMember[];
  /** Of the skipped members. Each bundle has its own. */
  readonly warnings: readonly string[];
}

/** Each option that npm has defaults to npm's setting. */
export interface VersionOptions extends FilterOptions, LifecycleOptions {
  /** The word of a prerelease, such as `rc`. */
  readonly preid?: string | undefined;
  readonly allowSameVersion?: boolean | undefined;
  /** Whether to commit and tag, which is the default for a project at the top of a git checkout. Members get neither. */
  readonly gitTagVersion?: boolean | undefined;
  /** Of the commit and the tag. `%s` stands for the version. */
  readonly message?: string | undefined;
  /** Commit even if tracked files have other changes. */
  readonly force?: boolean | undefined;
  /** Check and report everything, but run no script and change nothing. */
  readonly dryRun?: boolean | undefined;
}

export interface MemberVersion {
  /** Its name, or its path where the name does not tell. */
  readonly member: string;
  /** From the workspace's root. */
  readonly path: string;
  /** Absent if its manifest has none. */
  readonly version?: string | undefined;
  /** What it was before a change. */
  readonly previous?: string | undefined;
}

export interface VersionReport {
  readonly dryRun: boolean;
  readonly members: readonly MemberVersion[];
  /** The ranges on those members that were rewritten. */
  readonly ranges: readonly RangeChange[];
  /** The git tag, if one was made. */
  readonly tag?: string | undefined;
  readonly warnings: readonly string[];
}
