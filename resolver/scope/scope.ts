import { isPeer } from "../../bundle/dependency.js";
import type { Pick } from "../model/preferences.js";
import type { Bundle, Release } from "../model/release.js";
import type { Requirement } from "../model/requirement.js";
import { has, NOTHING, type ValueSet } from "../model/value-set.js";
import { type Favourite, orderSiblings } from "../npm/sibling-order.js";
import type { Goal, Urgency } from "./agenda.js";
import { Assignment } from "./assignment.js";
import type { Cause } from "./cause.js";
import { consequenceOf } from "./consequence.js";
import type { PassContext, Problem, Solution } from "./problem.js";
import { ON } from "./rules.js";
import type { Invitations, Slot } from "./slot.js";
import { Trace } from "./trace.js";

/** The causes of clauses that cannot all hold. */
export interface Conflict {
  readonly causes: readonly Cause[];
}

/** The goals that taking a bundle adds to the agenda. */
type Plan = readonly (readonly [Urgency, Goal])[];

/**
 * The search for one problem. It works off the agenda, giving each slot the best release that is still possible.
 * The solver only ever excludes what cannot be part of any solution, so the first solution found is the best one.
 */
export class Scope {
  readonly #invitations = new Map<string, Invitations>();
  #assignment: Assignment | undefined;
  #plans = new Map<Slot, Map<Bundle, Plan>>();
  #trace: Trace | undefined;

  constructor(
    private readonly problem: Problem,
    private readonly surroundings: PassContext,
  ) {}

  /** May be called again after new lemmas; what was learned is kept. A failure below the root becomes a lemma. */
  async solve(): Promise<Solution | Conflict> {
    const { logger, catalog } = this.surroundings;
    let outcome: Solution | Conflict | undefined;
    while (!outcome) {
      this.#trace = logger && new Trace(logger, catalog);
      try {
        this.#trace?.start(this.problem.owner);
        outcome = await this.#search((this.#assignment ??= await this.#start()));
      } finally {
        this.#trace?.finish(outcome !== undefined && !("causes" in outcome));
      }
      if (!outcome) this.#assignment = undefined;
    }
    return outcome;
  }

  async #start(): Promise<Assignment> {
    const { owner } = this.problem;
    const state = new Assignment(this.problem, this.surroundings, this.#invitations);
    this.#plans = new Map();
    this.surroundings.catalog.anticipate(owner);
    await state.rules.stateOwner();
    for (const [urgency, goal] of await this.#plan(state, owner, [...state.names.own.values()])) {
      state.agenda.add(urgency, goal);
      // One sibling may offer what another only accepts, such as a prerelease. Know that before refusing anything.
      const best = urgency === "required" ? this.#bestFor(state, goal)?.bundle : undefined;
      for (const requirement of best?.publicRequirements ?? []) {
        if (best && requirement.need === "required") await state.rules.invite({ dependent: best, requirement });
      }
    }
    return state;
  }

  /** Undefined if the scope has to start again. */
  async #search(state: Assignment): Promise<Solution | Conflict | undefined> {
    const { solver, agenda, names } = state;
    const { budget, lemmas } = this.surroundings;
    solver.backjump(0);
    state.unwind();
    while (!names.outgrown) {
      await budget.step();
      const level = solver.level;
      const causes = solver.propagate();
      if (causes) {
        if (this.problem.domain) lemmas.derive(this.problem.domain, causes, names);
        return { causes };
      }
      if (solver.level < level) {
        state.unwind();
        this.#trace?.backjump(solver.level);
      }
      const [urgency, goal] = agenda.peek() ?? [];
      if (!urgency || !goal) {
        const solution = state.conclude();
        if (solution) return solution;
      } else if (urgency === "required") await this.#fill(state, goal);
      else await this.#offer(state, urgency, goal);
    }
    return undefined;
  }

  /** One step towards a release for the goal's slot: it either states new clauses or decides. */
  async #fill(state: Assignment, goal: Goal): Promise<void> {
    const { names, ceilings, agenda, solver } = state;
    const pinned = state.releaseAt(goal.requirement.slot);
    if (pinned) {
      this.#trace?.pinned(goal, pinned);
      agenda.advance("required");
      return;
    }
    const slot = names.open(goal.requirement.slot);
    if (ceilings.beforeSteppingBack(slot)) return;
    const pick = this.#pick(state, goal, slot, slot.possible & slot.invited);
    if (!pick) throw new Error(`No release is left for ${slot.name}, yet there is no conflict`);
    const bundle = slot.bundleOf(pick.release);
    this.#trace?.trying(solver.level, goal, pick.release);
    this.surroundings.budget.countTry(bundle.name);

    const plan = names.standIn(slot.name, pick.release) ? [] : this.#plans.get(slot)?.get(bundle);
    if (!plan) return this.#lookInto(state, slot, bundle);
    state.decide({ slot, bundle, goal, motive: pick.motive, open: slot.possible });
    agenda.advance("required");
    for (const [urgency, next] of plan) agenda.add(urgency, next);
  }

  async #lookInto(state: Assignment, slot: Slot, bundle: Bundle): Promise<void> {
    const { catalog, lemmas } = this.surroundings;
    catalog.anticipate(bundle);
    await state.rules.stateMember(slot, bundle);
    state.ceilings.noteTrial(slot, bundle);
    const lemma = lemmas.unconditional(bundle);
    if (lemma) state.solver.add(...consequenceOf(lemma, { slot, bundle }, state));
    const plan = await this.#plan(state, bundle, bundle.publicRequirements);
    this.#plans.set(slot, (this.#plans.get(slot) ?? new Map<Bundle, Plan>()).set(bundle, plan));
  }

  /** One step towards taking an optional dependency, or lending an optional peer the root's node. */
  async #offer(state: Assignment, urgency: Urgency, goal: Goal): Promise<void> {
    const { rules, agenda } = state;
    const { requirement } = goal;
    const roots = urgency === "borrowed" ? rules.rootsFor(goal) : undefined;
    if (urgency === "borrowed" && (!roots?.meets(requirement) || state.releaseAt(requirement.slot))) {
      agenda.advance(urgency);
      return;
    }
    const toggle = rules.switchOf(roots ? requirement.slot : requirement);
    if (!toggle) {
      if (roots) rules.stateBorrowing(requirement.slot, roots);
      else await rules.stateOptional(goal);
      return;
    }
    if (has(toggle.possible, ON)) {
      state.turnOn(toggle);
      agenda.add("required", goal);
    }
    agenda.advance(urgency);
  }

  async #plan(state: Assignment, dependent: Bundle, requirements: readonly Requirement[]): Promise<Plan> {
    const { withOptional } = this.surroundings;
    if (this.#trace) await this.#traceObstacles(state, this.#trace, dependent, requirements);
    const ordered = orderSiblings(requirements, (requirement) => this.#bestFor(state, { dependent, requirement }));
    return ordered.flatMap((requirement): Plan => {
      const goal = { dependent, requirement };
      if (requirement.need === "required") return [["required", goal]];
      if (requirement.need === "optional") return withOptional ? [["optional", goal]] : [];
      return isPeer(requirement) && this.problem.root ? [["borrowed", goal]] : [];
    });
  }

  /** A requirement that cannot be met never reaches the agenda, so the logger hears of it here. */
  async #traceObstacles(
    state: Assignment,
    trace: Trace,
    dependent: Bundle,
    all: readonly Requirement[],
  ): Promise<void> {
    for (const requirement of all) {
      const goal = { dependent, requirement };
      const pinned = state.releaseAt(requirement.slot);
      if (pinned) {
        if (!pinned.meets(requirement)) trace.pinned(goal, pinned);
      } else if (requirement.need === "required" && state.names.opened(requirement.slot)?.invited === NOTHING) {
        const isAsked = !state.names.isClosed(requirement.slot) || dependent === this.problem.owner;
        if (isAsked) trace.lacking(goal, await this.surroundings.catalog.listFor(dependent, requirement));
      }
    }
  }

  /** What the goal would take if nothing else had a say. */
  #bestFor(state: Assignment, goal: Goal): Favourite | undefined {
    const slot = goal.requirement.need === "required" ? state.names.opened(goal.requirement.slot) : undefined;
    const pick = slot && this.#pick(state, goal, slot, slot.invited);
    return pick && { bundle: slot.bundleOf(pick.release), isLocked: pick.motive === "locked" };
  }

  /** Of several targets that the lock has for a dependency, the one that it had in this very scope goes first. */
  #lockedFor(goal: Goal, slot: Slot, among: ValueSet): Pick | undefined {
    const { preferences, catalog } = this.surroundings;
    const { locked = [] } = goal.requirement;
    const seen =
      locked.length > 1 ? catalog.selection.locked.nodes.seenBy(this.problem.lockedAs, slot.name) : undefined;
    const here = seen ? among & slot.values((list) => list.addressed([seen.to])) : NOTHING;
    const picksAmong = (values: ValueSet): Pick[] =>
      slot.lists.flatMap((list) => preferences.lockedFor(list, slot.positions(values, list), goal) ?? []);
    return locked.length === 0 ? undefined : (picksAmong(here)[0] ?? picksAmong(among)[0]);
  }

  #rootKeeps(slot: string, release: Release): boolean {
    return release.isIn(release.list.addressed(this.surroundings.rootBundle.requirement(slot)?.locked));
  }

  #pick({ names, rules }: Assignment, goal: Goal, slot: Slot, among: ValueSet): Pick | undefined {
    const { root } = this.problem;
    const { preferences, chosen } = this.surroundings;
    const { requirement } = goal;
    const roots = rules.rootsFor(goal);
    const locked = this.#lockedFor(goal, slot, among);
    // A locked peer follows the root only if that has moved. Else it was given another release on purpose.
    const followsRoot =
      roots !== undefined &&
      (!locked || roots.isIn(roots.list.addressed(requirement.locked)) || !this.#rootKeeps(requirement.slot, roots));
    if (followsRoot && roots.meets(requirement) && (among & slot.just(roots)) !== NOTHING) {
      return { release: roots, motive: "root" };
    }
    if (locked) return locked;

    // A peer leaves room for the optional dependency that would be its host, as that may not change it later.
    const host = names.own.get(slot.name) ?? this.surroundings.rootBundle.requirement(slot.name);
    const wishes = isPeer(requirement) && host?.npm && host.need === "optional" ? [requirement, host] : [requirement];
    const wished = wishes.reduce((left, wish) => {
      const fitting = left & slot.values((list) => (list.name === wish.name ? list.offeredFor(wish) : NOTHING));
      return fitting === NOTHING ? left : fitting;
    }, among);
    const nearest = [root?.get(slot.name), names.given(slot.name)?.domain].map((node) => node?.bundle.release);
    const list = slot.lists.find((each) => slot.positions(wished, each) !== NOTHING);
    return list && preferences.pick(list, slot.positions(wished, list), goal, root && { nearest, chosen });
  }
}
