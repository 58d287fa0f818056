// Conflict-driven clause learning over variables with many values, as in PubGrub. It knows nothing of bundles:
// its caller states clauses as it discovers them, and makes every decision.
import { breadthFirst } from "../model/graph.js";
import { EVERYTHING, NOTHING, only, type ValueSet } from "../model/value-set.js";
import {
  type Clause,
  falsifierOf,
  isFalse,
  isTrue,
  type Literal,
  type Narrowing,
  Resolvent,
  type Variable,
} from "./clause.js";
import type { Refutations } from "./refutations.js";

/** Why some values are out: the clauses and the decisions that together exclude them. */
export interface Exclusion<Cause> {
  readonly clauses: readonly Clause<Cause>[];
  readonly decisions: readonly Variable<Cause>[];
}

export class Solver<Cause> {
  /** How many decisions stand. */
  level = 0;
  readonly #trail: Narrowing<Cause>[] = [];
  #propagated = 0;
  #unwatched: Clause<Cause>[] = [];
  readonly #unasserted: Clause<Cause>[] = [];

  /** With `refutations`, clauses that cannot all hold do not end the search. Their proof is added there. */
  constructor(readonly refutations?: Refutations<Cause>) {}

  /** States a clause, which takes effect at the next `propagate`. */
  add(literals: Iterable<Literal<Cause>>, cause: Cause): void {
    const merged = new Map<Variable<Cause>, ValueSet>();
    for (const [variable, values] of literals) {
      if (values !== NOTHING) merged.set(variable, (merged.get(variable) ?? NOTHING) | values);
    }
    this.#unwatched.push({ literals: [...merged], cause });
  }

  decide(variable: Variable<Cause>, value: number): void {
    this.level++;
    this.#narrow([variable, only(value)], undefined, false);
  }

  /**
   * Draws every conclusion. On a conflict it learns a clause and jumps back, so `level` may be lower afterwards.
   * Where the clauses cannot all hold, it returns the causes of some that already cannot.
   */
  propagate(onLearned?: (clause: Clause<Cause>) => void): Cause[] | undefined {
    for (let conflict = this.#findConflict(); conflict; conflict = this.#findConflict()) {
      const proof = this.refutations?.proofOf(conflict);
      const [learned, level, latest] = proof ? [proof, 0, 0] : learnFrom(conflict);
      onLearned?.(learned);
      if (learned.literals.length === 0) {
        if (!this.refutations) return causesOf([learned]);
        this.refutations.add(conflict, learned);
        continue;
      }
      this.#watch(learned);
      // With many conflicts ahead, a long jump for each would make the same decisions over and over.
      this.backjump(this.refutations ? latest - 1 : level);
      this.#unasserted.push(learned);
    }
    return undefined;
  }

  backjump(level: number): void {
    for (let step = this.#trail.at(-1); step && step.level > level; step = this.#trail.at(-1)) {
      const { variable, redoAfterBackjump, reason } = step;
      this.#trail.pop();
      variable.narrowings.pop();
      variable.possible = variable.narrowings.at(-1)?.left ?? EVERYTHING;
      if (redoAfterBackjump && reason) this.#unasserted.push(reason);
    }
    this.level = level;
    this.#propagated = Math.min(this.#propagated, this.#trail.length);
  }

  /** `values` must be ones that are no longer possible. */
  whyExcluded(variable: Variable<Cause>, values: ValueSet): Exclusion<Cause> {
    const resolvent = new Resolvent([[variable, values]]);
    const reasons: Clause<Cause>[] = [];
    const decisions: Variable<Cause>[] = [];
    for (let [step] = resolvent.lastFalsifiers(); step; [step] = resolvent.lastFalsifiers()) {
      if (step.reason) reasons.push(step.reason);
      else decisions.push(step.variable);
      resolvent.resolveAway(step);
    }
    return { clauses: reasons.reverse(), decisions };
  }

  #findConflict(): Clause<Cause> | undefined {
    for (const clause of this.#unwatched.reverse()) {
      this.#watch(clause);
      this.#unasserted.push(clause);
    }
    this.#unwatched = [];
    for (let clause = this.#unasserted.pop(); clause; clause = this.#unasserted.pop()) {
      const [open, another] = clause.literals.filter((literal) => !isFalse(literal));
      if (!open && !this.refutations?.setAside.has(clause)) return clause;
      if (open && !another) this.#narrow(open, clause, this.level > 0);
    }
    for (let step = this.#trail[this.#propagated]; step; step = this.#trail[++this.#propagated]) {
      // A later step on the same variable will visit its watchers anyway.
      const conflict = step.variable.narrowings.at(-1) === step ? this.#visitWatchers(step.variable) : undefined;
      if (conflict) return conflict;
    }
    return undefined;
  }

  /** Watches the literals that are not false, or else those that a backjump frees first. */
  #watch(clause: Clause<Cause>): void {
    const { literals } = clause;
    if (literals.length > 2) {
      const times = new Map(literals.map((literal) => [literal, falsifierOf(literal)?.time ?? this.#trail.length]));
      literals.sort((a, b) => (times.get(b) ?? 0) - (times.get(a) ?? 0));
    }
    for (const [variable] of literals.slice(0, 2)) variable.watchers.push(clause);
  }

  /** A clause can only force something once a watched literal turns false and no other can take its place. */
  #visitWatchers(variable: Variable<Cause>): Clause<Cause> | undefined {
    let conflict: Clause<Cause> | undefined;
    variable.watchers = variable.watchers.filter((clause) => {
      const { literals } = clause;
      if (this.refutations?.setAside.has(clause)) return false;
      // A clause that is true before any decision stays true, and needs no watching.
      if (this.level === 0 && literals.some(isTrue)) return false;
      const place = literals[0]?.[0] === variable ? 0 : 1;
      const [watched, other] = [literals[place], literals[1 - place]];
      if (conflict || !watched || !isFalse(watched) || (other && isTrue(other))) return true;
      const spare = literals.findIndex((literal, at) => at > 1 && !isFalse(literal));
      const replacement = literals[spare];
      if (replacement) {
        [literals[place], literals[spare]] = [replacement, watched];
        replacement[0].watchers.push(clause);
        return false;
      }
      if (!other || isFalse(other)) conflict = clause;
      else this.#narrow(other, clause, false);
      return true;
    });
    return conflict;
  }

  #narrow([variable, kept]: Literal<Cause>, reason: Clause<Cause> | undefined, redoAfterBackjump: boolean): void {
    const left = variable.possible & kept;
    if (left === variable.possible) return;
    const step = { variable, kept, left, time: this.#trail.length, level: this.level, reason, redoAfterBackjump };
    variable.possible = left;
    variable.narrowings.push(step);
    this.#trail.push(step);
  }
}

/**
 * Resolves the conflict with its reasons, latest first, until only one literal fell at the latest level. Returns that
 * clause, the level at which it forces that literal, and the latest. With no decision to blame, it comes out empty.
 */
function learnFrom<Cause>(conflict: Clause<Cause>): [learned: Clause<Cause>, level: number, latest: number] {
  const resolvent = new Resolvent(conflict.literals);
  const follows = [conflict];
  for (;;) {
    const [last, { level } = { level: 0 }] = resolvent.lastFalsifiers();
    if (!last?.reason || last.level > level)
      return [{ literals: resolvent.literals, follows }, level, last?.level ?? 0];
    follows.push(last.reason);
    resolvent.resolveAway(last);
  }
}

export function causesOf<Cause>(clauses: Iterable<Clause<Cause>>): Cause[] {
  return [...breadthFirst(clauses, ({ follows = [] }) => follows)].flatMap(({ cause }) => (cause ? [cause] : []));
}
