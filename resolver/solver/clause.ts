import { EVERYTHING, NOTHING, type ValueSet } from "../model/value-set.js";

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
export interface Clause<Cause> {
  readonly literals: Literal<Cause>[];
  readonly cause?: Cause;
  readonly follows?: readonly Clause<Cause>[];
}

/** One step of the trail, which took values from a variable. */
export interface Narrowing<Cause> {
  readonly variable: Variable<Cause>;
  /** The values of the literal that was made to hold. */
  readonly kept: ValueSet;
  /** What was possible afterwards. */
  readonly left: ValueSet;
  /** Its place in the trail. */
  readonly time: number;
  readonly level: number;
  /** Undefined for a decision. */
  readonly reason: Clause<Cause> | undefined;
  /**
   * Whether its reason was added after some decisions. The step may then hold at a lower level too, and is redone
   * after a backjump.
   */
  readonly redoAfterBackjump: boolean;
}

export function isFalse<Cause>([variable, values]: Literal<Cause>): boolean {
  return (variable.possible & values) === NOTHING;
}

export function isTrue<Cause>([variable, values]: Literal<Cause>): boolean {
  return (variable.possible & values) === variable.possible;
}

/** The step at which the literal lost its last value. Undefined if it is not false. */
export function falsifierOf<Cause>([{ narrowings }, values]: Literal<Cause>): Narrowing<Cause> | undefined {
  let [low, high] = [0, narrowings.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (((narrowings[middle]?.left ?? NOTHING) & values) === NOTHING) high = middle;
    else low = middle + 1;
  }
  return narrowings[low];
}

/**
 * A clause that is being learned. All its literals are false, and each step replaces one by the literals that made it
 * false.
 */
export class Resolvent<Cause> {
  readonly #literals = new Map<Variable<Cause>, { values: ValueSet; falsifier: Narrowing<Cause> }>();

  constructor(literals: readonly Literal<Cause>[]) {
    for (const literal of literals) this.#add(literal);
  }

  get literals(): Literal<Cause>[] {
    return Array.from(this.#literals, ([variable, { values }]) => [variable, values]);
  }

  /** The steps that falsified the last and the last but one of its literals. */
  lastFalsifiers(): [last?: Narrowing<Cause>, previous?: Narrowing<Cause>] {
    let [last, previous]: (Narrowing<Cause> | undefined)[] = [];
    for (const { falsifier } of this.#literals.values()) {
      if (!last || falsifier.time > last.time) [last, previous] = [falsifier, last];
      else if (!previous || falsifier.time > previous.time) previous = falsifier;
    }
    return [last, previous];
  }

  resolveAway({ variable, kept, reason }: Narrowing<Cause>): void {
    const values = this.#literals.get(variable)?.values ?? NOTHING;
    this.#literals.delete(variable);
    this.#add([variable, values & kept]);
    for (const literal of reason?.literals ?? []) if (literal[0] !== variable) this.#add(literal);
  }

  #add([variable, more]: Literal<Cause>): void {
    const values = more | (this.#literals.get(variable)?.values ?? NOTHING);
    const falsifier = values === NOTHING ? undefined : falsifierOf([variable, values]);
    if (falsifier) this.#literals.set(variable, { values, falsifier });
  }
}
