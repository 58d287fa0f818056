import { isPeer } from "../../bundle/dependency.js";
import type { Release, Variant } from "../model/release.js";
import type { Requirement } from "../model/requirement.js";
import { NOTHING, span, type ValueSet } from "../model/value-set.js";
import type { Cause } from "../scope/cause.js";
import type { Namespace } from "../scope/namespace.js";
import type { Rules } from "../scope/rules.js";
import type { SlotVariable } from "../scope/slot.js";
import { causesOf, type Solver } from "../solver/solver.js";

/** A release that the search looked into. */
interface Trial {
  readonly variant: Variant;
  /** The older releases that were still untried then. */
  readonly older: ValueSet;
}

/** One range of one peer, with the tried releases that declare it and have not capped their older ones yet. */
interface Ceiling {
  readonly peer: Requirement;
  readonly trials: Set<Trial>;
}

interface History {
  readonly last: Trial;
  readonly ceilings: Map<string, Ceiling>;
}

/**
 * The rule that stepping back lifts no ceiling. When a release is refused because a peer is newer than its range, the
 * older releases inherit that upper limit. Otherwise the answer would be the last release that forgot to state its limit.
 */
export class Ceilings {
  readonly #histories = new Map<SlotVariable, History>();

  constructor(
    private readonly names: Namespace,
    private readonly rules: Rules,
    private readonly solver: Solver<Cause>,
  ) {}

  noteTrial(slot: SlotVariable, variant: Variant): void {
    const { list, position } = variant.release;
    const peers = variant.requirements.filter((peer) => isPeer(peer) && !this.rules.isWaived(variant, peer));
    if (peers.length === 0) return;
    const older = slot.values((each) => (each === list ? span(0, position) : NOTHING)) & this.rules.untried(slot);
    if (older === NOTHING) return;
    const trial = { variant, older };
    const ceilings = this.#histories.get(slot)?.ceilings ?? new Map<string, Ceiling>();
    this.#histories.set(slot, { last: trial, ceilings });
    for (const peer of peers) {
      const ceiling = ceilings.get(keyOf(peer)) ?? { peer, trials: new Set() };
      ceilings.set(keyOf(peer), ceiling);
      ceiling.trials.add(trial);
    }
  }

  /** Before a step back, states a ceiling if a peer is sure to be too new for the last release tried. True if it did. */
  beforeSteppingBack(slot: SlotVariable): boolean {
    const { last, ceilings } = this.#histories.get(slot) ?? {};
    if (!last || (slot.possible & slot.just(last.variant.release)) !== NOTHING) return false;
    return last.variant.requirements.some((peer) => {
      const ceiling = ceilings?.get(keyOf(peer));
      return ceiling?.trials.has(last) && this.#mustBeTooNew(peer) && this.#state(slot, ceiling, last);
    });
  }

  /**
   * After the last decision, states a ceiling if a peer turned out too new for a release that it ruled out. True if it
   * did.
   */
  afterDeciding(slot: SlotVariable, open: ValueSet, releaseAt: (name: string) => Release | undefined): boolean {
    for (const ceiling of this.#histories.get(slot)?.ceilings.values() ?? []) {
      const { peer, trials } = ceiling;
      for (const trial of isTooNew(releaseAt(peer.slot), peer) ? trials : []) {
        const { release } = trial.variant;
        const steppedBack = (trial.older & slot.possible) !== NOTHING && (open & slot.just(release)) === NOTHING;
        if (steppedBack && this.#isBlamed(slot, release, peer)) return this.#state(slot, ceiling, trial);
      }
    }
    return false;
  }

  #mustBeTooNew(peer: Requirement): boolean {
    const [fixed, target] = [this.names.givenUnlessHidden(peer.slot), this.names.opened(peer.slot)];
    if (fixed || !target) return isTooNew(fixed?.domain.variant.release, peer);
    return (target.possible & ~target.values((list) => list.tooNewFor(peer))) === NOTHING;
  }

  #isBlamed(slot: SlotVariable, refused: Release, peer: Requirement): boolean {
    const { clauses } = this.solver.whyExcluded(slot, slot.just(refused));
    return causesOf(clauses).some(
      (cause) =>
        cause.kind === "needs" && cause.dependent.release.list === refused.list && cause.requirement.slot === peer.slot,
    );
  }

  #state(slot: SlotVariable, { peer, trials }: Ceiling, trial: Trial): true {
    trials.delete(trial);
    this.rules.stateCeiling(trial.variant, peer, slot, trial.older);
    return true;
  }
}

function keyOf({ slot, spec }: Requirement): string {
  return `${slot} ${spec}`;
}

function isTooNew(release: Release | undefined, peer: Requirement): boolean {
  return release?.isIn(release.list.tooNewFor(peer)) ?? false;
}
