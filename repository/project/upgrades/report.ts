import type { ResolveOptions } from "../../options.js";
import type { FilterOptions, InstallOptions, InstallReport } from "../options.js";

export interface OutdatedOptions extends FilterOptions, Pick<ResolveOptions, "timeoutMs" | "signal" | "onProgress"> {}

export interface OutdatedReport {
  /** Those that are behind, by name. Members that have the same range and version share an entry. */
  readonly dependencies: readonly OutdatedDependency[];
  readonly notCompared: readonly UncomparedDependency[];
  readonly warnings: readonly string[];
}

export interface OutdatedDependency extends Partial<UpgradeObstacle> {
  /** The name that code imports. */
  readonly name: string;
  /** The bundle's own name. It differs from `name` under an alias. */
  readonly bundle: string;
  /** As the manifest or its catalog has it. */
  readonly spec: string;
  /** Whether all its dependents need it only for development. */
  readonly dev: boolean;
  /** The members that declare it. */
  readonly dependents: readonly string[];
  readonly current: string;
  /** The best version in its range, and never one below `current`. */
  readonly wanted: string;
  /** The newest version that was resolved in a trial, with all other ranges as they are. At least `current`. */
  readonly resolvable: string;
  /** The version of the tag `latest`, under the minimum age. */
  readonly latest: string;
}

/** Why a dependency cannot have its latest version. */
export interface UpgradeObstacle {
  readonly reason: string;
  /** The ranges that are in the way. Empty if it is something else, such as a deprecation. */
  readonly heldBy: readonly HoldingRange[];
}

export interface HoldingRange {
  /** The bundle or member that declares it. */
  readonly bundle: string;
  /** The newest version of the bundle that was ruled out. A member has none. */
  readonly version?: string | undefined;
  readonly dependency: string;
  readonly range: string;
}

/** A dependency that no range of the workspace takes from a storage. */
export interface UncomparedDependency {
  readonly name: string;
  /** `other` is a spec that cannot be rewritten, such as `patch:`. An `absent` one is optional, and not in the lock. */
  readonly source: "workspace" | "file" | "link" | "git" | "url" | "other" | "absent";
  readonly dependents: readonly string[];
}

export type LatestOptions = Omit<InstallOptions, "prefer">;

export interface LatestReport extends InstallReport {
  readonly ranges: readonly RangeChange[];
  /** The dependencies that remain below their latest version. */
  readonly held: readonly HeldDependency[];
  readonly notCompared: readonly UncomparedDependency[];
}

export interface HeldDependency extends UpgradeObstacle {
  readonly name: string;
  readonly dependents: readonly string[];
  /** The version that it has now. */
  readonly version: string;
  readonly latest: string;
}

/** A range that was rewritten. */
export interface RangeChange {
  /** The dependency's key. */
  readonly name: string;
  /** From the workspace's root, with forward slashes. */
  readonly file: string;
  /** Where the key is in the file, such as `devDependencies` or `catalogs.legacy`. */
  readonly field: string;
  readonly from: string;
  readonly to: string;
}
