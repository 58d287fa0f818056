import { BundleIdentifier } from "../../bundle/identifier.js";
import type { CandidateCache } from "../model/candidate-cache.js";
import type { DependencyResolutionLogger } from "../model/logger.js";
import type { Goal, Release, ReleaseList, Variant } from "../model/release.js";
import { descending, highest, NOTHING, span } from "../model/value-set.js";

/** A name for which the logger has heard `enter`, and no `exit` yet. */
interface OpenName {
  readonly name: BundleIdentifier;
  readonly context: unknown;
  /** How many decisions stood when it was entered. */
  readonly level: number;
  trying?: Release | undefined;
}

/** Tells a logger of one scope's decisions, and keeps the calls nested when the solver jumps back. */
export class Trace {
  readonly #visits: OpenName[] = [];

  constructor(
    private readonly logger: DependencyResolutionLogger,
    private readonly candidates: CandidateCache,
  ) {}

  start(owner: Variant): void {
    const { release } = owner;
    this.#try(this.#enter(BundleIdentifier.of(owner.name), release.list.context, -1), release);
  }

  trying(level: number, goal: Goal, release: Release): void {
    let visit = this.#visits.at(-1);
    if (visit?.level !== level) {
      visit = this.#enter(...this.#asked(goal), level);
      this.#passBy(goal, release.list);
    }
    if (visit.trying !== release) this.#try(visit, release);
  }

  /** The scope already has a release under the goal's name. */
  pinned(goal: Goal, release: Release): void {
    const [name, context] = this.#asked(goal);
    const { id, list } = release;
    const { spec } = goal.requirement;
    if (release.meets(goal.requirement)) this.logger.dependencyFoundPinned?.(name, context, id, list.context);
    else this.logger.dependencyVersionRangeMismatchForPinnedBundle?.(name, context, spec, id, list.context);
  }

  /** No release is within the goal's range, so there is nothing to try. */
  lacking(goal: Goal, list: ReleaseList | undefined): void {
    this.#enter(...this.#asked(goal), Infinity);
    if (list) this.#passBy(goal, list);
    this.#exit(false);
  }

  backjump(level: number): void {
    while ((this.#visits.at(-1)?.level ?? -1) > level) this.#exit(false);
    const retried = this.#visits.at(-1);
    if (retried?.level === level) this.#try(retried, undefined);
  }

  finish(solved: boolean): void {
    while (this.#visits.length > 0) this.#exit(solved);
  }

  #asked({ dependent, requirement }: Goal): [BundleIdentifier, unknown] {
    return [BundleIdentifier.of(requirement.name), this.candidates.contextOf(dependent, requirement)];
  }

  #passBy(goal: Goal, list: ReleaseList): void {
    const { versions, prereleases } = list.index;
    const newer = span((highest(list.offeredFor(goal.requirement)) ?? -1) + 1, versions.length) & ~prereleases;
    for (const position of descending(this.logger.dependencyVersionRangeMismatch ? newer : NOTHING)) {
      const candidate = BundleIdentifier.of(list.name, versions[position]);
      this.logger.dependencyVersionRangeMismatch?.(
        ...this.#asked(goal),
        goal.requirement.spec,
        candidate,
        list.context,
      );
    }
  }

  #enter(name: BundleIdentifier, context: unknown, level: number): OpenName {
    const visit = { name, context, level };
    this.#visits.push(visit);
    this.logger.enter?.(name, context);
    return visit;
  }

  #try(visit: OpenName, release: Release | undefined): void {
    if (visit.trying) this.logger.exitVersion?.(visit.trying.id, visit.trying.list.context);
    visit.trying = release;
    if (release) this.logger.enterVersion?.(release.id, release.list.context);
  }

  #exit(matched: boolean): void {
    const visit = this.#visits.pop();
    if (!visit) return;
    const match = matched ? visit.trying : undefined;
    this.#try(visit, undefined);
    this.logger.exit?.(visit.name, visit.context, match?.id, match?.list.context);
  }
}
