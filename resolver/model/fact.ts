import type { Need, Visibility } from "../../bundle/dependency.js";

/** Neighbouring versions, from the first to the last. */
export type Run = readonly [first: string, last: string];

/** One step of a proof. Together, the facts of a proof cannot all be satisfied. */
export type Fact =
  NeedsFact | LacksFact | CeilingFact | PassedOverFact | ChosenFact | RootFact | PlatformFact | RemarkFact;

export interface NeedsFact {
  readonly kind: "needs";
  readonly bundle: string;
  /** Newest first. Empty for the user's own project. */
  readonly versions: readonly Run[];
  readonly dependency: string;
  /** As it was written. */
  readonly range: string;
  readonly visibility: Visibility;
  readonly need: Need;
  readonly peer: boolean;
  readonly overridden: boolean;
}

/** No storage that the dependent sees has a version in the range. */
export interface LacksFact {
  readonly kind: "lacks";
  readonly bundle: string;
  readonly range: string;
  /** False for a git, URL or file dependency. */
  readonly supported: boolean;
  /** Undefined if there is no version at all. */
  readonly newest?: string | undefined;
}

/** This version's range for a peer also caps that peer for the older versions. */
export interface CeilingFact {
  readonly kind: "ceiling";
  readonly bundle: string;
  readonly version: string;
  readonly dependency: string;
  readonly range: string;
}

export interface PassedOverFact {
  readonly kind: "passed-over";
  readonly bundle: string;
  readonly version: string;
  readonly reason: string;
}

/** A version that was decided earlier. This appears in the reason for a choice, never in the proof of a failure. */
export interface ChosenFact {
  readonly kind: "chosen";
  readonly bundle: string;
  readonly version: string;
}

/** A dependency on the root's own name gets the root. */
export interface RootFact {
  readonly kind: "root";
  readonly bundle: string;
  readonly version: string;
}

export interface PlatformFact {
  readonly kind: "platform";
  readonly bundle: string;
  readonly version: string;
  readonly field: string;
  readonly allowed: readonly string[];
  readonly actual: string | undefined;
}

/** What no manifest says, such as a preference, or a version in a storage that the dependent cannot see. */
export interface RemarkFact {
  readonly kind: "remark";
  readonly text: string;
}

/** An explanation, in words and as data. */
export interface Reason {
  readonly reason: string;
  readonly facts: readonly Fact[];
}

/** A dependency of the root that did not get the best version in its range. */
export interface HeldBack extends Reason {
  readonly name: string;
  readonly version: string;
  readonly best: string;
}
