// When a bundle's own scope has failed, the scope that added the bundle must choose differently. This turns the lemma of
// that failure into a clause of the outer scope.
import { pathTo, type VisibleNode } from "../model/domain.js";
import type { Variant } from "../model/release.js";
import type { Requirement } from "../model/requirement.js";
import { NOTHING, only, type ValueSet } from "../model/value-set.js";
import type { Literal } from "../solver/clause.js";
import {
  type Cause,
  type Consequence,
  type Demand,
  exactly,
  type Lemma,
  type Premise,
  type ReleaseFilter,
  sees,
} from "./cause.js";
import type { Namespace } from "./namespace.js";
import { isOff, type Rules } from "./rules.js";
import type { SlotVariable } from "./slot.js";

/** A slot with the bundle that was decided for it. */
export interface DecidedSlot {
  readonly slot: SlotVariable;
  readonly variant: Variant;
}

/** The scope as it stands with every decision made. */
export interface DecidedScope {
  readonly names: Namespace;
  readonly rules: Rules;
  decidedAt(name: string): DecidedSlot | undefined;
  /** The public requirements of a bundle that lead to a node. */
  linksOf(variant: Variant): Requirement[];
}

/** The clause says: take another kind of release for the bundle, or change a slot so that one of the premises fails. */
export function consequenceOf(
  lemma: Lemma,
  decided: DecidedSlot,
  scope: DecidedScope,
): [Literal<Cause>[], Consequence] {
  const clause = new ClauseBuilder(scope);
  const { slot, variant } = decided;
  let alike = slot.offered & ~slot.just(scope.names.given(slot.name)?.domain.variant.release);
  for (const name of lemma.slots) alike &= slot.withSameDeclaration(variant, name);
  clause.literals.push([slot, ~alike]);

  const lacked = lemma.premises.flatMap((premise) => (premise.kind === "not-given" ? [premise.slot] : []));
  if (lacked.length > 0) clause.negateNotGiven(decided, lacked);
  for (const premise of lemma.premises) {
    if (premise.kind === "sees") clause.negateSees(decided, premise.path, premise.among);
    else if (premise.kind === "root") clause.negateRoot(premise);
    else if (premise.kind === "exact") clause.negateExact(decided);
  }

  const { literals, premises, steps } = clause;
  const links = (): Demand[] =>
    steps.flatMap(([from, name, values]) => demandsOf(from, name, from === slot ? values & alike : values));
  const isConditional = premises.length > 0 || literals.some(([variable]) => variable !== slot);
  const tiedSlots = isConditional ? [slot.name, ...clause.slots] : [];
  return [
    literals,
    { kind: "consequence", lemma, versions: slot.positions(alike, variant.release.list), links, premises, tiedSlots },
  ];
}

function demandsOf(slot: SlotVariable, name: string, values: ValueSet): Demand[] {
  return [...slot.releases(values)].flatMap((release) => {
    const dependent = slot.variantOf(release);
    const requirement = dependent.requirement(name);
    const versions = only(release.position);
    return requirement ? [{ kind: "needs", dependent, requirement, versions, premises: [], tiedSlots: [] }] : [];
  });
}

/**
 * For each premise, collects the changes in this scope that would make it false, as literals. What only a scope further
 * out could change becomes a premise of the new clause. Adding an absent slot or an unused optional dependency does not
 * count as such a change, since the resolver adds nothing that is not needed.
 */
class ClauseBuilder {
  readonly literals: Literal<Cause>[] = [];
  readonly premises: Premise[] = [];
  readonly slots = new Set<string>();
  /** Each link that was followed, with the values that have it. */
  readonly steps: [from: SlotVariable, name: string, values: ValueSet][] = [];

  constructor(private readonly scope: DecidedScope) {}

  negateSees(start: DecidedSlot, path: readonly string[], among: ReleaseFilter): void {
    let at = start;
    for (const [index, name] of path.entries()) {
      const linking = at.slot.withSameDeclaration(at.variant, name);
      this.steps.push([at.slot, name, linking]);
      this.#escape(at.slot, ~linking);
      this.#escapeBySwitch(at.variant.requirement(name));
      const next = this.#step(name);
      if ("domain" in next) {
        this.premises.push({ kind: "sees", path: [...pathTo(next), ...path.slice(index + 1)], among });
        return;
      }
      at = next;
    }
    this.#escape(at.slot, ~at.slot.values(among));
  }

  negateNotGiven(start: DecidedSlot, lacked: readonly string[]): void {
    const { decidedSlots, names, reachesGiven } = this.#closureOf(start);
    for (const { slot, variant } of decidedSlots) this.#escape(slot, slot.withExtraPublicDependency(variant, names));
    for (const slot of reachesGiven ? lacked : []) {
      this.premises.push(this.scope.names.given(slot) ? { kind: "exact" } : { kind: "not-given", slot });
    }
  }

  negateRoot(premise: Premise & { kind: "root" }): void {
    if (!this.scope.names.self) {
      this.premises.push(premise);
      return;
    }
    const slot = this.scope.decidedAt(premise.slot)?.slot;
    if (slot) this.#escape(slot, slot.offered & ~slot.values(premise.among));
  }

  negateExact(start: DecidedSlot): void {
    const { decidedSlots, reachesGiven } = this.#closureOf(start);
    for (const { slot, variant } of decidedSlots) {
      this.#escape(slot, ~slot.just(variant.release));
      for (const requirement of this.scope.linksOf(variant)) this.#escapeBySwitch(requirement);
    }
    if (reachesGiven) this.premises.push({ kind: "exact" });
  }

  #closureOf(start: DecidedSlot): { decidedSlots: Set<DecidedSlot>; names: Set<string>; reachesGiven: boolean } {
    const closure = { decidedSlots: new Set([start]), names: new Set<string>(), reachesGiven: false };
    for (const { variant } of closure.decidedSlots) {
      for (const { slot } of this.scope.linksOf(variant)) {
        closure.names.add(slot);
        const next = this.#step(slot);
        if ("domain" in next) closure.reachesGiven = true;
        else closure.decidedSlots.add(next);
      }
    }
    return closure;
  }

  /** Where a link of this name leads: to a slot of this scope, or out of it to a given node. */
  #step(name: string): DecidedSlot | VisibleNode {
    const decided = this.scope.decidedAt(name);
    const given = decided
      ? this.scope.names.givenIfRelease(name, decided.variant.release)
      : this.scope.names.given(name);
    if (decided && given) {
      this.#escape(decided.slot, ~decided.slot.just(decided.variant.release));
      this.premises.push(sees(given, exactly(decided.variant.release)));
    }
    const next = given ?? decided;
    if (!next) throw new Error(`The link ${name} leads nowhere`);
    return next;
  }

  #escape(slot: SlotVariable, values: ValueSet): void {
    if (values === NOTHING) return;
    this.literals.push([slot, values]);
    this.slots.add(slot.name);
  }

  #escapeBySwitch(requirement: Requirement | undefined): void {
    const toggle = requirement && this.scope.rules.switchOf(requirement);
    if (toggle) this.literals.push(isOff(toggle));
  }
}
