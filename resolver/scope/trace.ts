// Makes the calls to a logger. What there is to tell is worked out in `search/scope-trace.ts`.
import { BundleIdentifier } from "../../bundle/identifier.js";
import type { VersionRange } from "../../bundle/versions/range.js";
import { normalizeVersion } from "../../bundle/versions/version.js";
import type { Budget } from "../model/budget.js";
import type { CandidateCache } from "../model/candidate-cache.js";
import type { Reason } from "../model/fact.js";
import type { DependencyResolutionLogger } from "../model/logger.js";
import type { Goal, Release, ReleaseList, Variant } from "../model/release.js";
import { descending, NOTHING, only, type ValueSet } from "../model/value-set.js";

/** What is asked for, and by whom, as a logger is told. */
interface VisitSubject {
  readonly name: BundleIdentifier;
  readonly context: unknown;
  readonly range: string;
  readonly dependent: BundleIdentifier | undefined;
}

/** For each list, the releases of which the logger has heard why they are left. */
type Told = Map<ReleaseList, ValueSet>;

/** The logger of one resolution. The time that it takes does not count as search, so it causes no time-out. */
export class Trace {
  /** Set if the root is a spec. Each version that is tried for it has a visit of its own, and they tell no release twice. */
  #root: { readonly range: VersionRange; readonly told: Told } | undefined;

  constructor(
    private readonly logger: DependencyResolutionLogger,
    private readonly candidates: CandidateCache,
    private readonly budget: Budget,
  ) {}

  get rootRange(): VersionRange | undefined {
    return this.#root?.range;
  }

  noteRootRange(range: VersionRange): void {
    this.#root = { range, told: new Map() };
  }

  enter(goal: Goal): Visit {
    return this.#visit(this.#subjectOf(goal));
  }

  /** Enters the owner of a scope. The root has no dependent. */
  enterOwner({ name, release }: Variant, dependent: Variant | undefined): Visit {
    const root = dependent ? undefined : this.#root;
    const subject = {
      name: BundleIdentifier.of(name),
      context: release.list.context,
      range: root?.range.text ?? release.version,
      dependent: dependent?.release.id,
    };
    return this.#visit(subject, root?.told);
  }

  /** A spec that the caller asked for matches nothing, so no search starts. */
  unmatched(name: string, range: VersionRange, list: ReleaseList | undefined, dependent?: BundleIdentifier): void {
    const context = this.candidates.rootContext;
    const visit = this.#visit({ name: BundleIdentifier.of(name), context, range: range.text, dependent });
    if (list) visit.mismatch(list, list.index.all);
    visit.exit();
  }

  /** The scope has this release under the goal's name, whether it fits or not. */
  pinned(goal: Goal, release: Release): void {
    this.budget.without(() => {
      const { name, context, range, dependent } = this.#subjectOf(goal);
      const pinned = [release.id, release.list.context, dependent] as const;
      if (release.meets(goal.requirement)) this.logger.dependencyFoundPinned?.(name, context, ...pinned);
      else this.logger.dependencyVersionRangeMismatchForPinnedBundle?.(name, context, range, ...pinned);
    });
  }

  #subjectOf({ dependent, requirement }: Goal): VisitSubject {
    return {
      name: BundleIdentifier.of(requirement.name),
      context: this.candidates.contextOf(dependent, requirement),
      range: requirement.spec,
      dependent: dependent.release.id,
    };
  }

  #visit(subject: VisitSubject, told: Told = new Map()): Visit {
    this.budget.without(() => this.logger.enter?.(subject.name, subject.context, subject.dependent));
    return new Visit(this.logger, this.budget, subject, told);
  }
}

/** A name from its `enter` to its `exit`. It tells once why a release is left, unless that is tried again. */
export class Visit {
  #trying: Release | undefined;

  constructor(
    private readonly logger: DependencyResolutionLogger,
    private readonly budget: Budget,
    private readonly subject: VisitSubject,
    private readonly told: Told,
  ) {}

  /** The release for which the logger has heard `enterVersion`, and no `exitVersion` yet. */
  get trying(): Release | undefined {
    return this.#trying;
  }

  enterVersion(release: Release): void {
    const { list, position } = release;
    this.#trying = release;
    this.told.set(list, (this.told.get(list) ?? NOTHING) & ~only(position));
    this.budget.without(() => this.logger.enterVersion?.(release.id, list.context, this.subject.dependent));
  }

  exitVersion(): void {
    const release = this.#trying;
    if (!release) return;
    this.#trying = undefined;
    this.budget.without(() => this.logger.exitVersion?.(release.id, release.list.context, this.subject.dependent));
  }

  /** Gives up the name, whose only release to tell of is this one. */
  drop({ list, position }: Release, why: () => Reason): void {
    this.reject(list, only(position), why);
    this.exit();
  }

  exit(match?: Release): void {
    const { name, context, dependent } = this.subject;
    this.exitVersion();
    this.budget.without(() => this.logger.exit?.(name, context, match?.id, match?.list.context, dependent));
  }

  untold(list: ReleaseList, positions: ValueSet): ValueSet {
    return positions & ~(this.told.get(list) ?? NOTHING);
  }

  /** Returns those that were not told before. */
  markTold(list: ReleaseList, positions: ValueSet): ValueSet {
    const fresh = this.untold(list, positions);
    this.told.set(list, (this.told.get(list) ?? NOTHING) | fresh);
    return fresh;
  }

  mismatch(list: ReleaseList, positions: ValueSet): void {
    const { name, context, range, dependent } = this.subject;
    const fresh = this.markTold(list, positions);
    if (fresh === NOTHING || !this.logger.dependencyVersionRangeMismatch) return;
    this.budget.without(() => {
      for (const candidate of identifiersOf(list, fresh)) {
        this.logger.dependencyVersionRangeMismatch?.(name, context, range, candidate, list.context, dependent);
      }
    });
  }

  /** `why` is called only if the logger listens. */
  reject(list: ReleaseList, positions: ValueSet, why: () => Reason): void {
    const { name, context, dependent } = this.subject;
    const fresh = this.markTold(list, positions);
    if (fresh === NOTHING || !this.logger.dependencyVersionRejected) return;
    this.budget.without(() => {
      const reason = why();
      for (const candidate of identifiersOf(list, fresh)) {
        this.logger.dependencyVersionRejected?.(name, context, reason, candidate, list.context, dependent);
      }
    });
  }
}

/** Newest first, and without reading their manifests. A misspelled version has no identifier. */
function identifiersOf({ name, index }: ReleaseList, positions: ValueSet): BundleIdentifier[] {
  return [...descending(positions)]
    .flatMap((position) => normalizeVersion(index.versions[position] ?? "") ?? [])
    .map((version) => BundleIdentifier.of(name, version));
}
