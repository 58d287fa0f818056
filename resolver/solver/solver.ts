// Conflict-driven clause learning over variables with many values, as in PubGrub. It knows nothing of bundles:
// its caller states clauses as it discovers them, and makes every decision.
import { breadthFirst } from "../graph.js";
import { EVERYTHING, NOTHING, only, type ValueSet } from "./value-set.js";

export class Variable<Cause> {
  /** The values that the decisions so far leave open. */
  possible: ValueSet = EVERYTHING;
  readonly narrowings: Narrowing<Cause>[] = [];
  /** The clauses that have this variable in one of their first two literals. */
  watchers: Clause<Cause>[] = [];
}

/** "The variable has one of these values." */
export type Literal<Cause> = readonly [variable: Variable<Cause>, values: ValueSet];

/** At least one literal must hold. A stated clause has a cause; a learned one follows from other clauses. */
interface Clause<Cause> {
  readonly literals: Literal<Cause>[];
  readonly cause?: Cause;
  readonly follows?: readonly Clause<Cause>[];
}

/** One step of the trail, which cut a variable down to `kept`. */
interface Narrowing<Cause> {
  readonly variable: Variable<Cause>;
  readonly kept: ValueSet;
  readonly removed: ValueSet;
  readonly level: number;
  /** Undefined for a decision. */
  readonly reason: Clause<Cause> | undefined;
  /** Whether its reason was stated mid-search, and so may hold at a lower level too. */
  readonly late: boolean;
}

/** Why some values are out: the stated clauses and the decisions that together exclude them. */
export interface Exclusion<Cause> {
  readonly causes: readonly Cause[];
  readonly decisions: readonly Variable<Cause>[];
}

export class Solver<Cause> {
  /** How many decisions stand. */
  level = 0;
  readonly #trail: Narrowing<Cause>[] = [];
  #propagated = 0;
  #unwatched: Clause<Cause>[] = [];
  #unasserted: Clause<Cause>[] = [];

  /** States a clause, which takes effect at the next `propagate`. */
  add(literals: Iterable<Literal<Cause>>, cause: Cause): void {
    const merged = new Map<Variable<Cause>, ValueSet>();
    unite(merged, literals);
    this.#unwatched.push({ literals: [...merged], cause });
  }

  decide(variable: Variable<Cause>, value: number): void {
    this.level++;
    this.#narrow(variable, only(value), undefined, false);
  }

  /**
   * Draws every conclusion. On a conflict it learns a clause and jumps back, so `level` may be lower afterwards.
   * Where the clauses cannot all hold, it returns the causes of some that already cannot.
   */
  propagate(): Cause[] | undefined {
    for (let conflict = this.#findConflict(); conflict; conflict = this.#findConflict()) {
      const learned = this.#learnFrom(conflict);
      if (learned.literals.length === 0) return causesOf([learned]);
      sortForWatching(learned);
      const second = learned.literals[1];
      this.backjump(second ? levelFalsified(second) : 0);
      watch(learned);
      this.#unasserted.push(learned);
    }
    return undefined;
  }

  backjump(level: number): void {
    for (let step = this.#trail.at(-1); step && step.level > level; step = this.#trail.at(-1)) {
      this.#trail.pop();
      step.variable.narrowings.pop();
      step.variable.possible |= step.removed;
      if (step.late && step.reason) this.#unasserted.push(step.reason);
    }
    this.level = level;
    this.#propagated = Math.min(this.#propagated, this.#trail.length);
  }

  whyExcluded(variable: Variable<Cause>, values: ValueSet): Exclusion<Cause> {
    const open = new Map([[variable, values]]);
    const reasons: Clause<Cause>[] = [];
    const decisions: Variable<Cause>[] = [];
    for (const step of this.#stepsFalsifying(open)) {
      if (step.reason) reasons.push(step.reason);
      else decisions.push(step.variable);
      resolveAway(open, step);
    }
    return { causes: causesOf(reasons.reverse()), decisions };
  }

  #findConflict(): Clause<Cause> | undefined {
    for (const clause of this.#unwatched.toReversed()) {
      sortForWatching(clause);
      watch(clause);
      this.#unasserted.push(clause);
    }
    this.#unwatched = [];
    for (let clause = this.#unasserted.pop(); clause; clause = this.#unasserted.pop()) {
      const [open, another] = clause.literals.filter((literal) => !isFalse(literal));
      if (!open) return clause;
      if (!another) this.#narrow(open[0], open[1], clause, this.level > 0);
    }
    for (let step = this.#trail[this.#propagated]; step; step = this.#trail[++this.#propagated]) {
      const conflict = this.#visitWatchers(step.variable);
      if (conflict) return conflict;
    }
    return undefined;
  }

  /** A clause can only force something once a watched literal turns false and no other can take its place. */
  #visitWatchers(variable: Variable<Cause>): Clause<Cause> | undefined {
    let conflict: Clause<Cause> | undefined;
    variable.watchers = variable.watchers.filter((clause) => {
      const { literals } = clause;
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
      else this.#narrow(other[0], other[1], clause, false);
      return true;
    });
    return conflict;
  }

  /** Resolves the conflict with its reasons, latest first, until only one literal fell at the latest level. */
  #learnFrom(conflict: Clause<Cause>): Clause<Cause> {
    const open = new Map(conflict.literals);
    const follows = [conflict];
    for (const step of this.#stepsFalsifying(open)) {
      if (!step.reason || (step.level > 0 && fellAlone(open, step))) break;
      follows.push(step.reason);
      resolveAway(open, step);
    }
    return { literals: [...open], follows };
  }

  /** Walks the trail backwards, giving each step that removed one of the values in `open`, which may change. */
  *#stepsFalsifying(open: ReadonlyMap<Variable<Cause>, ValueSet>): Generator<Narrowing<Cause>> {
    for (let at = this.#trail.length - 1, step = this.#trail[at]; step && open.size > 0; step = this.#trail[--at]) {
      const values = open.get(step.variable);
      if (values !== undefined && (values & step.removed) !== NOTHING) yield step;
    }
  }

  #narrow(variable: Variable<Cause>, kept: ValueSet, reason: Clause<Cause> | undefined, late: boolean): void {
    const removed = variable.possible & ~kept;
    if (removed === NOTHING) return;
    const step = { variable, kept, removed, level: this.level, reason, late };
    variable.possible &= kept;
    variable.narrowings.push(step);
    this.#trail.push(step);
  }
}

function isFalse<Cause>([variable, values]: Literal<Cause>): boolean {
  return (variable.possible & values) === NOTHING;
}

function isTrue<Cause>([variable, values]: Literal<Cause>): boolean {
  return (variable.possible & values) === variable.possible;
}

/** The level at which a false literal lost its last value. */
function levelFalsified<Cause>([variable, values]: Literal<Cause>): number {
  return variable.narrowings.findLast(({ removed }) => (removed & values) !== NOTHING)?.level ?? 0;
}

function fellAlone<Cause>(open: ReadonlyMap<Variable<Cause>, ValueSet>, step: Narrowing<Cause>): boolean {
  for (const literal of open) if (literal[0] !== step.variable && levelFalsified(literal) >= step.level) return false;
  return true;
}

/** Puts first the literals that are not false, then those that a backjump frees soonest. */
function sortForWatching<Cause>({ literals }: Clause<Cause>): void {
  if (literals.length < 2) return;
  const ranks = new Map(literals.map((literal) => [literal, isFalse(literal) ? levelFalsified(literal) : 2 ** 31]));
  literals.sort((a, b) => (ranks.get(b) ?? 0) - (ranks.get(a) ?? 0));
}

function watch<Cause>(clause: Clause<Cause>): void {
  for (const [variable] of clause.literals.slice(0, 2)) variable.watchers.push(clause);
}

/** One step of resolution: what `step` removed is accounted for by the other literals of its reason. */
function resolveAway<Cause>(open: Map<Variable<Cause>, ValueSet>, { variable, kept, reason }: Narrowing<Cause>): void {
  const left = (open.get(variable) ?? NOTHING) & kept;
  if (left === NOTHING) open.delete(variable);
  else open.set(variable, left);
  unite(open, reason?.literals.filter(([other]) => other !== variable) ?? []);
}

function unite<Cause>(into: Map<Variable<Cause>, ValueSet>, literals: Iterable<Literal<Cause>>): void {
  for (const [variable, values] of literals) {
    if (values !== NOTHING) into.set(variable, (into.get(variable) ?? NOTHING) | values);
  }
}

function causesOf<Cause>(clauses: Iterable<Clause<Cause>>): Cause[] {
  return [...breadthFirst(clauses, ({ follows = [] }) => follows)].flatMap(({ cause }) => (cause ? [cause] : []));
}
