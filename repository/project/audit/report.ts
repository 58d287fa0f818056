import type { AuditLevel, Severity } from "../../../storage/advisories/severity.js";
import type { Advisory } from "../../../storage/advisories/bulk-route.js";
import type { ProgressOptions } from "../../progress.js";
import type { FilterOptions, InstallOptions, InstallReport } from "../options.js";
import type { RangeChange } from "../upgrades/report.js";

export type { Advisory, AuditLevel, Severity };

export interface VulnerabilityOptions extends FilterOptions, ProgressOptions {
  /** The severity from which a finding fails the audit. By default the project's setting, or else `low`. */
  readonly level?: AuditLevel | undefined;
  /** What to leave unchecked. By default what the project's settings leave out of an install. */
  readonly omit?: InstallOptions["omit"];
}

export interface AuditFixOptions extends VulnerabilityOptions, InstallOptions {}

/** One advisory on one locked version. */
export interface Vulnerability {
  readonly name: string;
  readonly version: string;
  readonly advisory: Advisory;
  /** Each is a member, and then the `name@version` of each bundle down to this one. The shortest come first. */
  readonly paths: readonly (readonly string[])[];
  /** Their number can be exponential, so it is bounded. */
  readonly morePaths: boolean;
}

export interface UnauditedBundle {
  readonly name: string;
  readonly version: string;
  readonly reason: string;
}

export interface VulnerabilityReport {
  /** False if a finding is at `level` or above. */
  readonly passed: boolean;
  readonly level: AuditLevel;
  /** How many versions a server answered for. */
  readonly audited: number;
  /** Of every severity, the most severe first. */
  readonly findings: readonly Vulnerability[];
  /** Those that the project's settings accept. */
  readonly ignored: readonly Vulnerability[];
  readonly unaudited: readonly UnauditedBundle[];
  readonly warnings: readonly string[];
}

/** Its `findings` are those that remain. */
export interface AuditFixReport extends VulnerabilityReport, InstallReport {
  readonly fixed: readonly Vulnerability[];
  /** One for each version among `findings`. */
  readonly unfixed: readonly UnfixedBundle[];
}

export interface UnfixedBundle {
  readonly name: string;
  readonly version: string;
  /** The ranges that allow no version without an advisory. A member is named by its label. */
  readonly heldBy: readonly { readonly dependent: string; readonly range: string }[];
  /** Where no range is to blame, the lines that say what is. */
  readonly reason: readonly string[];
  /** Undefined if no change that was tried clears it. */
  readonly remedy: AuditRemedy | undefined;
}

/** A change that was resolved, and seen to clear a bundle's findings without bringing another. */
export interface AuditRemedy {
  /** New ranges for the members' own dependencies. */
  readonly ranges: readonly RangeChange[];
  /** To put first in `rookery.overrides`. */
  readonly overrides: Readonly<Record<string, string>>;
  /** Whether `ranges` and `overrides` must be written by hand first. If not, the commands write them. */
  readonly needsEditing: boolean;
  /** To run in the root, in order. */
  readonly commands: readonly string[];
}
