import { viewOf, type VisibleNode } from "../model/domain.js";
import type { Overrides } from "../model/overrides.js";
import type { Release, ReleaseList, Variant } from "../model/release.js";
import type { Requirement } from "../model/requirement.js";
import { NOTHING, only, type ValueSet } from "../model/value-set.js";
import type { PassContext, Problem } from "./problem.js";
import { type SlotOffers, SlotVariable } from "./slot.js";

/** What each name means in one scope: a node that the owner was given, or a slot to be filled. */
export class Namespace {
  /** The owner's requirements that this scope has to meet. */
  readonly own: ReadonlyMap<string, Requirement>;
  /** The slot that holds the root itself. Only the root's scope has one. */
  readonly self: SlotVariable | undefined;
  /** Set when a slot turns out to have more values than its clauses know of. The scope must start again. */
  mustRestart = false;
  readonly #slots = new Map<string, SlotVariable>();
  readonly #waiting = new Map<string, ((slot: SlotVariable) => void)[]>();
  readonly #ownNameMeansItself: boolean;
  #view: Map<string, VisibleNode> | undefined;

  constructor(
    private readonly problem: Problem,
    private readonly context: PassContext,
    /** Kept when the scope restarts, so that each slot then has all its values from the beginning. */
    private readonly offers: Map<string, SlotOffers>,
  ) {
    const { owner, domain } = problem;
    const own = domain ? owner.privateRequirements : owner.requirements;
    this.own = new Map(own.map((requirement) => [requirement.slot, requirement]));
    this.#ownNameMeansItself = owner.release.ownNameMeansItself;
    if (domain) return;
    const { list, position } = owner.release;
    this.self = new SlotVariable(owner.name, new Map([[list, only(position)]]), () => owner);
    if (this.#ownNameMeansItself && !this.#hides(owner.name)) this.#slots.set(owner.name, this.self);
  }

  /** The node that the owner was given under this name, even if a dependency of the owner's hides it. */
  given(name: string): VisibleNode | undefined {
    const { domain, owner } = this.problem;
    if (!domain || !(name === owner.name ? this.#ownNameMeansItself : this.context.domains.mayLink(name)))
      return undefined;
    return (this.#view ??= viewOf(domain)).get(name);
  }

  /** The given node, if nothing hides it. Every bundle in this scope must then take it. */
  givenUnlessHidden(name: string): VisibleNode | undefined {
    const visible = this.given(name);
    const isDeferred = this.own.get(name)?.need === "optional" && !this.context.withOptional;
    return visible && (isDeferred || !this.#hides(name)) ? visible : undefined;
  }

  /** The given node, if it is of this release. The slot then shares that node, and adds no copy. */
  givenIfRelease(name: string, release: Release): VisibleNode | undefined {
    const visible = this.given(name);
    return visible?.domain.variant.release === release ? visible : undefined;
  }

  /** Whether the owner alone says which releases the slot may hold. */
  isClosed(name: string): boolean {
    return this.own.get(name)?.need === "required" || (this.self !== undefined && this.#slots.get(name) === this.self);
  }

  opened(name: string): SlotVariable | undefined {
    return this.#slots.get(name);
  }

  open(name: string): SlotVariable {
    let slot = this.#slots.get(name);
    if (slot) return slot;
    slot = new SlotVariable(name, this.#offersTo(name).releases, (release) => this.#variantOf(name, release));
    this.#slots.set(name, slot);
    for (const listener of this.#waiting.get(name) ?? []) listener(slot);
    return slot;
  }

  /** Calls back once something needs the name. An optional peer waits so, and costs no request until then. */
  whenOpen(name: string, listener: (slot: SlotVariable) => void): void {
    const slot = this.#slots.get(name);
    if (slot) listener(slot);
    else if (this.#waiting.get(name)?.push(listener) === undefined) this.#waiting.set(name, [listener]);
  }

  offer(name: string, list: ReleaseList, positions: ValueSet): void {
    const { releases } = this.#offersTo(name);
    releases.set(list, (releases.get(list) ?? NOTHING) | positions);
    if (this.#slots.get(name)?.offer(list, positions) === false) this.mustRestart = true;
  }

  offerRelease(name: string, { list, position }: Release): void {
    this.offer(name, list, only(position));
  }

  /** Nested overrides for a bundle also hold for the public dependencies that it brings into the scope. */
  offerUnder(name: string, overrides: Overrides): void {
    const offers = this.#offersTo(name);
    if (offers.overrides || overrides === this.problem.owner.overrides) return;
    offers.overrides = overrides;
    if (this.#slots.has(name)) this.mustRestart = true;
  }

  #offersTo(name: string): SlotOffers {
    let offers = this.offers.get(name);
    if (!offers) this.offers.set(name, (offers = { releases: new Map() }));
    return offers;
  }

  /**
   * Whether the owner's own dependency replaces a given node: one in npm's fields does, and so does one of its own
   * name.
   */
  #hides(name: string): boolean {
    const own = this.own.get(name);
    return own?.visibility === "private" && (own.npm || name === this.problem.owner.name);
  }

  #variantOf(name: string, release: Release): Variant {
    // A peer that takes the root's node takes it as it is, whatever overrides hold down here.
    const ofRoot = this.own.has(name) ? undefined : this.problem.root?.get(name)?.variant;
    if (ofRoot?.release === release) return ofRoot;
    const { overrides = this.problem.owner.overrides } = this.#offersTo(name);
    return release.under(overrides.within(name, release.version));
  }
}
