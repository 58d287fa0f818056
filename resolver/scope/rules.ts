import { isPeer } from "../../bundle/dependency.js";
import type { Goal, Release, ReleaseList, Variant } from "../model/release.js";
import { isDeclaredPeer, type Requirement } from "../model/requirement.js";
import { NOTHING, only, type ValueSet } from "../model/value-set.js";
import { type Literal, Variable } from "../solver/clause.js";
import type { Solver } from "../solver/solver.js";
import { BOOKKEEPING, type Cause, type Demand, type Premise, type ReleaseFilter, sees } from "./cause.js";
import type { Namespace } from "./namespace.js";
import type { PassContext, Problem } from "./problem.js";
import { ABSENT, type SlotVariable } from "./slot.js";

/** The value of a switch whose optional dependency is taken. */
export const ON = 1;
export type Switch = Variable<Cause>;

/** When a requirement holds: while `slot` has one of `values`, and `toggle` is on. The owner's have no slot. */
interface Condition {
  readonly slot?: SlotVariable | undefined;
  readonly values?: ValueSet;
  readonly toggle?: Switch;
}

type Mutable<Value> = { -readonly [Key in keyof Value]: Value[Key] };

/** Which of a slot's values have had their dependencies stated as clauses. */
interface SlotProgress {
  tried: ValueSet;
  /** By the name of a dependency, the values for which a clause about it exists. */
  readonly stated: Map<string, ValueSet>;
}

/** States the rules of a resolution as clauses, for each release as the search comes to it. */
export class Rules {
  readonly #progress = new Map<SlotVariable, SlotProgress>();
  readonly #switches = new Map<Requirement | string, Switch>();

  constructor(
    private readonly problem: Problem,
    private readonly context: PassContext,
    private readonly names: Namespace,
    private readonly solver: Solver<Cause>,
  ) {}

  async stateOwner(): Promise<void> {
    const { owner, settled } = this.problem;
    const { self, own } = this.names;
    if (self) this.solver.add([[self, self.offered]], { ...BOOKKEEPING, root: owner.release });
    for (const [name, release] of settled?.required ?? []) this.#keep(name, release);
    for (const requirement of own.values()) {
      if (requirement.need !== "optional") await this.#demand(owner, requirement, {});
    }
  }

  /**
   * States a release's public dependencies. Once a slot's first try has failed, a clause covers all versions that
   * declare the same.
   */
  async stateRelease(slot: SlotVariable, variant: Variant): Promise<void> {
    const { release } = variant;
    const progress = this.#progressOf(slot);
    const value = slot.just(release);
    const isFirst = progress.tried === NOTHING;
    progress.tried |= value;
    if (release.refusal !== undefined) {
      this.solver.add([[slot, ~value]], { kind: "refusal", release, premises: [], tiedSlots: [] });
    }
    for (const requirement of variant.publicRequirements) {
      const stated = progress.stated.get(requirement.slot) ?? NOTHING;
      if (requirement.need === "optional" || (stated & value) !== NOTHING) continue;
      const values = isFirst ? value : slot.withSameRequirement(variant, requirement) & ~this.#givenValueOf(slot);
      progress.stated.set(requirement.slot, stated | values);
      await this.#demand(variant, requirement, { slot, values });
    }
  }

  /**
   * Adds the releases that a public dependency allows to its slot's values. Returns their list, unless the slot is
   * fixed.
   */
  async offer(goal: Goal): Promise<ReleaseList | undefined> {
    const { slot } = goal.requirement;
    if (this.names.isClosed(slot) || this.names.givenUnlessHidden(slot)) return undefined;
    const list = await this.context.candidates.listFor(goal.dependent, goal.requirement);
    if (list) this.names.offer(slot, list, list.offeredFor(goal.requirement) | list.addressed(goal.requirement.locked));
    this.names.offerUnder(slot, goal.dependent.overrides);
    const rootRelease = this.rootReleaseFor(goal);
    if (rootRelease) this.names.offerRelease(slot, rootRelease);
    return list;
  }

  /**
   * The root's release of that name, if the goal should prefer it: a peer does, and so does a dependency of the root's
   * own node.
   */
  rootReleaseFor({ dependent, requirement }: Goal): Release | undefined {
    const { root } = this.problem;
    if (!root || this.names.own.has(requirement.slot)) return undefined;
    const follows = isPeer(requirement) || root.get(dependent.name)?.variant === dependent;
    return follows ? root.get(requirement.slot)?.variant.release : undefined;
  }

  /** The release that another scope has under a name, if neither the owner nor the root has a say in that name. */
  borrowableAt(name: string): Release | undefined {
    const { borrowable, root } = this.problem;
    const node = borrowable?.get(name);
    return node && !this.names.own.has(name) && !root?.has(name) ? node.variant.release : undefined;
  }

  switchOf(key: Requirement | string): Switch | undefined {
    return this.#switches.get(key);
  }

  /** An optional dependency is a switch. No clause forces one on, so it can never make a problem unsolvable. */
  async stateOptional({ dependent, requirement }: Goal): Promise<void> {
    const toggle = new Variable<Cause>();
    this.#switches.set(requirement, toggle);
    const isOwn = this.names.own.get(requirement.slot) === requirement;
    const hidden = isOwn && !this.names.givenUnlessHidden(requirement.slot) && this.names.given(requirement.slot);
    if (hidden) this.names.offerRelease(requirement.slot, hidden.domain.variant.release);
    await this.#demand(dependent, requirement, { toggle });
    if (!hidden) return;
    const slot = this.names.open(requirement.slot);
    this.solver.add([isOn(toggle), [slot, this.#givenValueOf(slot)]], BOOKKEEPING);
  }

  /** A switch that, when on, gives an optional peer the release that the root or another scope has. */
  stateBorrowing(name: string, release: Release): void {
    const toggle = new Variable<Cause>();
    this.#switches.set(name, toggle);
    this.names.offerRelease(name, release);
    const slot = this.names.open(name);
    this.solver.add([isOff(toggle), [slot, slot.just(release)]], BOOKKEEPING);
  }

  /** States that while the slot has one of `values`, the peer is no newer than `variant` allows. */
  stateCeiling(variant: Variant, peer: Requirement, slot: SlotVariable, values: ValueSet): void {
    this.#restrict("ceiling", variant, peer, { slot, values }, (list) => list.index.all & ~list.tooNewFor(peer));
  }

  /** The values that the search has yet to look into. */
  untried(slot: SlotVariable): ValueSet {
    return slot.offered & ~this.#progressOf(slot).tried & ~this.#givenValueOf(slot);
  }

  isWaived(dependent: Variant, requirement: Requirement): boolean {
    const { waived } = this.context;
    return waived.size > 0 && waived.has(this.#waiverOf(dependent, requirement) ?? "");
  }

  async #demand(dependent: Variant, requirement: Requirement, condition: Condition): Promise<void> {
    const { names } = this;
    if (requirement.npm || requirement.slot === dependent.name) this.context.lemmas.recordsMissingNames = true;
    const isOwn = !condition.slot && names.own.get(requirement.slot) === requirement;
    const isWaived =
      (!isOwn || isOptionalPeerOfProject(dependent, requirement)) && this.isWaived(dependent, requirement);
    const accepted: ReleaseFilter = (list) =>
      isWaived ? list.index.all : list.acceptedBy(requirement) | this.#tolerated(dependent, requirement, list);
    if (requirement.need === "if-present" || names.givenUnlessHidden(requirement.slot)) {
      this.#restrict("needs", dependent, requirement, condition, accepted);
      return;
    }

    const isOwnersChoice = isOwn && !(names.self && names.opened(requirement.slot) === names.self);
    const list = await (isOwnersChoice
      ? this.context.candidates.listFor(dependent, requirement)
      : this.offer({ dependent, requirement }));
    const offered = list?.offeredFor(requirement) ?? NOTHING;
    if (isOwnersChoice && list) names.offer(requirement.slot, list, offered);
    const slot = names.open(requirement.slot);
    const othersMayOffer = !isOwnersChoice && !names.isClosed(requirement.slot);
    const fitting = slot.values(isOwnersChoice ? (each) => (each === list ? offered : NOTHING) : accepted);
    // `unlisted` is a dummy value. With it a conflict needs the owner's clause too, so the proof names both ranges.
    const allowed = othersMayOffer ? slot.onlyOffered(fitting) : isOwnersChoice ? fitting : fitting | slot.unlisted;
    const cause = this.#cause("needs", dependent, requirement, condition);
    if (allowed === NOTHING) cause.lacking = { list };
    // A peer that takes all that is offered only brings its name into the scope, which no waiver changes.
    if (this.context.isSurvey && (slot.offered & ~fitting) === NOTHING) cause.waiver = undefined;
    if (othersMayOffer) cause.premises = this.#premisesOnRoot(requirement, list);
    if (condition.slot) cause.tiedSlots = [condition.slot.name, slot.name];
    this.solver.add([...unless(condition), [slot, allowed]], cause);
  }

  /** States that the requirement's name, if the scope has it at all, is among some releases. */
  #restrict(
    kind: Demand["kind"],
    dependent: Variant,
    requirement: Requirement,
    when: Condition,
    among: ReleaseFilter,
  ): void {
    const cause = this.#cause(kind, dependent, requirement, when);
    const fixed = this.names.givenUnlessHidden(requirement.slot);
    if (!fixed) {
      this.names.whenOpen(requirement.slot, (slot) => {
        const tiedSlots = [...cause.tiedSlots, slot.name];
        this.solver.add([...unless(when), [slot, ABSENT | slot.values(among)]], { ...cause, tiedSlots });
      });
      return;
    }
    const { release } = fixed.domain.variant;
    if (release.isIn(among(release.list))) return;
    this.solver.add(unless(when), { ...cause, premises: [sees(fixed, (list) => list.index.all & ~among(list))] });
  }

  #cause(
    kind: Demand["kind"],
    dependent: Variant,
    requirement: Requirement,
    { slot, values }: Condition,
  ): Mutable<Demand> {
    return {
      kind,
      dependent,
      requirement,
      versions: slot?.positions(values ?? NOTHING, dependent.release.list),
      waiver:
        slot || isOptionalPeerOfProject(dependent, requirement) ? this.#waiverOf(dependent, requirement) : undefined,
      lacking: undefined,
      premises: [],
      tiedSlots: slot ? [slot.name] : [],
    };
  }

  /**
   * A failure holds only while the root has no other release that this peer would accept, such as a prerelease.
   */
  #premisesOnRoot(requirement: Requirement, own: ReleaseList | undefined): Premise[] {
    const { root } = this.problem;
    if (!root || !isPeer(requirement)) return [];
    const rootRelease = root.get(requirement.slot)?.variant.release;
    const among: ReleaseFilter = (list) =>
      (list.index.all & ~list.acceptedBy(requirement)) |
      (list === own ? list.offeredFor(requirement) : NOTHING) |
      (list === rootRelease?.list ? only(rootRelease.position) : NOTHING);
    return [{ kind: "root", slot: requirement.slot, among }];
  }

  /** No optional dependency may change a release that the required ones settled on. */
  #keep(name: string, release: Release): void {
    const cause: Cause = { kind: "bookkeeping", settled: release, premises: [{ kind: "exact" }], tiedSlots: [] };
    const fixed = this.names.givenUnlessHidden(name);
    if (fixed) {
      if (fixed.domain.variant.release !== release) this.solver.add([], cause);
      return;
    }
    if (!this.names.isClosed(name)) this.names.offerRelease(name, release);
    this.names.whenOpen(name, (slot) => this.solver.add([[slot, ABSENT | slot.just(release)]], cause));
  }

  /** The releases outside a peer's range that it keeps, because the lock has that clash already. */
  #tolerated(dependent: Variant, { slot, tolerated }: Requirement, list: ReleaseList): ValueSet {
    if (tolerated !== "imported") return list.addressed(tolerated);
    // An imported lock does not mark its clashes, so all are allowed, but none with a dependency that is new since.
    const { locked } = this.context;
    const isNew = (name: string, { external, isRoot }: ReleaseList): boolean =>
      !external && !isRoot && this.names.own.has(name) && !this.names.own.get(name)?.locked;
    const hasMoved = isNew(slot, list) || isNew(dependent.name, dependent.release.list);
    return hasMoved || !locked.has(this.problem.owner.release) ? NOTHING : locked.within(list);
  }

  /** Undefined if it may not be waived. The user can mend a clash in a project's own scope, so that takes lenient peers. */
  #waiverOf(dependent: Variant, requirement: Requirement): string | undefined {
    const { owner } = this.problem;
    if (!isDeclaredPeer(requirement) || (owner.release.list.isProject && this.context.peers !== "lenient"))
      return undefined;
    return waiverKey(owner, dependent, requirement);
  }

  /** The value that means the given node, whose own needs were met in the scope above. */
  #givenValueOf(slot: SlotVariable): ValueSet {
    return slot.just(this.names.given(slot.name)?.domain.variant.release);
  }

  #progressOf(slot: SlotVariable): SlotProgress {
    let progress = this.#progress.get(slot);
    if (!progress) this.#progress.set(slot, (progress = { tried: NOTHING, stated: new Map() }));
    return progress;
  }
}

export function waiverKey(owner: Variant, dependent: Variant, { slot }: Requirement): string {
  return `${owner.name} ${dependent.name} ${slot}`;
}

export function isOff(toggle: Switch): Literal<Cause> {
  return [toggle, ~only(ON)];
}

function isOptionalPeerOfProject({ release }: Variant, requirement: Requirement): boolean {
  return release.list.isProject && requirement.need === "if-present" && isDeclaredPeer(requirement);
}

function isOn(toggle: Switch): Literal<Cause> {
  return [toggle, only(ON)];
}

function unless({ slot, values = NOTHING, toggle }: Condition): Literal<Cause>[] {
  return [...(slot ? [[slot, ~values] as const] : []), ...(toggle ? [isOff(toggle)] : [])];
}
