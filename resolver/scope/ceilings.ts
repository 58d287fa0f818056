import { isPeer } from "../../bundle/dependency.js";
import type { Requirement } from "../overrides.js";
import type { Bundle, Release } from "../release.js";
import type { Solver } from "../solver/solver.js";
import { NOTHING, span, type ValueSet } from "../solver/value-set.js";
import type { Cause } from "./cause.js";
import type { Names } from "./names.js";
import type { Rules } from "./rules.js";
import { ABSENT, type Slot } from "./slot.js";

/** A release with peers that the search looked into. */
interface Trial {
  readonly bundle: Bundle;
  /** Its peers whose ceiling is not stated yet. */
  readonly peers: Set<Requirement>;
  /** The values that taking next would be a step back from it. */
  readonly older: ValueSet;
}

/**
 * Stepping back lifts no ceiling: when a release is refused because a peer is newer than its range, the older ones are
 * refused with it. Otherwise the answer would be the last release that forgot to state its limit.
 */
export class Ceilings {
  readonly #trials = new Map<Slot, Trial[]>();

  constructor(
    private readonly names: Names,
    private readonly rules: Rules,
    private readonly solver: Solver<Cause>,
  ) {}

  noteTrial(slot: Slot, bundle: Bundle): void {
    const { list, position } = bundle.release;
    const peers = new Set(bundle.requirements.filter((peer) => isPeer(peer) && !this.rules.isWaived(bundle, peer)));
    if (peers.size === 0) return;
    const older = slot.values((each) => (each === list ? span(0, position) : NOTHING)) & this.rules.untried(slot);
    const trial = { bundle, peers, older };
    if (this.#trials.get(slot)?.push(trial) === undefined) this.#trials.set(slot, [trial]);
  }

  /** Before a step back: caps the peers that are bound to be too new for the last release tried. */
  beforeSteppingBack(slot: Slot): boolean {
    const trial = this.#trials.get(slot)?.at(-1);
    if (!trial || (slot.possible & slot.just(trial.bundle.release)) !== NOTHING) return false;
    return this.#state(slot, trial, (peer) => {
      const [fixed, target] = [this.names.fixed(peer.slot), this.names.opened(peer.slot)];
      if (fixed) return isTooNew(fixed.domain.bundle.release, peer);
      const tooNew = target?.values((list) => list.tooNewFor(peer)) ?? NOTHING;
      return target !== undefined && (target.possible & (ABSENT | ~tooNew)) === NOTHING;
    });
  }

  /** With every decision made: caps the peers that came out too new, and had a part in a refusal. */
  afterDeciding(slot: Slot, open: ValueSet, releaseAt: (name: string) => Release | undefined): boolean {
    return (this.#trials.get(slot) ?? []).some((trial) => {
      const { release } = trial.bundle;
      if ((trial.older & slot.possible) === NOTHING || (open & slot.just(release)) !== NOTHING) return false;
      const isBlamed = (peer: Requirement): boolean =>
        this.solver
          .whyExcluded(slot, slot.just(release))
          .causes.some(
            (cause) =>
              cause.kind === "needs" &&
              cause.dependent.release.list === release.list &&
              cause.requirement.slot === peer.slot,
          );
      return this.#state(slot, trial, (peer) => isTooNew(releaseAt(peer.slot), peer) && isBlamed(peer));
    });
  }

  /** Returns whether a clause was added. */
  #state(slot: Slot, { bundle, peers, older }: Trial, applies: (peer: Requirement) => boolean): boolean {
    const capped = older === NOTHING ? [] : [...peers].filter(applies);
    for (const peer of capped) {
      peers.delete(peer);
      this.rules.stateCeiling(bundle, peer, slot, older);
    }
    return capped.length > 0;
  }
}

function isTooNew(release: Release | undefined, peer: Requirement): boolean {
  return release?.isIn(release.list.tooNewFor(peer)) ?? false;
}
