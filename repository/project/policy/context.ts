import type { Field } from "../../../bundle/field.js";
import type { Reads } from "../../../configuration/reads.js";
import type { Member } from "../workspace/member.js";
import type { PackageManager } from "./package-manager.js";
import type { Policy, Selector } from "./policy.js";

/** What each source of settings is read with. */
export interface PolicyContext {
  readonly root: Member;
  /** The root's `package.json`. */
  readonly manifest: Field;
  readonly reads: Reads;
  readonly env: NodeJS.ProcessEnv;
  /** By `packageManager` or a manager's settings file. A lock does not count here, since it is deleted some day. */
  readonly packageManager: PackageManager | undefined;
  readonly warn: Warn;
}

/** Notes that a setting is not obeyed. The reason follows its file and key. */
export type Warn = (setting: Pick<Field, "origin">, reason?: string) => void;

type PolicySettings = Omit<Policy, "manager" | "overrides" | "scripts" | "minimumAge" | "hoist" | "warnings"> & {
  readonly allowScripts: readonly string[];
  readonly allowAllScripts: boolean;
  readonly denyScripts: readonly string[];
  readonly ignoreScripts: boolean;
  readonly ownScripts: boolean;
  readonly minimumAgeMs: number;
  /** A name in these is a pattern for `matchesName`. */
  readonly ageExceptions: readonly Selector[];
  readonly hoistToBundles: readonly string[];
  readonly hoistToProjects: readonly string[];
};

/** What one source says. Undefined leaves a setting to the weaker ones. */
export type PartialPolicy = { readonly [Key in keyof PolicySettings]?: PolicySettings[Key] | undefined };

export function warningOf(origin: string, reason = "is not supported, and is ignored"): string {
  return `${origin} ${reason}`;
}
