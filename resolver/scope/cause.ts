import { type Domain, pathTo, type VisibleNode } from "../model/domain.js";
import type { Release, ReleaseList, Variant } from "../model/release.js";
import type { Requirement } from "../model/requirement.js";
import { NOTHING, only, type ValueSet } from "../model/value-set.js";

/** Why a clause was stated. A failure is explained by the causes of the clauses that prove it. */
export type Cause = Demand | RefusedRelease | Consequence | Bookkeeping;

interface Grounded {
  /** What the clause assumes about the nodes outside its scope. */
  readonly premises: readonly Premise[];
  /** The slots whose values the clause relates to each other. */
  readonly tiedSlots: readonly string[];
}

/**
 * `needs`: these versions of a bundle need a dependency. `ceiling`: they are held to the upper limit of a newer
 * version.
 */
export interface Demand extends Grounded {
  readonly kind: "needs" | "ceiling";
  readonly dependent: Variant;
  /** The versions of the dependent that this holds for. Undefined for the scope's owner. */
  readonly versions: ValueSet | undefined;
  readonly requirement: Requirement;
  /** Set if no release is in its range. `list` is undefined if the name does not exist. */
  readonly lacking?: { readonly list: ReleaseList | undefined } | undefined;
  /** Set if it is a peer inside a published bundle's scope: the key under which it can be waived. */
  readonly waiver?: string | undefined;
}

export interface RefusedRelease extends Grounded {
  readonly kind: "refusal";
  readonly release: Release;
}

/** The private dependencies of these versions of a bundle cannot be resolved, as a lemma has shown. */
export interface Consequence extends Grounded {
  readonly kind: "consequence";
  readonly lemma: Lemma;
  readonly versions: ValueSet;
  /** The public dependencies through which the bundle sees what the lemma speaks of. Only an explanation needs them. */
  links(): Demand[];
}

/** A clause that comes from no manifest. */
export interface Bookkeeping extends Grounded {
  readonly kind: "bookkeeping";
  /** A release that no optional dependency may change. */
  readonly settled?: Release;
  /** The root, which is the only bundle of its name in its scope. */
  readonly root?: Release;
}

export const BOOKKEEPING: Bookkeeping = { kind: "bookkeeping", premises: [], tiedSlots: [] };

/** Picks from any list the releases for which something holds. */
export type ReleaseFilter = (list: ReleaseList) => ValueSet;

/** One condition on the nodes around a scope, under which a lemma holds. */
export type Premise =
  /** The owner's links lead along `path` to one of these releases. */
  | { readonly kind: "sees"; readonly path: readonly string[]; readonly among: ReleaseFilter }
  /** The owner is given nothing under this name. */
  | { readonly kind: "not-given"; readonly slot: string }
  /** The root has nothing under this name, or one of these releases. */
  | { readonly kind: "root"; readonly slot: string; readonly among: ReleaseFilter }
  /** The owner has exactly this domain. */
  | { readonly kind: "exact" };

/**
 * "This bundle's private dependencies cannot be resolved while these premises hold." The premises are only those that the
 * proof used, so one failure rules out many domains, and many versions.
 */
export interface Lemma {
  /** The domain that failed. */
  readonly domain: Domain;
  readonly premises: readonly Premise[];
  /** The slots that the proof speaks of. It holds for every version that declares the same for them. */
  readonly slots: ReadonlySet<string>;
  readonly causes: readonly Cause[];
}

export function sees(visible: VisibleNode, among: ReleaseFilter): Premise {
  return { kind: "sees", path: pathTo(visible), among };
}

export function exactly(release: Release): ReleaseFilter {
  return (list) => (list === release.list ? only(release.position) : NOTHING);
}

/** The causes of clauses that cannot all hold. */
export interface Conflict {
  readonly causes: readonly Cause[];
}
