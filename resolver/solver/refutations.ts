import { stronglyConnected } from "../model/graph.js";
import type { ValueSet } from "../model/value-set.js";
import { type Clause, falsifierOf, type Literal, type Narrowing } from "./clause.js";

/** The proof that a step of the trail left a variable none of some values. It says nothing new, so it has no literals. */
interface Inference<Cause> extends Clause<Cause> {
  readonly step: Narrowing<Cause>;
  readonly values: ValueSet;
  follows?: Clause<Cause>[];
  restsOnDecision?: boolean;
}

/**
 * Lets a solver go on after a conflict that no decision is to blame for, so that one search finds many of those. The
 * clause that broke is set aside. What the solver then arrives at is no solution, but each proof holds.
 */
export class Refutations<Cause> {
  /** Each follows from clauses that cannot all hold. They share the steps that they have in common. */
  readonly proofs: Clause<Cause>[] = [];
  readonly setAside = new Set<Clause<Cause>>();
  readonly #inferences = new Map<Narrowing<Cause>, Map<ValueSet, Inference<Cause>>>();

  add(conflict: Clause<Cause>, proof: Clause<Cause>): void {
    this.setAside.add(conflict);
    this.proofs.push(proof);
  }

  /** Undefined if a decision has a part in the conflict. */
  proofOf(conflict: Clause<Cause>): Clause<Cause> | undefined {
    const grounds = this.#refuting(conflict.literals);
    const unproven = (inference: Inference<Cause>): Inference<Cause>[] =>
      inference.restsOnDecision === undefined ? this.#groundsOf(inference) : [];
    for (const inference of stronglyConnected(grounds, unproven).flat()) {
      if (inference.restsOnDecision !== undefined) continue;
      const [{ reason }, earlier] = [inference.step, this.#groundsOf(inference)];
      inference.restsOnDecision = !reason || earlier.some((each) => each.restsOnDecision);
      if (reason) inference.follows = [reason, ...earlier];
    }
    return grounds.some((each) => each.restsOnDecision) ? undefined : { literals: [], follows: [conflict, ...grounds] };
  }

  #groundsOf({ step: { variable, kept, reason }, values }: Inference<Cause>): Inference<Cause>[] {
    if (!reason) return [];
    return this.#refuting([[variable, values & kept], ...reason.literals.filter(([other]) => other !== variable)]);
  }

  #refuting(literals: readonly Literal<Cause>[]): Inference<Cause>[] {
    return literals.flatMap((literal) => {
      const [, values] = literal;
      const step = values ? falsifierOf(literal) : undefined;
      if (!step) return [];
      const known = this.#inferences.get(step) ?? new Map<ValueSet, Inference<Cause>>();
      const inference = known.get(values) ?? { literals: [], step, values };
      this.#inferences.set(step, known.set(values, inference));
      return inference;
    });
  }
}
