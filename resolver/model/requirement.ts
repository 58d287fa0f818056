import { type Dependency, isPeer } from "../../bundle/dependency.js";

/** A dependency as the search has to meet it. */
export interface Requirement extends Dependency {
  /** Set where an override replaced the spec. Such a dependency is looked up from the root. */
  readonly overridden?: true;
  /** Where it is looked up, if an overlay has decided that. */
  readonly context?: unknown;
  /** The addresses that the lock has for it, if they are still in range. A peer keeps those outside its range too. */
  readonly locked?: readonly string[];
  /** Set where the user asks for it afresh, so that no version is preferred for being there already. */
  readonly renewed?: true;
  /** The addresses that a peer may lead to though they are outside its range. `imported` is all of the imported lock's. */
  readonly tolerated?: readonly string[] | "imported";
  /** Set for a required peer that is treated as an optional one, since it may be missing. */
  readonly excused?: true;
  /**
   * Set for a member's public dependency. A member is one folder with one copy of it, so it is resolved as a private
   * one.
   */
  readonly exported?: true;
  /** Set for one that is locked but not installed, such as a dependency of a build. */
  readonly isOfOtherKind?: true;
}

/** A copy with some fields changed. `name` and `ranges` are getters in a manifest's entry, which a spread would miss. */
export function amended<Entry extends Dependency>(entry: Entry, changes: Partial<Entry & Requirement>): Entry {
  return { ...entry, name: entry.name, ranges: entry.ranges, ...changes };
}

/** Whether its manifest calls it a peer, be that a bundle's or a member's. */
export function isDeclaredPeer(requirement: Requirement): boolean {
  return isPeer(requirement) || (requirement.npm && requirement.exported === true);
}
