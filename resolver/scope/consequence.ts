// Turns a member's lemma into a clause of the scope that adds the member.
import { pathTo, type Sight } from "../model/domain.js";
import type { Bundle } from "../model/release.js";
import type { Requirement } from "../model/requirement.js";
import { NOTHING, only, type ValueSet } from "../model/value-set.js";
import type { Literal } from "../solver/clause.js";
import type { Among, Cause, Consequence, Demand, Premise } from "./cause.js";
import { exactly, type Lemma } from "./lemma.js";
import type { Names } from "./names.js";
import { isOff, type Rules, sees } from "./rules.js";
import type { Slot } from "./slot.js";

/** A slot with the bundle that was decided for it. */
export interface DecidedSlot {
  readonly slot: Slot;
  readonly bundle: Bundle;
}

/** The scope as it stands with every decision made. */
export interface Arrangement {
  readonly names: Names;
  readonly rules: Rules;
  memberAt(name: string): DecidedSlot | undefined;
  /** The public requirements of a member that are linked. */
  linksOf(bundle: Bundle): Requirement[];
}

/** The clause says: something must differ on the way from the member to each premise. */
export function consequenceOf(lemma: Lemma, member: DecidedSlot, scope: Arrangement): [Literal<Cause>[], Consequence] {
  const clause = new ClauseBuilder(scope);
  const { slot, bundle } = member;
  let alike = slot.invited & ~slot.just(scope.names.given(slot.name)?.domain.bundle.release);
  for (const name of lemma.slots) alike &= slot.resembling(bundle, name);
  clause.literals.push([slot, ~alike]);

  const lacked = lemma.premises.flatMap((premise) => (premise.kind === "lacks" ? [premise.slot] : []));
  if (lacked.length > 0) clause.stillLacks(member, lacked);
  for (const premise of lemma.premises) {
    if (premise.kind === "sees") clause.stillSees(member, premise.path, premise.among);
    else if (premise.kind === "root") clause.stillRoots(premise);
    else if (premise.kind === "exact") clause.stillExactly(member);
  }

  const { literals, premises, steps } = clause;
  const links = (): Demand[] =>
    steps.flatMap(([from, name, values]) => demandsOf(from, name, from === slot ? values & alike : values));
  const isConditional = premises.length > 0 || literals.some(([variable]) => variable !== slot);
  const entangles = isConditional ? [slot.name, ...clause.slots] : [];
  return [
    literals,
    { kind: "consequence", lemma, versions: slot.positions(alike, bundle.release.list), links, premises, entangles },
  ];
}

function demandsOf(slot: Slot, name: string, values: ValueSet): Demand[] {
  return [...slot.releases(values)].flatMap((release) => {
    const dependent = slot.bundleOf(release);
    const requirement = dependent.requirement(name);
    const versions = only(release.position);
    return requirement ? [{ kind: "needs", dependent, requirement, versions, premises: [], entangles: [] }] : [];
  });
}

/**
 * Collects the ways out of a premise as literals, and what lies beyond this scope as premises of its own.
 * That an absent slot or an unused optional dependency might appear is never a way out: nothing is added just for that.
 */
class ClauseBuilder {
  readonly literals: Literal<Cause>[] = [];
  readonly premises: Premise[] = [];
  readonly slots = new Set<string>();
  /** Each link that was followed, with the values that have it. */
  readonly steps: [from: Slot, name: string, values: ValueSet][] = [];

  constructor(private readonly scope: Arrangement) {}

  stillSees(start: DecidedSlot, path: readonly string[], among: Among): void {
    let at = start;
    for (const [index, name] of path.entries()) {
      const linking = at.slot.resembling(at.bundle, name);
      this.steps.push([at.slot, name, linking]);
      this.#escape(at.slot, ~linking);
      this.#escapeBySwitch(at.bundle.requirement(name));
      const next = this.#step(name);
      if ("domain" in next) {
        this.premises.push({ kind: "sees", path: [...pathTo(next), ...path.slice(index + 1)], among });
        return;
      }
      at = next;
    }
    this.#escape(at.slot, ~at.slot.values(among));
  }

  stillLacks(start: DecidedSlot, lacked: readonly string[]): void {
    const { members, names, reachesGiven } = this.#closureOf(start);
    for (const { slot, bundle } of members) this.#escape(slot, slot.widening(bundle, names));
    for (const slot of reachesGiven ? lacked : []) {
      this.premises.push(this.scope.names.given(slot) ? { kind: "exact" } : { kind: "lacks", slot });
    }
  }

  stillRoots(premise: Premise & { kind: "root" }): void {
    if (!this.scope.names.self) {
      this.premises.push(premise);
      return;
    }
    const slot = this.scope.memberAt(premise.slot)?.slot;
    if (slot) this.#escape(slot, slot.invited & ~slot.values(premise.among));
  }

  stillExactly(start: DecidedSlot): void {
    const { members, reachesGiven } = this.#closureOf(start);
    for (const { slot, bundle } of members) {
      this.#escape(slot, ~slot.just(bundle.release));
      for (const requirement of this.scope.linksOf(bundle)) this.#escapeBySwitch(requirement);
    }
    if (reachesGiven) this.premises.push({ kind: "exact" });
  }

  #closureOf(start: DecidedSlot): { members: Set<DecidedSlot>; names: Set<string>; reachesGiven: boolean } {
    const closure = { members: new Set([start]), names: new Set<string>(), reachesGiven: false };
    for (const { bundle } of closure.members) {
      for (const { slot } of this.scope.linksOf(bundle)) {
        closure.names.add(slot);
        const next = this.#step(slot);
        if ("domain" in next) closure.reachesGiven = true;
        else closure.members.add(next);
      }
    }
    return closure;
  }

  /** Where a link of this name leads: to a member of this scope, or out of it to a given node. */
  #step(name: string): DecidedSlot | Sight {
    const member = this.scope.memberAt(name);
    const given = member ? this.scope.names.standIn(name, member.bundle.release) : this.scope.names.given(name);
    if (member && given) {
      this.#escape(member.slot, ~member.slot.just(member.bundle.release));
      this.premises.push(sees(given, exactly(member.bundle.release)));
    }
    const next = given ?? member;
    if (!next) throw new Error(`The link ${name} leads nowhere`);
    return next;
  }

  #escape(slot: Slot, values: ValueSet): void {
    if (values === NOTHING) return;
    this.literals.push([slot, values]);
    this.slots.add(slot.name);
  }

  #escapeBySwitch(requirement: Requirement | undefined): void {
    const toggle = requirement && this.scope.rules.switchOf(requirement);
    if (toggle) this.literals.push(isOff(toggle));
  }
}
