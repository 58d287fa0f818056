import type { Budget } from "./budget.js";
import type { Preferences } from "./preferences.js";
import { type DependencySelection, type Goal, type Release, ReleaseList, type Variant } from "./release.js";
import type { Requirement } from "./requirement.js";
import { CandidatePending, type SearchListing, type SearchSource, untilArrived } from "./source.js";
import { highest, lowest, NOTHING } from "./value-set.js";
import { type ExternalBundle, isMemberSlot } from "./workspace-source.js";

interface PendingList {
  readonly reply: Promise<ReleaseList | undefined>;
  /** Set once the reply is in. */
  arrived?: { readonly list: ReleaseList | undefined };
}

/** Asks the `CandidateSource` for each name once, and mostly before the search needs it. */
export class CandidateCache {
  readonly #requests = new Map<unknown, Map<string, PendingList>>();
  readonly #lists = new Map<SearchListing, ReleaseList>();
  readonly #prefetched = new Set<Variant>();
  readonly #lent = new Map<string, ReleaseList>();
  readonly #externalLists = new Map<ExternalBundle, ReleaseList>();
  #closed = false;

  constructor(
    private readonly source: SearchSource,
    readonly rootContext: unknown,
    readonly selection: DependencySelection,
    private readonly budget: Budget,
    private readonly preferences: Preferences,
    /** Whether an async source is asked for all that a dependency allows, and not only for its first choice. */
    private readonly fetchesRanges: boolean,
    private readonly onLacking?: (name: string) => void,
  ) {}

  lend(slot: string, lent: ExternalBundle): void {
    this.#lent.set(slot, this.#listOf(lent));
  }

  /** The host's own copy, if it is to meet this requirement. A public one always gets it, and a private one if it fits. */
  lentFor(requirement: Requirement): ReleaseList | undefined {
    const list = this.#lent.get(requirement.slot);
    if (!list || requirement.visibility === "public") return list;
    const isSameBundle = requirement.name === requirement.slot || requirement.name === list.name;
    return isSameBundle && list.offeredFor(requirement) !== NOTHING ? list : undefined;
  }

  /**
   * Where to look a requirement up. The root wrote the overrides, so they are looked up where the root's dependencies
   * are.
   */
  contextOf(dependent: Variant, requirement: Requirement): unknown {
    return requirement.context ?? (requirement.overridden ? this.rootContext : dependent.release.list.context);
  }

  /** Undefined if there is no such name, or the spec is not one that a storage can answer. */
  async listFor(dependent: Variant, requirement: Requirement): Promise<ReleaseList | undefined> {
    const external = this.#externalFor(dependent, requirement);
    if (external) return this.#listOf(external instanceof Promise ? await this.budget.wait(external) : external);
    if (requirement.ranges.length === 0) return undefined;
    const list = this.lentFor(requirement) ?? this.list(requirement.name, this.contextOf(dependent, requirement));
    if (this.source.isNarrow && widenFor(await list, { dependent, requirement })) {
      throw new CandidatePending(Promise.resolve());
    }
    if (this.onLacking) this.#noteLack(await list, requirement);
    const waits = this.source.isAsync && requirement.need !== "if-present";
    return waits ? this.#withCandidates(await list, { dependent, requirement }) : list;
  }

  list(name: string, context: unknown): Promise<ReleaseList | undefined> | ReleaseList | undefined {
    const { reply, arrived } = this.#request(name, context);
    return arrived ? arrived.list : this.budget.wait(reply);
  }

  /**
   * Requests all that the bundle will probably need, and so on down, as replies come in. This only warms the cache:
   * the search never learns what has arrived, so timing cannot change its answer.
   */
  prefetch(dependent: Variant): void {
    if (this.#closed || this.#prefetched.has(dependent)) return;
    this.#prefetched.add(dependent);
    for (const requirement of dependent.requirements) {
      if (requirement.need === "if-present" || this.lentFor(requirement)) continue;
      this.listAhead(dependent, requirement)
        .then((list) => list && untilArrived(() => this.#prefetchBelow(list, { dependent, requirement })))
        // A failure matters only if the search comes to need that name, and is thrown then.
        .catch(() => undefined);
    }
  }

  /** As `listFor`, but the search is not waiting for it, so the budget's clock keeps running. */
  async listAhead(dependent: Variant, requirement: Requirement): Promise<ReleaseList | undefined> {
    if (this.#closed) return undefined;
    const external = this.#externalFor(dependent, requirement);
    if (external) return this.#listOf(await external);
    if (requirement.ranges.length === 0) return undefined;
    return this.#request(requirement.name, this.contextOf(dependent, requirement)).reply;
  }

  /** As `listAhead`, but it may replace a narrow list, and so must not be called once the search has begun. */
  async listWideEnough(goal: Goal): Promise<ReleaseList | undefined> {
    const { dependent, requirement } = goal;
    const list = await this.listAhead(dependent, requirement);
    if (!widenFor(list, goal)) return list;
    for (const requests of this.#requests.values()) requests.delete(requirement.name);
    return this.listAhead(dependent, requirement);
  }

  /** Stops prefetching. */
  close(): void {
    this.#closed = true;
  }

  #prefetchBelow(list: ReleaseList, goal: Goal): void {
    if (this.#closed) return;
    if (this.onLacking) this.#noteLack(list, goal.requirement);
    const release = this.#firstChoice(list, goal);
    void this.#requestRange(list, goal);
    if (release) this.prefetch(release.under(goal.dependent.overrides.within(goal.requirement.slot, release.version)));
  }

  #noteLack(list: ReleaseList | undefined, requirement: Requirement): void {
    if (!list || list.external) return;
    const isMissing = (address: string): boolean =>
      address.startsWith(`${list.name}@`) && list.addressed([address]) === NOTHING;
    const newest = list.index.versions[highest(list.offeredFor(requirement)) ?? -1];
    const isUsable = newest !== undefined && this.selection.locked.refusalOf(list.name, newest) === undefined;
    if (!isUsable || requirement.locked?.some(isMissing)) this.onLacking?.(list.name);
  }

  /** Waits for the candidates that the search will probably read next, which spares it a restart. */
  async #withCandidates(list: ReleaseList | undefined, goal: Goal): Promise<ReleaseList | undefined> {
    if (!list) return undefined;
    const fetch = async (): Promise<void> => {
      await untilArrived(() => this.#firstChoice(list, goal));
      await this.#requestRange(list, goal);
    };
    await this.budget.wait(Promise.allSettled([fetch()]));
    return list;
  }

  #requestRange(list: ReleaseList, { requirement }: Goal): Promise<void> | undefined {
    return this.fetchesRanges && list.listing.isAsync?.() ? list.request(list.offeredFor(requirement)) : undefined;
  }

  #firstChoice(list: ReleaseList, goal: Goal): Release | undefined {
    return this.preferences.pick(list, list.offeredFor(goal.requirement), goal)?.release;
  }

  #externalFor(
    { release: { list } }: Variant,
    requirement: Requirement,
  ): Promise<ExternalBundle> | ExternalBundle | undefined {
    const { workspace } = this.selection;
    if (isMemberSlot(requirement.slot)) return workspace?.members.get(requirement.spec);
    return workspace?.externalFor(requirement, list.isRoot ? workspace.root : list.external);
  }

  #listOf(external: ExternalBundle): ReleaseList {
    let list = this.#externalLists.get(external);
    if (list) return list;
    const { manifest, locator, failure } = external;
    const candidate = (): ExternalBundle => {
      if (failure) throw failure;
      return external;
    };
    const listing = { versions: [manifest.version], storage: locator?.type ?? "host", candidate };
    list = new ReleaseList(manifest.name, listing, this.rootContext, this.selection, external);
    this.#externalLists.set(external, list);
    return list;
  }

  #request(name: string, context: unknown): PendingList {
    let requests = this.#requests.get(context);
    if (!requests) this.#requests.set(context, (requests = new Map<string, PendingList>()));
    const known = requests.get(name);
    if (known) return known;
    const request: PendingList = {
      reply: this.#fetch(name, context).then((list) => (request.arrived = { list }).list),
    };
    requests.set(name, request);
    return request;
  }

  async #fetch(name: string, context: unknown): Promise<ReleaseList | undefined> {
    const listing = await this.source.list(name, context);
    if (!listing || listing.versions.length === 0) return undefined;
    let list = this.#lists.get(listing);
    if (!list) {
      list = new ReleaseList(name, listing, listing.context ?? context, this.selection);
      this.#lists.set(listing, list);
    }
    return list;
  }
}

/** Widens a list of locked versions, unless the goal's first choice is sure to be among them. Says whether it did. */
function widenFor(list: ReleaseList | undefined, { dependent, requirement }: Goal): boolean {
  const widen = list?.listing.widen;
  if (!list || !widen || requirement.need === "if-present") return false;
  if (list.addressed(requirement.locked) !== NOTHING) return false;
  // A bundle takes any locked version that fits, while it takes the tags to choose among several.
  const offered = list.offeredFor(requirement);
  if (offered !== NOTHING && highest(offered) === lowest(offered) && !dependent.release.list.isProject) return false;
  widen();
  return true;
}
