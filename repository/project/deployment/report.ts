import type { Platform } from "../../../bundle/platform.js";
import type { ProgressOptions } from "../../progress.js";
import type { FilterOptions, InstallOptions } from "../options.js";

export interface DeployOptions
  extends ProgressOptions, FilterOptions, Pick<InstallOptions, "allowScripts" | "ignoreScripts" | "ownScripts"> {
  /** The parts of the target's platform that differ from this process's. */
  readonly platform?: Partial<Pick<Platform, "os" | "cpu" | "libc">> | undefined;
  /** What to leave out. `dev` always is. */
  readonly omit?: InstallOptions["omit"];
  readonly signal?: AbortSignal | undefined;
}

export interface DeployReport {
  /** The folder that was written. */
  readonly folder: string;
  /** The member's name, or its path where the name does not tell. */
  readonly member: string;
  /** The other members and linked folders that were copied into its `node_modules`. */
  readonly copied: readonly string[];
  /** How many bundles are in its `node_modules`, with those. */
  readonly bundles: number;
  readonly warnings: readonly string[];
}

export interface FetchLockOptions
  extends ProgressOptions, FilterOptions, Pick<InstallOptions, "allowScripts" | "omit"> {
  /** The parts of the target's platform that differ from this process's. */
  readonly platform?: DeployOptions["platform"];
  readonly signal?: AbortSignal | undefined;
}

export interface FetchLockReport {
  /** The folder of the lock. */
  readonly folder: string;
  /** How many of its bundles the store now has. */
  readonly bundles: number;
  /** How many of those it lacked before. */
  readonly fetched: number;
  /** The paths of the `file:` dependencies and patches, which the install reads from the project. */
  readonly deferred: readonly string[];
  readonly warnings: readonly string[];
}
