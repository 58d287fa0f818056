import { isPeer } from "../../bundle/dependency.js";
import { messageOf } from "../../bundle/errors.js";
import type { Pick } from "../model/preferences.js";
import type { Goal, Release, Variant } from "../model/release.js";
import type { Requirement } from "../model/requirement.js";
import { has, NOTHING, type ValueSet } from "../model/value-set.js";
import { type FirstChoice, orderSiblings } from "../npm/sibling-order.js";
import type { Cause, Conflict, Lemma } from "../scope/cause.js";
import { consequenceOf } from "../scope/consequence.js";
import type { PassContext, Problem, Solution } from "../scope/problem.js";
import { ON } from "../scope/rules.js";
import type { SlotOffers, SlotVariable } from "../scope/slot.js";
import type { Clause } from "../solver/clause.js";
import type { Priority } from "./agenda.js";
import { Assignment } from "./assignment.js";
import { ScopeTrace } from "./scope-trace.js";

/** The goals that taking a bundle adds to the agenda. */
type Plan = readonly (readonly [Priority, Goal])[];

/**
 * The search for one problem. It works off the agenda, giving each slot the best release that is still possible.
 * The solver only ever excludes what cannot be part of any solution, so the first solution found is the best one.
 */
export class ScopeSearch {
  readonly #offers = new Map<string, SlotOffers>();
  #assignment: Assignment | undefined;
  #plans = new Map<SlotVariable, Map<Variant, Plan>>();
  #trace: ScopeTrace | undefined;

  constructor(
    private readonly problem: Problem,
    private readonly context: PassContext,
  ) {}

  /** May be called again after new lemmas; what was learned is kept. A failure below the root becomes a lemma. */
  async solve(): Promise<Solution | Conflict> {
    let outcome: Solution | Conflict | undefined;
    while (!outcome) {
      this.#trace = this.context.trace && new ScopeTrace(this.context.trace, this.problem, this.context);
      try {
        outcome = await this.#search((this.#assignment ??= await this.#start()));
      } catch (error) {
        this.#trace?.interrupted(`The search ends here: ${messageOf(error)}`);
        throw error;
      }
      this.#trace?.finish(this.#assignment, outcome);
      if (!outcome) this.#assignment = undefined;
    }
    return outcome;
  }

  /** The proofs of failure that a survey has gone past. */
  get proofs(): readonly Clause<Cause>[] {
    return this.#assignment?.solver.refutations?.proofs ?? [];
  }

  /** Turns a failure into a lemma, unless it is the root's. */
  learn(causes: readonly Cause[]): Lemma | undefined {
    const { domain } = this.problem;
    return domain && this.context.lemmas.derive(domain, causes, (slot) => this.#assignment?.names.given(slot));
  }

  async #start(): Promise<Assignment> {
    const { owner } = this.problem;
    const state = new Assignment(this.problem, this.context, this.#offers);
    this.#plans = new Map();
    this.context.candidates.prefetch(owner);
    await state.rules.stateOwner();
    for (const [priority, goal] of await this.#plan(state, owner, [...state.names.own.values()])) {
      state.agenda.add(priority, goal);
      // One dependency may offer a release that another only accepts, such as a prerelease. So collect offers first.
      const best = priority === "required" ? this.#bestFor(state, goal)?.variant : undefined;
      for (const requirement of best?.publicRequirements ?? []) {
        if (best && requirement.need === "required") await state.rules.offer({ dependent: best, requirement });
      }
    }
    return state;
  }

  /** Undefined if the scope has to start again. */
  async #search(state: Assignment): Promise<Solution | Conflict | undefined> {
    const { solver, agenda, names } = state;
    const { budget } = this.context;
    solver.backjump(0);
    state.unwind();
    while (!names.mustRestart) {
      await budget.step();
      const level = solver.level;
      const causes = solver.propagate(this.#trace?.onLearned);
      if (causes) {
        this.learn(causes);
        return { causes };
      }
      if (solver.level < level) {
        state.unwind();
        this.#trace?.backjump(state);
      }
      const [priority, goal] = agenda.peek() ?? [];
      if (!priority || !goal) {
        const solution = state.conclude();
        if (solution) return solution;
      } else if (priority === "required") await this.#fill(state, goal);
      else await this.#tryOptional(state, priority, goal);
    }
    return undefined;
  }

  /** One step towards a release for the goal's slot: it either states new clauses or decides. */
  async #fill(state: Assignment, goal: Goal): Promise<void> {
    const { names, ceilings, agenda } = state;
    const pinned = state.releaseAt(goal.requirement.slot);
    if (pinned) {
      this.#trace?.pinned(goal, pinned);
      agenda.advance("required");
      return;
    }
    const slot = names.open(goal.requirement.slot);
    if (ceilings.beforeSteppingBack(slot)) return;
    const pick = this.#pick(state, goal, slot, slot.possible & slot.offered);
    if (!pick && this.proofs.length > 0) {
      // A survey has set aside the clause that would have said so.
      agenda.advance("required");
      return;
    }
    if (!pick) throw new Error(`No release is left for ${slot.name}, yet there is no conflict`);
    const variant = slot.variantOf(pick.release);
    this.#trace?.trying(state, goal, slot, pick);
    this.context.budget.countTry(variant.name);

    const plan = names.givenIfRelease(slot.name, pick.release) ? [] : this.#plans.get(slot)?.get(variant);
    if (!plan) return this.#lookInto(state, slot, variant);
    state.decide({ slot, variant, goal, rule: pick.rule, open: slot.possible });
    agenda.advance("required");
    for (const [priority, next] of plan) agenda.add(priority, next);
  }

  async #lookInto(state: Assignment, slot: SlotVariable, variant: Variant): Promise<void> {
    const { candidates, lemmas } = this.context;
    candidates.prefetch(variant);
    await state.rules.stateRelease(slot, variant);
    if (!this.context.ignoresCeilings) state.ceilings.noteTrial(slot, variant);
    const lemma = lemmas.unconditional(variant);
    if (lemma) state.solver.add(...consequenceOf(lemma, { slot, variant }, state));
    const plan = await this.#plan(state, variant, variant.publicRequirements);
    this.#plans.set(slot, (this.#plans.get(slot) ?? new Map<Variant, Plan>()).set(variant, plan));
  }

  /** One step towards taking an optional dependency, or towards giving an optional peer a node from further out. */
  async #tryOptional(state: Assignment, priority: Priority, goal: Goal): Promise<void> {
    const { rules, agenda } = state;
    const { requirement } = goal;
    const borrowed =
      priority === "borrowed" ? (rules.rootReleaseFor(goal) ?? rules.borrowableAt(requirement.slot)) : undefined;
    if (priority === "borrowed" && (!borrowed?.meets(requirement) || state.releaseAt(requirement.slot))) {
      agenda.advance(priority);
      return;
    }
    const toggle = rules.switchOf(borrowed ? requirement.slot : requirement);
    if (!toggle) {
      if (borrowed) rules.stateBorrowing(requirement.slot, borrowed);
      else await rules.stateOptional(goal);
      return;
    }
    if (has(toggle.possible, ON)) {
      state.turnOn(toggle);
      agenda.add("required", goal);
    } else if (!borrowed) this.#trace?.omitted(state, goal, toggle);
    agenda.advance(priority);
  }

  async #plan(state: Assignment, dependent: Variant, requirements: readonly Requirement[]): Promise<Plan> {
    const { withOptional } = this.context;
    if (this.#trace) await this.#trace.lookInto(state, dependent, requirements);
    const firstChoiceOf = (requirement: Requirement): FirstChoice | undefined =>
      this.#bestFor(state, { dependent, requirement });
    const ordered =
      requirements.length < 2
        ? requirements
        : await orderSiblings(requirements, firstChoiceOf, (goal) => this.#forecast(state, goal));
    return ordered.flatMap((requirement): Plan => {
      const goal = { dependent, requirement };
      if (requirement.need === "required") return [["required", goal]];
      if (requirement.need === "optional") return withOptional ? [["optional", goal]] : [];
      return isPeer(requirement) && (this.problem.root ?? this.problem.borrowable) ? [["borrowed", goal]] : [];
    });
  }

  /** What the goal would take if it were the only one. */
  #bestFor(state: Assignment, goal: Goal): FirstChoice | undefined {
    const slot = goal.requirement.need === "required" ? state.names.opened(goal.requirement.slot) : undefined;
    const pick = slot && this.#pick(state, goal, slot, slot.offered);
    return pick && { variant: slot.variantOf(pick.release), isLocked: pick.rule === "locked" };
  }

  /** As `#bestFor`, for a peer whose slot may not be open yet. It leaves the scope as it is. */
  async #forecast(state: Assignment, goal: Goal): Promise<Variant | undefined> {
    const { dependent, requirement } = goal;
    const { candidates, preferences, chosen } = this.context;
    if (state.names.givenUnlessHidden(requirement.slot)) return undefined;
    if (state.names.isClosed(requirement.slot)) return this.#bestFor(state, goal)?.variant;
    const ofRoot = this.problem.root?.get(requirement.slot)?.variant;
    if (ofRoot?.release.meets(requirement)) return ofRoot;
    const list = await candidates.listFor(dependent, requirement);
    const sharing = this.problem.root && { nearest: [], chosen };
    const release = list && preferences.pick(list, list.offeredFor(requirement), goal, sharing)?.release;
    return release?.under(dependent.overrides.within(requirement.slot, release.version));
  }

  /** Of several targets that the lock has for a dependency, the one that it had in this very scope goes first. */
  #lockedFor(goal: Goal, slot: SlotVariable, among: ValueSet): Pick | undefined {
    const { preferences } = this.context;
    const { locked = [] } = goal.requirement;
    const seen = locked.length > 1 ? this.context.locked.nodes.seenBy(this.problem.lockedAs, slot.name) : undefined;
    const here = seen ? among & slot.values((list) => list.addressed([seen.to])) : NOTHING;
    const picksAmong = (values: ValueSet): Pick[] =>
      slot.lists.flatMap((list) => preferences.lockedFor(list, slot.positions(values, list), goal) ?? []);
    return locked.length === 0 ? undefined : (picksAmong(here)[0] ?? picksAmong(among)[0]);
  }

  #rootKeeps(slot: string, release: Release): boolean {
    return release.isIn(release.list.addressed(this.context.rootVariant.requirement(slot)?.locked));
  }

  #pick({ names, rules }: Assignment, goal: Goal, slot: SlotVariable, among: ValueSet): Pick | undefined {
    const { root } = this.problem;
    const { preferences, chosen } = this.context;
    const { requirement } = goal;
    const rootRelease = rules.rootReleaseFor(goal);
    const locked = this.#lockedFor(goal, slot, among);
    // A peer that is locked apart from the root's release stays apart, unless the root's release has moved.
    const followsRoot =
      rootRelease !== undefined &&
      (!locked ||
        rootRelease.isIn(rootRelease.list.addressed(requirement.locked)) ||
        !this.#rootKeeps(requirement.slot, rootRelease));
    if (followsRoot && rootRelease.meets(requirement) && (among & slot.just(rootRelease)) !== NOTHING) {
      return { release: rootRelease, rule: "root" };
    }
    const borrowable = rules.borrowableAt(slot.name);
    if (borrowable && (among & slot.just(borrowable)) !== NOTHING) return { release: borrowable, rule: "shared" };
    if (locked) return locked;

    // If the name is also an optional dependency, prefer a release that suits it, since it may change no version later.
    const optionalEntry = names.own.get(slot.name) ?? this.context.rootVariant.requirement(slot.name);
    const wishes =
      isPeer(requirement) && optionalEntry?.npm && optionalEntry.need === "optional"
        ? [requirement, optionalEntry]
        : [requirement];
    // The owner can import all that its scope adds, so that should suit an optional peer which it was not given.
    const ownersPeer = this.problem.owner.requirement(slot.name);
    if (ownersPeer?.need === "if-present" && !names.own.has(slot.name)) wishes.push(ownersPeer);
    const wished = wishes.reduce((left, wish) => {
      const fitting = left & slot.values((list) => (list.name === wish.name ? list.offeredFor(wish) : NOTHING));
      return fitting === NOTHING ? left : fitting;
    }, among);
    const nearest = [root?.get(slot.name), names.given(slot.name)?.domain].map((node) => node?.variant.release);
    const list = slot.lists.find((each) => slot.positions(wished, each) !== NOTHING);
    return list && preferences.pick(list, slot.positions(wished, list), goal, root && { nearest, chosen });
  }
}
