import { preferenceOver, reasonOnDemand, remarkOf } from "../explain/reasons.js";
import type { Reason } from "../model/fact.js";
import type { Pick } from "../model/preferences.js";
import type { Goal, Release, ReleaseList, Variant } from "../model/release.js";
import type { Requirement } from "../model/requirement.js";
import { descending, NOTHING, only, span, type ValueSet } from "../model/value-set.js";
import type { Cause, Conflict } from "../scope/cause.js";
import type { Problem, SearchContext, Solution } from "../scope/problem.js";
import { ON, type Switch } from "../scope/rules.js";
import { ABSENT, type SlotVariable } from "../scope/slot.js";
import type { Trace, Visit } from "../scope/trace.js";
import type { Clause, Variable } from "../solver/clause.js";
import { causesOf } from "../solver/solver.js";
import type { Assignment } from "./assignment.js";

/** A slot for which the logger has heard `enter`, and no `exit` yet. */
interface OpenSlot {
  readonly visit: Visit;
  readonly goal: Goal;
  readonly slot: SlotVariable;
  /** How many decisions stood when it was entered. */
  readonly level: number;
}

/** A conflict in which a slot had a part. */
interface SlotConflict {
  readonly reason: Reason;
  /** Whether no other release of the slot would have done better. */
  readonly isExhausted: boolean;
}

const SET_ASIDE = "It is set aside, to look for further clashes.";

/**
 * Tells a logger of one scope's decisions, and why each release is left. It keeps the calls nested when the solver jumps
 * back. It only reads the search, and asks the source for nothing that the search did not.
 */
export class ScopeTrace {
  readonly #owner: Visit;
  readonly #open: OpenSlot[] = [];
  /** What the solver has learned from conflicts since the logger last heard of one. */
  #learned: Clause<Cause>[] = [];

  constructor(
    private readonly trace: Trace,
    private readonly problem: Problem,
    private readonly context: SearchContext,
  ) {
    const { owner, dependent } = problem;
    this.#owner = trace.enterOwner(owner, dependent);
    if (!dependent) this.#passOverRoots(owner.release);
    this.#owner.enterVersion(owner.release);
  }

  readonly onLearned = (clause: Clause<Cause>): void => {
    this.#learned.push(clause);
  };

  trying(state: Assignment, goal: Goal, slot: SlotVariable, pick: Pick): void {
    const { level } = state.solver;
    let last = this.#open.at(-1);
    // A survey goes on to the next goal where no release is left for one.
    if (last?.level === level && last.goal !== goal) {
      this.#exitSlot((open) => this.#leave(state, open, remarkOf(SET_ASIDE)));
      last = undefined;
    }
    if (last?.level !== level) this.#open.push((last = { visit: this.trace.enter(goal), goal, slot, level }));

    const { visit } = last;
    const former = visit.trying;
    if (former === pick.release) return;
    if (former) this.#passOver(state, last, former.list, only(former.position), pick);
    visit.exitVersion();

    const { list, position } = pick.release;
    // Every other release is excluded where an earlier pass has settled on one, and that pass told why.
    const isSettled = this.problem.settled?.required.get(slot.name) === pick.release;
    for (const each of slot.lists) {
      const newer = each === list ? span(position + 1, list.index.versions.length) : NOTHING;
      const excluded = isSettled ? NOTHING : slot.positions(slot.offered & ~slot.possible, each);
      const inRange = each.offeredFor(goal.requirement);
      visit.mismatch(each, newer & ~inRange);
      // An older release might have gone first, as a locked one does.
      this.#passOver(state, last, each, (newer | excluded) & inRange, pick);
    }
    visit.enterVersion(pick.release);
  }

  /** The scope already has a release under the goal's name. */
  pinned(goal: Goal, release: Release): void {
    this.trace.pinned(goal, release);
  }

  /** A requirement that cannot be met never reaches the agenda, so the logger hears of it when its bundle is looked into. */
  async lookInto(state: Assignment, dependent: Variant, requirements: readonly Requirement[]): Promise<void> {
    for (const requirement of requirements) {
      const goal = { dependent, requirement };
      const pinned = state.releaseAt(requirement.slot);
      const slot = state.names.opened(requirement.slot);
      const isPresent = slot && (slot.possible & ABSENT) === NOTHING;
      const mustFit = requirement.need === "required" || (requirement.need === "if-present" && isPresent);
      if (pinned) this.#checkPinned(state, goal, pinned);
      else if (slot && mustFit) await this.#checkUndecided(state, goal, slot);
    }
  }

  /** The optional dependency cannot be had. */
  omitted(state: Assignment, goal: Goal, toggle: Switch): void {
    const pinned = state.releaseAt(goal.requirement.slot);
    if (pinned && !pinned.meets(goal.requirement)) {
      this.pinned(goal, pinned);
      return;
    }
    const visit = this.trace.enter(goal);
    const lists = pinned ? [pinned.list] : (state.names.opened(goal.requirement.slot)?.lists ?? []);
    this.#leaveAll(visit, goal, lists, () => this.#whyExcluded(state, toggle, only(ON)));
    visit.exit();
  }

  backjump(state: Assignment): void {
    const { level } = state.solver;
    const takenBack = remarkOf("It is taken back for now, as the search returns to an earlier choice.");
    const conflicts = this.#conflicts();
    while ((this.#open.at(-1)?.level ?? -1) > level) {
      this.#exitSlot((open) => this.#giveUp(state, open, conflicts, takenBack));
    }
    const retried = this.#open.at(-1);
    if (retried?.level !== level) return;
    this.#leave(state, retried, conflicts.get(retried.slot)?.reason ?? takenBack);
    retried.visit.exitVersion();
  }

  /** There is no outcome if the scope has to start again. */
  finish(state: Assignment, outcome: Solution | Conflict | undefined): void {
    if (!outcome) this.interrupted("The scope starts again, as a dependency has brought in more versions of a name.");
    else if ("causes" in outcome) this.failed(outcome);
    else this.#solved(state);
  }

  #solved(state: Assignment): void {
    const taken = this.#open.flatMap(({ slot }) => state.decidedAt(slot.name)?.variant ?? []);
    for (const dependent of [this.problem.owner, ...taken]) {
      // An optional peer is never a goal, yet it is linked if the scope has its name.
      for (const requirement of dependent.requirements) {
        const isLinkedHere = requirement.need === "if-present" && dependent !== this.problem.domain?.variant;
        const pinned = isLinkedHere ? state.releaseAt(requirement.slot) : undefined;
        if (pinned) this.pinned({ dependent, requirement }, pinned);
      }
    }
    for (let open; (open = this.#open.pop());) {
      const match = state.releaseAt(open.slot.name);
      if (!match) this.#leave(state, open, remarkOf(SET_ASIDE));
      open.visit.exit(match);
    }
    this.#owner.exit(this.problem.owner.release);
  }

  failed({ causes }: Conflict): void {
    const { release } = this.problem.owner;
    const takenBack = remarkOf(`It is taken back, as the dependencies of ${release.id.toString()} cannot be resolved.`);
    const conflicts = this.#conflicts();
    while (this.#open.length > 0) this.#exitSlot((open) => this.#giveUp(undefined, open, conflicts, takenBack));

    this.#owner.reject(release.list, only(release.position), () => reasonOnDemand(() => ({ causes, chosen: [] })));
    this.#owner.exitVersion();
    const range = this.problem.dependent ? undefined : this.trace.rootRange;
    const isLastRoot =
      range && this.#owner.untold(release.list, release.list.offeredFor({ ranges: [range] })) === NOTHING;
    if (isLastRoot) this.#owner.mismatch(release.list, release.list.index.all);
    this.#owner.exit();
  }

  /** The search of this scope ends with neither an answer nor a proof. */
  interrupted(why: string): void {
    const reason = remarkOf(why);
    while (this.#open.length > 0) this.#exitSlot((open) => this.#leave(undefined, open, reason));
    this.#owner.drop(this.problem.owner.release, () => reason);
  }

  /** The newer versions of a root that is a spec. Those that went before this one were told when they failed. */
  #passOverRoots(root: Release): void {
    const { list, position } = root;
    const range = this.trace.rootRange;
    const pick = range && this.context.preferences.pick(list, only(position));
    if (!range || !pick) return;
    const newer = span(position + 1, list.index.versions.length);
    this.#owner.mismatch(list, newer & ~list.offeredFor({ ranges: [range] }));
    this.#outranked(this.#owner, list, newer, pick);
  }

  /** Tells why these releases are not the pick. Those that one step of the solver took away share their reason. */
  #passOver(state: Assignment, { visit, slot }: OpenSlot, list: ReleaseList, positions: ValueSet, pick: Pick): void {
    for (const { left, reason } of slot.narrowings) {
      const lost = visit.untold(list, positions & ~slot.positions(left, list));
      // A release that is borrowed from another scope excludes the rest, yet that is only a preference.
      const isBorrowing = reason?.cause?.kind === "bookkeeping" && !reason.cause.settled;
      if (isBorrowing) break;
      visit.reject(list, lost, () => this.#whyExcluded(state, slot, slot.valuesAt(list, lost)));
    }
    this.#outranked(visit, list, positions, pick);
  }

  #outranked(visit: Visit, list: ReleaseList, positions: ValueSet, pick: Pick): void {
    for (const position of descending(visit.untold(list, positions))) {
      visit.reject(list, only(position), () =>
        remarkOf(preferenceOver(list.index.versions[position] ?? "", pick, () => list.ifRead(position))),
      );
    }
  }

  #checkPinned(state: Assignment, goal: Goal, pinned: Release): void {
    const { dependent, requirement } = goal;
    if (pinned.meets(requirement)) return;
    this.pinned(goal, pinned);
    const isFatal =
      requirement.need !== "optional" && !requirement.tolerated && !state.rules.isWaived(dependent, requirement);
    const { list, position } = dependent.release;
    if (isFatal && dependent !== this.problem.owner) this.#open.at(-1)?.visit.markTold(list, only(position));
  }

  /** Tells of a name that is not decided yet, if none of the releases that it can still take is in range. */
  async #checkUndecided(state: Assignment, goal: Goal, slot: SlotVariable): Promise<void> {
    const { dependent, requirement } = goal;
    const left = slot.possible & slot.offered;
    if ((left & slot.values((list) => list.acceptedBy(requirement))) !== NOTHING) return;
    const isOnlyOne = left !== NOTHING && (left & (left - 1n)) === NOTHING;
    const [sole] = isOnlyOne ? slot.releases(left) : [];
    if (sole) {
      this.pinned(goal, sole);
      return;
    }

    // The search looks up nothing for an optional peer, nor for a name in which only the owner has a say.
    const hasSay = !state.names.isClosed(slot.name) || dependent === this.problem.owner;
    const isAsked = hasSay && requirement.need === "required";
    const asked = isAsked ? await this.context.candidates.listFor(dependent, requirement) : undefined;
    const visit = this.trace.enter(goal);
    for (const list of asked ? [asked] : slot.lists) {
      const isLacking = list.offeredFor(requirement) === NOTHING;
      visit.mismatch(list, isLacking ? list.index.all : slot.positions(left, list));
    }
    visit.exit();
  }

  /** For each variable that had a part in a conflict, what the solver learned from the last such. */
  #conflicts(): Map<Variable<Cause>, SlotConflict> {
    const conflicts = new Map<Variable<Cause>, SlotConflict>();
    for (const learned of this.#learned) {
      const blamed = new Set(learned.literals.map(([variable]) => variable));
      const chosen = this.#open.flatMap(({ slot, visit }) => (blamed.has(slot) ? (visit.trying ?? []) : []));
      const reason = reasonOnDemand(() => ({ causes: causesOf([learned]), chosen }));
      for (const [variable] of learned.follows?.flatMap(({ literals }) => literals) ?? []) {
        conflicts.set(variable, { reason, isExhausted: !blamed.has(variable) });
      }
    }
    this.#learned = [];
    return conflicts;
  }

  #giveUp(
    state: Assignment | undefined,
    open: OpenSlot,
    conflicts: ReadonlyMap<Variable<Cause>, SlotConflict>,
    takenBack: Reason,
  ): void {
    const { visit, goal, slot } = open;
    const conflict = conflicts.get(slot);
    this.#leave(state, open, conflict?.reason ?? takenBack);
    visit.exitVersion();
    if (conflict?.isExhausted) this.#leaveAll(visit, goal, slot.lists, () => conflict.reason);
  }

  /** Tells why the release that is being tried is left: what excludes it in this state, or else the given reason. */
  #leave(state: Assignment | undefined, { visit, slot }: OpenSlot, otherwise: Reason): void {
    if (!visit.trying) return;
    const { list, position } = visit.trying;
    const value = slot.just(visit.trying);
    const isExcluded = state && (slot.possible & value) === NOTHING;
    visit.reject(list, only(position), () => (isExcluded ? this.#whyExcluded(state, slot, value) : otherwise));
  }

  #leaveAll(visit: Visit, { requirement }: Goal, lists: readonly ReleaseList[], why: () => Reason): void {
    for (const list of lists) {
      visit.reject(list, list.offeredFor(requirement), why);
      visit.mismatch(list, list.index.all);
    }
  }

  #exitSlot(tellWhy: (open: OpenSlot) => void): void {
    const open = this.#open.pop();
    if (!open) return;
    tellWhy(open);
    open.visit.exit();
  }

  #whyExcluded(state: Assignment, variable: Variable<Cause>, values: ValueSet): Reason {
    return reasonOnDemand(state.obstacleTo(variable, values));
  }
}
