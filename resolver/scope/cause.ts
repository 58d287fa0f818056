import type { Bundle, Release, ReleaseList } from "../model/release.js";
import type { Requirement } from "../model/requirement.js";
import type { ValueSet } from "../model/value-set.js";
import type { Lemma } from "./lemma.js";

/** Why a clause was stated. A failure is explained by the causes of the clauses that prove it. */
export type Cause = Demand | RefusedRelease | Consequence | Convention;

interface Grounded {
  /** What the clause takes for granted about the world outside its scope. */
  readonly premises: readonly Premise[];
  /** The slots that it ties to each other. */
  readonly entangles: readonly string[];
}

/** Some versions of a bundle need a dependency; or, under a ceiling, are refused along with a newer one that does. */
export interface Demand extends Grounded {
  readonly kind: "needs" | "ceiling";
  readonly dependent: Bundle;
  /** The versions of the dependent that this holds for. Undefined for the scope's owner. */
  readonly versions: ValueSet | undefined;
  readonly requirement: Requirement;
  /** Set if nothing could ever meet it, with the releases that there are. */
  readonly lacking?: { readonly list: ReleaseList | undefined } | undefined;
  /** Set if it is a peer inside a published bundle's scope: the key under which it can be waived. */
  readonly waiver?: string | undefined;
}

export interface RefusedRelease extends Grounded {
  readonly kind: "refusal";
  readonly release: Release;
}

/** Some versions of a member cannot solve their private problem. */
export interface Consequence extends Grounded {
  readonly kind: "consequence";
  readonly lemma: Lemma;
  readonly versions: ValueSet;
  /** The public dependencies through which the member sees what the lemma speaks of. Only an explanation needs them. */
  links(): Demand[];
}

/** The search's own bookkeeping. */
export interface Convention extends Grounded {
  readonly kind: "convention";
  /** A release that no optional dependency may change. */
  readonly settled?: Release;
  /** The root, which is the only bundle of its name in its scope. */
  readonly root?: Release;
}

export const BOOKKEEPING: Convention = { kind: "convention", premises: [], entangles: [] };

/** Picks from any list the releases for which something holds. */
export type Among = (list: ReleaseList) => ValueSet;

export type Premise =
  /** The owner's links lead along `path` to one of these releases. */
  | { readonly kind: "sees"; readonly path: readonly string[]; readonly among: Among }
  /** The owner is handed nothing under this name. */
  | { readonly kind: "lacks"; readonly slot: string }
  /** The root has nothing under this name, or one of these releases. */
  | { readonly kind: "root"; readonly slot: string; readonly among: Among }
  /** The owner has exactly this domain. */
  | { readonly kind: "exact" };
