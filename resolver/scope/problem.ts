import type { Budget } from "../model/budget.js";
import type { CandidateCache } from "../model/candidate-cache.js";
import type { Domain, DomainTable } from "../model/domain.js";
import type { Locked } from "../model/locked.js";
import type { PickRule, Preferences } from "../model/preferences.js";
import type { Goal, Release, ReleaseList, Variant } from "../model/release.js";
import type { Requirement } from "../model/requirement.js";
import type { ValueSet } from "../model/value-set.js";
import type { Cause } from "./cause.js";
import type { Lemmas } from "./lemma.js";
import type { Trace } from "./trace.js";

/** What all searches of one resolution share. */
export interface SearchContext {
  readonly candidates: CandidateCache;
  readonly preferences: Preferences;
  readonly locked: Locked;
  readonly budget: Budget;
  /** Set if there is a logger. */
  readonly trace: Trace | undefined;
  /** Whose peer clashes may be waived: nobody's, published bundles', or also the projects' own. */
  readonly peers: "strict" | "default" | "lenient";
  /** Set only to find the pin that a hint offers. */
  readonly ignoresCeilings?: boolean | undefined;
}

/** What all scopes of one pass over the graph share. */
export interface PassContext extends SearchContext {
  readonly rootVariant: Variant;
  readonly domains: DomainTable;
  readonly lemmas: Lemmas;
  /** The peers whose ranges are not enforced, by the key in `Demand.waiver`. */
  readonly waived: ReadonlySet<string>;
  readonly withOptional: boolean;
  /** Set if a scope goes on after a proof of failure, to find more. What it arrives at is then no valid solution. */
  readonly isSurvey?: boolean;
  /** The releases that earlier scopes took. */
  readonly chosen: ReadonlyMap<ReleaseList, ValueSet>;
}

/** One scope to solve: the private dependencies of its owner, and all that they bring along in public. */
export interface Problem {
  readonly owner: Variant;
  /** Undefined for the root, whose public dependencies are part of the problem. */
  readonly domain?: Domain | undefined;
  /** The first bundle to depend on the owner. Set only for a logger, and never for the root. */
  readonly dependent?: Variant | undefined;
  /** What the root sees. Undefined for the root itself. */
  readonly root?: ReadonlyMap<string, Domain> | undefined;
  /** The owner's key in the lock. */
  readonly lockedAs?: string | undefined;
  /** The solution that this place in the graph had without optional dependencies. */
  readonly settled?: Solution | undefined;
  /** What other scopes gave to the bundles that this one adds. An optional peer takes that, to save a second copy. */
  readonly borrowable?: ReadonlyMap<string, Domain> | undefined;
}

export interface Solution {
  /** The owner's domain. */
  readonly domain: Domain;
  /** The owner's private dependencies. */
  readonly privateLinks: ReadonlyMap<string, Domain>;
  /** The nodes that this scope adds, by slot, in the order of decision. */
  readonly added: ReadonlyMap<string, Domain>;
  /** The release in each slot that a required dependency leads to. */
  readonly required: ReadonlyMap<string, Release>;
  readonly choices: ReadonlyMap<string, Choice>;
  /** The optional dependencies that are left out. */
  readonly omissions: readonly OmittedDependency[];
  /** Whether the owner, or a bundle that this scope adds, has an optional dependency. */
  readonly hasOptional: boolean;
}

/** The clauses and earlier choices that together rule something out. */
export interface Obstacle {
  readonly causes: readonly Cause[];
  readonly chosen: readonly Release[];
}

/** The release that a slot got, with what is needed to explain why it is no newer. */
export interface Choice extends Goal {
  readonly release: Release;
  readonly rule: PickRule;
  /** The positions in its list that were still open when it was taken. */
  readonly open: ValueSet;
  obstacleTo(positions: ValueSet): Obstacle;
}

export interface OmittedDependency {
  readonly dependent: Variant;
  readonly requirement: Requirement;
  obstacle(): Obstacle;
}

/** A valid resolution: the root's solution, and that of every domain with private dependencies. */
export interface SolvedScopes {
  readonly root: Solution;
  readonly solutions: ReadonlyMap<Domain, Solution>;
}
