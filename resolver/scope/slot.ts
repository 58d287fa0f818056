import type { Overrides } from "../model/overrides.js";
import type { Bundle, Release, ReleaseList } from "../model/release.js";
import type { Requirement } from "../model/requirement.js";
import { descending, NOTHING, only, type ValueSet } from "../model/value-set.js";
import { Variable } from "../solver/clause.js";
import type { Among, Cause } from "./cause.js";

/** The value of a slot that nothing needs. */
export const ABSENT: ValueSet = only(0);

/** What the dependencies on a slot have brought to it. */
export interface Invitations {
  /** For each list, the releases that some dependency has offered. */
  readonly offers: Map<ReleaseList, ValueSet>;
  /** Those of the member that adds it, if they are not the scope's. */
  overrides?: Overrides;
}

/**
 * One name in a scope. Its values are `ABSENT`, then the releases of each list in turn. There is more than one list
 * only where bundles from different storages, or an alias, have a say in the name.
 */
export class Slot extends Variable<Cause> {
  readonly lists: readonly ReleaseList[];
  /** The values that may be added: a peer accepts a prerelease, but somebody else must have asked for it. */
  invited: ValueSet;
  /** The values that a clause left out only because they were not invited. */
  #uninvited = NOTHING;
  #indexed = NOTHING;
  /** For each slot that some value declares, the values by `shapeOf` and by `termsOf`. */
  readonly #declarations = new Map<string, Map<string, ValueSet>>();

  constructor(
    readonly name: string,
    offers: Invitations["offers"],
    readonly bundleOf: (release: Release) => Bundle,
  ) {
    super();
    this.lists = [...offers.keys()].sort((a, b) => (a.listing.precedence ?? 0) - (b.listing.precedence ?? 0));
    this.invited = this.values((list) => offers.get(list) ?? NOTHING);
  }

  values(among: Among): ValueSet {
    return this.lists.reduce((set, list) => set | (among(list) << BigInt(this.#offsetOf(list))), NOTHING);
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

  just(release: Release | undefined): ValueSet {
    return release && this.lists.includes(release.list) ? only(this.numberOf(release)) : NOTHING;
  }

  *releases(values: ValueSet): Generator<Release> {
    for (const list of this.lists)
      for (const position of descending(this.positions(values, list))) yield list.at(position);
  }

  /** Returns false if clauses were already stated that should have allowed these releases. */
  invite(list: ReleaseList, positions: ValueSet): boolean {
    const values = this.values((own) => (own === list ? positions : NOTHING));
    this.invited |= values;
    return this.lists.includes(list) && (values & this.#uninvited) === NOTHING;
  }

  /** Narrows the values that a clause would allow to those that are invited. */
  admit(values: ValueSet): ValueSet {
    this.#uninvited |= values & ~this.invited;
    return values & this.invited;
  }

  /** The values that ask for the same, word for word, as `bundle` does in this requirement. */
  demanding(bundle: Bundle, requirement: Requirement): ValueSet {
    return this.#kin(bundle) & (this.#declared(requirement.slot).get(termsOf(requirement)) ?? NOTHING);
  }

  /** The values whose scope is like that of `bundle` at this slot. The range of a public dependency is not part of it. */
  resembling(bundle: Bundle, slot: string): ValueSet {
    const requirement = bundle.requirement(slot);
    if (requirement?.visibility === "private") return this.demanding(bundle, requirement);
    const declared = this.#declared(slot);
    if (requirement) return this.#kin(bundle) & (declared.get(shapeOf(requirement)) ?? NOTHING);
    return [...declared.values()].reduce((silent, values) => silent & ~values, this.#kin(bundle));
  }

  /** The values that could bring a name into a closure that `bundle` does not, and that is not in it anyway. */
  widening(bundle: Bundle, closure: ReadonlySet<string>): ValueSet {
    this.#index();
    let wider = NOTHING;
    for (const [slot, declared] of this.#declarations) {
      if (closure.has(slot)) continue;
      const own = bundle.requirement(slot);
      for (const need of ["required", "optional", "if-present"] as const) {
        const shape = shapeOf({ visibility: "public", need });
        if (!own || shapeOf(own) !== shape) wider |= declared.get(shape) ?? NOTHING;
      }
    }
    return wider;
  }

  /** The values from the same list and under the same overrides, of which the same can be said as of `bundle`. */
  #kin({ release, overrides }: Bundle): ValueSet {
    let kin = this.invited & this.values((list) => (list === release.list ? list.index.all : NOTHING));
    for (const other of overrides.vary ? this.releases(kin) : []) {
      if (this.bundleOf(other).overrides !== overrides) kin &= ~this.just(other);
    }
    return kin;
  }

  #declared(slot: string): ReadonlyMap<string, ValueSet> {
    this.#index();
    return this.#declarations.get(slot) ?? new Map<string, ValueSet>();
  }

  /** Reads every invited manifest, so this waits until the first choice has failed. */
  #index(): void {
    for (const release of this.releases(this.invited & ~this.#indexed)) {
      const value = this.just(release);
      for (const requirement of this.bundleOf(release).requirements) {
        const declared = this.#declarations.get(requirement.slot) ?? new Map<string, ValueSet>();
        this.#declarations.set(requirement.slot, declared);
        for (const key of [shapeOf(requirement), termsOf(requirement)]) {
          declared.set(key, (declared.get(key) ?? NOTHING) | value);
        }
      }
    }
    this.#indexed = this.invited;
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
