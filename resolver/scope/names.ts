import { type Sight, viewOf } from "../model/domain.js";
import type { Overrides } from "../model/overrides.js";
import type { Bundle, Release, ReleaseList } from "../model/release.js";
import type { Requirement } from "../model/requirement.js";
import { NOTHING, only, type ValueSet } from "../model/value-set.js";
import type { PassContext, Problem } from "./problem.js";
import { type Invitations, Slot } from "./slot.js";

/** What each name means in one scope: a node that the owner was given, or a slot to be filled. */
export class Names {
  /** The owner's requirements that this scope has to meet. */
  readonly own: ReadonlyMap<string, Requirement>;
  /** In the root's scope, the root, which is a member of it like those that it adds. */
  readonly self: Slot | undefined;
  /** Set when a slot turns out to have more values than its clauses know of. The scope must start again. */
  outgrown = false;
  readonly #slots = new Map<string, Slot>();
  readonly #waiting = new Map<string, ((slot: Slot) => void)[]>();
  readonly #isNamed: boolean;
  #view: Map<string, Sight> | undefined;

  constructor(
    private readonly problem: Problem,
    private readonly surroundings: PassContext,
    /** Outlives a restart, so that the next start knows of all values. */
    private readonly invitations: Map<string, Invitations>,
  ) {
    const { owner, domain } = problem;
    const own = domain ? owner.privateRequirements : owner.requirements;
    this.own = new Map(own.map((requirement) => [requirement.slot, requirement]));
    this.#isNamed = owner.release.isNamed;
    if (domain) return;
    const { list, position } = owner.release;
    this.self = new Slot(owner.name, new Map([[list, only(position)]]), () => owner);
    if (this.#isNamed && !this.#hides(owner.name)) this.#slots.set(owner.name, this.self);
  }

  /** The node that the owner was handed under this name, even if one of its own hides it. */
  given(name: string): Sight | undefined {
    const { domain, owner } = this.problem;
    if (!domain || !(name === owner.name ? this.#isNamed : this.surroundings.domains.mayLink(name))) return undefined;
    return (this.#view ??= viewOf(domain)).get(name);
  }

  /** The given node that all in this scope must take. */
  fixed(name: string): Sight | undefined {
    const sight = this.given(name);
    const waits = this.own.get(name)?.need === "optional" && !this.surroundings.withOptional;
    return sight && (waits || !this.#hides(name)) ? sight : undefined;
  }

  /** The given node, if taking this release for the slot is taking that node. */
  standIn(name: string, release: Release): Sight | undefined {
    const sight = this.given(name);
    return sight?.domain.bundle.release === release ? sight : undefined;
  }

  /** Whether the owner alone says which releases the slot may hold. */
  isClosed(name: string): boolean {
    return this.own.get(name)?.need === "required" || (this.self !== undefined && this.#slots.get(name) === this.self);
  }

  opened(name: string): Slot | undefined {
    return this.#slots.get(name);
  }

  open(name: string): Slot {
    let slot = this.#slots.get(name);
    if (slot) return slot;
    slot = new Slot(name, this.#invitationsOf(name).offers, (release) => this.#bundleOf(name, release));
    this.#slots.set(name, slot);
    for (const listener of this.#waiting.get(name) ?? []) listener(slot);
    return slot;
  }

  /** For what only matters once something else needs the name, so that its metadata is not fetched for nothing. */
  whenOpen(name: string, listener: (slot: Slot) => void): void {
    const slot = this.#slots.get(name);
    if (slot) listener(slot);
    else if (this.#waiting.get(name)?.push(listener) === undefined) this.#waiting.set(name, [listener]);
  }

  invite(name: string, list: ReleaseList, positions: ValueSet): void {
    const { offers } = this.#invitationsOf(name);
    offers.set(list, (offers.get(list) ?? NOTHING) | positions);
    if (this.#slots.get(name)?.invite(list, positions) === false) this.outgrown = true;
  }

  inviteRelease(name: string, { list, position }: Release): void {
    this.invite(name, list, only(position));
  }

  /** What a member adds in public is below that member, as far as nested overrides go. */
  inviteUnder(name: string, overrides: Overrides): void {
    const invitations = this.#invitationsOf(name);
    if (invitations.overrides || overrides === this.problem.owner.overrides) return;
    invitations.overrides = overrides;
    if (this.#slots.has(name)) this.outgrown = true;
  }

  #invitationsOf(name: string): Invitations {
    let invitations = this.invitations.get(name);
    if (!invitations) this.invitations.set(name, (invitations = { offers: new Map() }));
    return invitations;
  }

  /** What the owner declares in npm's fields hides its peers' peers, and another version of its name hides itself. */
  #hides(name: string): boolean {
    const own = this.own.get(name);
    return own?.visibility === "private" && (own.npm || name === this.problem.owner.name);
  }

  #bundleOf(name: string, release: Release): Bundle {
    // A peer that takes the root's node takes it as it is, whatever overrides hold down here.
    const roots = this.own.has(name) ? undefined : this.problem.root?.get(name)?.bundle;
    if (roots?.release === release) return roots;
    const { overrides = this.problem.owner.overrides } = this.#invitationsOf(name);
    return release.under(overrides.within(name, release.version));
  }
}
