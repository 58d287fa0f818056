import { RookeryError } from "../../bundle/errors.js";
import type { InstallScriptOptions } from "../layout/install-scripts.js";
import type { ResolveOptions } from "../options.js";
import type { LockChange } from "./lock/changes.js";

export const DEPENDENCY_FIELDS = [
  "dependencies",
  "devDependencies",
  "optionalDependencies",
  "peerDependencies",
] as const;
export type DependencyField = (typeof DEPENDENCY_FIELDS)[number];

/** Which members of a workspace to work on. */
export interface FilterOptions {
  /** Each is a name, a wildcard, a folder, `NAME...`, `...NAME` or `[GIT_REF]`. A leading `!` excludes. */
  readonly filter?: string | readonly string[] | undefined;
  /** Work on all members. */
  readonly recursive?: boolean | undefined;
}

export interface InstallOptions
  extends Omit<ResolveOptions, "kinds" | "locked" | "lookup">, InstallScriptOptions, FilterOptions {
  /** What to leave out of `node_modules`. The lock keeps it. */
  readonly omit?: readonly ("dev" | "optional")[] | undefined;
  /** Whether the members' own lifecycle scripts run. By default they do not. With `auto`, the workspace decides. */
  readonly ownScripts?: boolean | "auto" | undefined;
  /** Run no script at all, be it a bundle's or a member's. */
  readonly ignoreScripts?: boolean | undefined;
  /** Write the manifests and the lock, and leave `node_modules` as it is. */
  readonly lockfileOnly?: boolean | undefined;
  /** Write nothing in the project, and report what would change. */
  readonly dryRun?: boolean | undefined;
}

export interface FrozenOption {
  /** Write nothing to the lock, and fail where it does not match the manifest. */
  readonly frozen?: boolean | undefined;
}

export interface OverlayOption {
  /** Take the bundles of the params and local storages in place of the locked ones, and leave the lock as it is. */
  readonly overlay?: boolean | undefined;
}

/** A bundle that `overlay` took, and that the lock does not have. */
export interface OverlaidBundle {
  readonly name: string;
  readonly version: string;
  /** The name of the storage that it came from. */
  readonly storage: string;
}

export interface AddOptions extends InstallOptions {
  /** By default the field that has the name already, or else `dependencies`. */
  readonly field?: DependencyField | undefined;
  /** Write the version that is chosen, and no range. */
  readonly exact?: boolean | undefined;
}

export interface InstallReport {
  /** The folder of the project, or of its workspace's root. */
  readonly folder: string;
  /** Whether neither the lock nor the bundles in `node_modules` changed. With `files`, whether that is empty. */
  readonly upToDate: boolean;
  /** How many bundles are installed, or would be. */
  readonly bundles: number;
  /** What changed in the lock. */
  readonly changes: readonly LockChange[];
  /** The additions among `changes` that are not installed here, such as those for other platforms. Absent if none. */
  readonly leftOut?: readonly LockChange[];
  /** Present with `lockfileOnly` or `dryRun`: the files that were written, or would be, by their paths from `folder`. */
  readonly files?: readonly string[];
  /** Present with `dryRun`. */
  readonly dryRun?: true;
  /** Present with `overlay`. */
  readonly overlaid?: readonly OverlaidBundle[];
  /** A line for each thing that is held back, left out, unmet or not run. */
  readonly warnings: readonly string[];
}

/** Checks at run time what TypeScript would have checked, for callers in JavaScript. */
export function checkOptions(options: AddOptions & Pick<ResolveOptions, "lookup">): void {
  const { omit = [], field, ownScripts = false, lookup } = options;
  const invalid = (message: string): RookeryError => new RookeryError("INVALID_CONFIGURATION", message);
  if (lookup !== undefined)
    throw invalid("An install takes no lookup, since a lock names the repository's own storages");
  if (!Array.isArray(omit) || omit.some((kind) => kind !== "dev" && kind !== "optional")) {
    throw invalid('omit must be a list of "dev" and "optional"');
  }
  if (field !== undefined && !DEPENDENCY_FIELDS.includes(field))
    throw invalid(`field must be one of ${DEPENDENCY_FIELDS.join(", ")}`);
  if (![true, false, "auto"].includes(ownScripts)) throw invalid('ownScripts must be true, false or "auto"');
  for (const name of ["lockfileOnly", "dryRun"] as const)
    if (typeof (options[name] ?? false) !== "boolean") throw invalid(`${name} must be true or false`);
}

/** Whether a command stops once it has the new lock. */
export function stopsAtLock({ lockfileOnly, dryRun }: InstallOptions): boolean {
  return lockfileOnly === true || dryRun === true;
}

export function checkOverlay({ overlay = false }: OverlayOption): void {
  if (typeof overlay !== "boolean") throw new RookeryError("INVALID_CONFIGURATION", "overlay must be true or false");
}

export function formatOverlaid({ name, version, storage }: OverlaidBundle): string {
  return `overlaid ${name}@${version} from the storage ${storage}`;
}
