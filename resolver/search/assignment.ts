import type { Domain } from "../model/domain.js";
import type { PickRule } from "../model/preferences.js";
import type { Goal, Release, ReleaseList, Variant } from "../model/release.js";
import type { Requirement } from "../model/requirement.js";
import { NOTHING, only, type ValueSet } from "../model/value-set.js";
import { Ceilings } from "../npm/ceilings.js";
import { couldBeOne } from "../npm/copies.js";
import { BOOKKEEPING, type Cause, type Lemma } from "../scope/cause.js";
import { consequenceOf, type DecidedScope, type DecidedSlot } from "../scope/consequence.js";
import { Namespace } from "../scope/namespace.js";
import type { Choice, Obstacle, PassContext, Problem, Solution } from "../scope/problem.js";
import { isOff, ON, Rules, type Switch } from "../scope/rules.js";
import type { SlotOffers, SlotVariable } from "../scope/slot.js";
import type { Variable } from "../solver/clause.js";
import { Refutations } from "../solver/refutations.js";
import { causesOf, Solver } from "../solver/solver.js";
import { Agenda, type Bookmark } from "./agenda.js";

export interface Decision extends DecidedSlot {
  readonly goal: Goal;
  readonly rule: PickRule;
  /** The slot's values that were open at the time. */
  readonly open: ValueSet;
}

/** One level of the solver: what was decided, and where the agenda stood before. */
interface Frame {
  readonly bookmark: Bookmark;
  readonly decided: Decision | Switch;
}

/** The decisions made so far in one scope. Once the agenda is empty, `conclude` turns them into a solution. */
export class Assignment implements DecidedScope {
  readonly solver: Solver<Cause>;
  readonly agenda = new Agenda();
  readonly names: Namespace;
  readonly rules: Rules;
  readonly ceilings: Ceilings;
  readonly #frames: Frame[] = [];
  readonly #decisions = new Map<Variable<Cause>, Decision>();
  readonly #self: DecidedSlot | undefined;
  /** A survey may keep a domain in spite of a lemma, and must not state that again. */
  readonly #applied: Map<Domain, Lemma> | undefined;

  constructor(
    private readonly problem: Problem,
    private readonly context: PassContext,
    offers: Map<string, SlotOffers>,
  ) {
    this.solver = new Solver(context.isSurvey ? new Refutations<Cause>() : undefined);
    this.#applied = context.isSurvey ? new Map() : undefined;
    this.names = new Namespace(problem, context, offers);
    this.rules = new Rules(problem, context, this.names, this.solver);
    this.ceilings = new Ceilings(this.names, this.rules, this.solver);
    this.#self = this.names.self && { slot: this.names.self, variant: problem.owner };
  }

  decidedAt(name: string): DecidedSlot | undefined {
    const slot = this.names.opened(name);
    return slot && (slot === this.#self?.slot ? this.#self : this.#decisions.get(slot));
  }

  /** The release that the scope has under a name by now. */
  releaseAt(name: string): Release | undefined {
    return (this.names.givenUnlessHidden(name)?.domain ?? this.decidedAt(name))?.variant.release;
  }

  linksOf(variant: Variant): Requirement[] {
    return variant.publicRequirements.filter((requirement) => this.#isLinked(requirement));
  }

  decide(decision: Decision): void {
    this.#frames.push({ bookmark: this.agenda.bookmark(), decided: decision });
    this.#decisions.set(decision.slot, decision);
    this.solver.decide(decision.slot, decision.slot.numberOf(decision.variant.release));
  }

  turnOn(toggle: Switch): void {
    this.#frames.push({ bookmark: this.agenda.bookmark(), decided: toggle });
    this.solver.decide(toggle, ON);
  }

  /** Takes back what the solver has jumped over. Returns whether there was anything. */
  unwind(): boolean {
    const undone = this.#frames.splice(this.solver.level);
    for (const { decided } of undone) if ("slot" in decided) this.#decisions.delete(decided.slot);
    if (undone[0]) this.agenda.returnTo(undone[0].bookmark);
    return undone.length > 0;
  }

  /** Undefined if a ceiling or a lemma rules these decisions out. A new clause then says so, and the search goes on. */
  conclude(): Solution | undefined {
    for (const { slot, open } of this.#decisions.values()) {
      if (this.ceilings.afterDeciding(slot, open, (name) => this.releaseAt(name))) return undefined;
    }
    const domains = this.#internDomains();
    if (this.#refuseChangedBorrowing(domains) || this.#applyLemmas(domains)) return undefined;

    const { owner, domain = this.#self && domains.get(this.#self) } = this.problem;
    if (!domain) throw new Error(`${owner.name} is not in its own scope`);
    const added = [...domains].filter(([{ slot }]) => this.names.opened(slot.name) === slot);
    const omitted = this.agenda.all("optional").filter(({ requirement }) => !this.#isLinked(requirement));
    const optional = ({ need }: Requirement): boolean => need === "optional";
    return {
      domain,
      privateLinks: this.#link(owner.privateRequirements, domains),
      added: new Map(added.map(([{ slot }, node]) => [slot.name, node])),
      required: this.#required(),
      choices: new Map([...this.#decisions.values()].map((decision) => [decision.slot.name, this.#choiceOf(decision)])),
      omissions: omitted.map((goal) => ({
        ...goal,
        obstacle: () => this.obstacleTo(this.rules.switchOf(goal.requirement), only(ON))(),
      })),
      hasOptional:
        owner.requirements.some(optional) || added.some(([{ variant }]) => variant.publicRequirements.some(optional)),
    };
  }

  /** What excludes these values now. Following it back to stated clauses costs the most, and can wait for the call. */
  obstacleTo(variable: Variable<Cause> | undefined, values: ValueSet): () => Obstacle {
    const { clauses = [], decisions = [] } = variable ? this.solver.whyExcluded(variable, values) : {};
    const chosen = decisions.flatMap((decided) => this.#decisions.get(decided)?.variant.release ?? []);
    return () => ({ causes: causesOf(clauses), chosen });
  }

  #isLinked(requirement: Requirement): boolean {
    const { need, slot } = requirement;
    if (need === "optional") return this.rules.switchOf(requirement)?.possible === only(ON);
    const isSure = need === "required" && !this.context.isSurvey;
    return isSure || this.decidedAt(slot) !== undefined || this.names.given(slot) !== undefined;
  }

  #link(requirements: readonly Requirement[], domains: ReadonlyMap<DecidedSlot, Domain>): Map<string, Domain> {
    const links = new Map<string, Domain>();
    for (const requirement of requirements.filter((each) => this.#isLinked(each))) {
      const decided = this.decidedAt(requirement.slot);
      const target = (decided && domains.get(decided)) ?? this.names.given(requirement.slot)?.domain;
      if (target) links.set(requirement.slot, target);
    }
    return links;
  }

  /** The domain of each node that this scope adds. A slot that shares a given node adds none. */
  #internDomains(): Map<DecidedSlot, Domain> {
    const decidedSlots = [...this.#decisions.values()].filter(
      ({ slot, variant }) => !this.names.givenIfRelease(slot.name, variant.release),
    );
    const drafts = new Map<DecidedSlot, Domain>();
    for (const decided of this.#self ? [this.#self, ...decidedSlots] : decidedSlots) {
      drafts.set(decided, { variant: decided.variant, links: new Map() });
    }
    for (const { variant, links } of drafts.values()) {
      for (const [slot, target] of this.#link(variant.publicRequirements, drafts)) links.set(slot, target);
    }
    const interned = this.context.domains.intern(drafts.values());
    return new Map([...drafts].map(([decided, draft]) => [decided, interned.get(draft) ?? draft]));
  }

  /** An optional peer borrows a node or nothing. The same release with other links would be a second copy. */
  #refuseChangedBorrowing(domains: ReadonlyMap<DecidedSlot, Domain>): boolean {
    for (const { requirement } of this.agenda.all("borrowed").toReversed()) {
      const [toggle, decided] = [this.rules.switchOf(requirement.slot), this.decidedAt(requirement.slot)];
      if (toggle?.possible !== only(ON) || !decided) continue;
      const [domain, ofRoot] = [domains.get(decided), this.problem.root?.get(requirement.slot)];
      const model = this.problem.borrowable?.get(requirement.slot);
      if (ofRoot ? domain === ofRoot : domain && model && couldBeOne(domain, model)) continue;
      this.solver.add([isOff(toggle)], BOOKKEEPING);
      return true;
    }
    return false;
  }

  #applyLemmas(domains: ReadonlyMap<DecidedSlot, Domain>): boolean {
    const { root } = this.problem;
    const rootsRelease = (slot: string): Release | undefined =>
      (root ? root.get(slot) : this.decidedAt(slot))?.variant.release;
    let applied = false;
    for (const [decided, domain] of domains) {
      const lemma = decided === this.#self ? undefined : this.context.lemmas.against(domain, rootsRelease);
      if (!lemma || this.#applied?.get(domain) === lemma) continue;
      this.#applied?.set(domain, lemma);
      this.solver.add(...consequenceOf(lemma, decided, this));
      applied = true;
    }
    return applied;
  }

  /** The releases that required dependencies lead to: those of the goals from before the first switch was turned on. */
  #required(): Map<string, Release> {
    const firstSwitch = this.#frames.find(({ decided }) => !("slot" in decided));
    const goals = this.agenda.all("required", firstSwitch?.bookmark);
    return new Map(
      goals.flatMap(({ requirement: { slot } }) => {
        const release = this.releaseAt(slot);
        return release ? [[slot, release] as const] : [];
      }),
    );
  }

  #choiceOf({ slot, variant: { release }, goal, rule, open }: Decision): Choice {
    // The pass for optional dependencies only keeps a release. Why it was chosen is known from the earlier pass.
    const earlier = this.problem.settled?.choices.get(slot.name);
    if (earlier?.release === release) return earlier;
    const { dependent, requirement } = goal;
    const left = slot.positions(open, release.list);
    // Nearly every choice met no obstacle, and should not keep the whole scope in memory to explain one.
    const isFree = (release.list.offeredFor(requirement) & ~left) === NOTHING;
    const obstacleTo = isFree ? noObstacle : this.#obstacleIn.bind(this, slot, release.list);
    return { dependent, requirement, release, rule, open: left, obstacleTo };
  }

  #obstacleIn(slot: SlotVariable, list: ReleaseList, positions: ValueSet): Obstacle {
    return this.obstacleTo(slot, slot.valuesAt(list, positions))();
  }
}

function noObstacle(): Obstacle {
  return { causes: [], chosen: [] };
}
