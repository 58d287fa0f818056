import type { InstallScriptOptions } from "../layout/install-scripts.js";
import type { ResolveOptions } from "../repository.js";
import type { LockChange } from "./lock/changes.js";
import type { DependencyField } from "./manifest-file.js";

export interface InstallOptions extends Omit<ResolveOptions, "kinds" | "locked">, InstallScriptOptions {
  /** What to leave out of `node_modules`. The lock keeps it. */
  readonly omit?: readonly ("dev" | "optional")[] | undefined;
}

export interface FrozenOption {
  /** Write nothing to the lock, and fail where it does not match the manifest. */
  readonly frozen?: boolean | undefined;
}

export interface AddOptions extends InstallOptions {
  /** By default the field that has the name already, or else `dependencies`. */
  readonly field?: DependencyField | undefined;
  /** Write the version that is chosen, and no range. */
  readonly exact?: boolean | undefined;
}

export interface InstallReport {
  /** The project's folder. */
  readonly folder: string;
  /** Whether neither the lock nor the bundles in `node_modules` changed. */
  readonly upToDate: boolean;
  /** How many are installed. */
  readonly bundles: number;
  /** What changed in the lock. */
  readonly changes: readonly LockChange[];
  /** A line for each thing that is held back, left out, unmet or not run. */
  readonly warnings: readonly string[];
}
