import type { Overrides } from "../model/overrides.js";
import type { Release, ReleaseList, Variant } from "../model/release.js";
import type { Requirement } from "../model/requirement.js";
import { descending, NOTHING, only, type ValueSet } from "../model/value-set.js";
import { Variable } from "../solver/clause.js";
import type { Cause, ReleaseFilter } from "./cause.js";

/** The value of a slot that nothing needs. */
export const ABSENT: ValueSet = only(0);

/** The releases that the dependencies on a slot allow, which become its values. */
export interface SlotOffers {
  /** For each list, the releases that some dependency has offered. */
  readonly releases: Map<ReleaseList, ValueSet>;
  /** The overrides of the bundle that brings it in, if they differ from the owner's. */
  overrides?: Overrides;
}

/**
 * One name in a scope. Its values are `ABSENT`, then the releases of each list in turn. There is more than one list
 * only where bundles from different storages, or an alias, lead to the name.
 */
export class SlotVariable extends Variable<Cause> {
  readonly lists: readonly ReleaseList[];
  /** The values that may be added: a peer accepts a prerelease, but somebody else must have asked for it. */
  offered: ValueSet;
  /** The values that a clause left out only because nothing had offered them yet. */
  #notOffered = NOTHING;
  #indexed = NOTHING;
  /** For each slot that some value declares, the values by `shapeOf` and by `termsOf`. */
  readonly #declarations = new Map<string, Map<string, ValueSet>>();

  constructor(
    readonly name: string,
    offers: SlotOffers["releases"],
    readonly variantOf: (release: Release) => Variant,
  ) {
    super();
    this.lists = [...offers.keys()].sort((a, b) => (a.listing.precedence ?? 0) - (b.listing.precedence ?? 0));
    this.offered = this.values((list) => offers.get(list) ?? NOTHING);
  }

  values(among: ReleaseFilter): ValueSet {
    return this.lists.reduce((set, list) => set | (among(list) << BigInt(this.#offsetOf(list))), NOTHING);
  }

  /** The values of these positions in one list. */
  valuesAt(list: ReleaseList, positions: ValueSet): ValueSet {
    return this.values((each) => (each === list ? positions : NOTHING));
  }

  /** A value that no list has, and so no release. */
  get unlisted(): ValueSet {
    return only(this.#offsetOf(undefined));
  }

  /** The part of a set of values that lies in one list, as positions in that list. */
  positions(values: ValueSet, list: ReleaseList): ValueSet {
    return (values >> BigInt(this.#offsetOf(list))) & list.index.all;
  }

  numberOf(release: Release): number {
    return this.#offsetOf(release.list) + release.position;
  }

  /** The set of this one release. Empty if the slot cannot hold it. */
  just(release: Release | undefined): ValueSet {
    return release && this.lists.includes(release.list) ? only(this.numberOf(release)) : NOTHING;
  }

  *releases(values: ValueSet): Generator<Release> {
    for (const list of this.lists) {
      const positions = this.positions(values, list);
      // Otherwise each promised candidate would make the search start again.
      if (list.listing.isAsync?.()) void list.request(positions);
      for (const position of descending(positions)) yield list.at(position);
    }
  }

  /** Returns false if clauses were already stated that should have allowed these releases. */
  offer(list: ReleaseList, positions: ValueSet): boolean {
    const values = this.valuesAt(list, positions);
    this.offered |= values;
    return this.lists.includes(list) && (values & this.#notOffered) === NOTHING;
  }

  /** Narrows the values that a clause would allow to those that are offered. */
  onlyOffered(values: ValueSet): ValueSet {
    this.#notOffered |= values & ~this.offered;
    return values & this.offered;
  }

  /** The values that ask for the same, word for word, as `variant` does in this requirement. */
  withSameRequirement(variant: Variant, requirement: Requirement): ValueSet {
    return this.#comparable(variant) & (this.#declared(requirement.slot).get(termsOf(requirement)) ?? NOTHING);
  }

  /**
   * The values that declare this slot as `variant` does. A public dependency's range is ignored, as the outer scope
   * meets it.
   */
  withSameDeclaration(variant: Variant, slot: string): ValueSet {
    const requirement = variant.requirement(slot);
    if (requirement?.visibility === "private") return this.withSameRequirement(variant, requirement);
    const declared = this.#declared(slot);
    if (requirement) return this.#comparable(variant) & (declared.get(shapeOf(requirement)) ?? NOTHING);
    return [...declared.values()].reduce((silent, values) => silent & ~values, this.#comparable(variant));
  }

  /** The values with a public dependency that `variant` lacks, on a name that is not in `closure` yet. */
  withExtraPublicDependency(variant: Variant, closure: ReadonlySet<string>): ValueSet {
    this.#index();
    let wider = NOTHING;
    for (const [slot, declared] of this.#declarations) {
      if (closure.has(slot)) continue;
      const own = variant.requirement(slot);
      for (const need of ["required", "optional", "if-present"] as const) {
        const shape = shapeOf({ visibility: "public", need });
        if (!own || shapeOf(own) !== shape) wider |= declared.get(shape) ?? NOTHING;
      }
    }
    return wider;
  }

  /** The values from the same list as `variant`, and under the same overrides. */
  #comparable({ release, overrides }: Variant): ValueSet {
    let comparable = this.offered & this.values((list) => (list === release.list ? list.index.all : NOTHING));
    for (const other of overrides.vary ? this.releases(comparable) : []) {
      if (this.variantOf(other).overrides !== overrides) comparable &= ~this.just(other);
    }
    return comparable;
  }

  #declared(slot: string): ReadonlyMap<string, ValueSet> {
    this.#index();
    return this.#declarations.get(slot) ?? new Map<string, ValueSet>();
  }

  /** Reads every offered manifest, so this waits until the first choice has failed. */
  #index(): void {
    for (const release of this.releases(this.offered & ~this.#indexed)) {
      const value = this.just(release);
      for (const requirement of this.variantOf(release).requirements) {
        const declared = this.#declarations.get(requirement.slot) ?? new Map<string, ValueSet>();
        this.#declarations.set(requirement.slot, declared);
        for (const key of [shapeOf(requirement), termsOf(requirement)]) {
          declared.set(key, (declared.get(key) ?? NOTHING) | value);
        }
      }
    }
    this.#indexed = this.offered;
  }

  #offsetOf(list: ReleaseList | undefined): number {
    let offset = 1;
    for (const earlier of this.lists) {
      if (earlier === list) break;
      offset += earlier.index.versions.length;
    }
    return offset;
  }
}

function shapeOf({ visibility, need }: Pick<Requirement, "visibility" | "need">): string {
  return `${visibility} ${need}`;
}

function termsOf(requirement: Requirement): string {
  const { npm, overridden, spec, locked = [], tolerated = [] } = requirement;
  const source = `${npm ? "npm" : "rookery"} ${overridden ? "overridden" : "written"}`;
  return `${shapeOf(requirement)} ${source} ${spec} ${String(locked)} ${String(tolerated)}`;
}
