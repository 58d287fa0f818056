import type { Budget } from "./budget.js";
import type { Loan } from "./options.js";
import type { Requirement } from "./requirement.js";
import type { Preferences } from "./preferences.js";
import { type Bundle, ReleaseList, type Selection } from "./release.js";
import { NOTHING } from "./solver/value-set.js";
import type { CandidateSource, Listing } from "./source.js";
import { isMemberSlot, type Supply } from "./workspace-source.js";

interface Request {
  readonly reply: Promise<ReleaseList | undefined>;
  /** Set once the reply is in. */
  arrived?: { readonly list: ReleaseList | undefined };
}

/** The search's view of the source: each name is asked for once, and mostly before it is needed. */
export class Catalog {
  readonly #requests = new Map<unknown, Map<string, Request>>();
  readonly #lists = new Map<Listing<unknown>, ReleaseList>();
  readonly #anticipated = new Set<Bundle>();
  readonly #lent = new Map<string, ReleaseList>();
  readonly #supplied = new Map<Supply, ReleaseList>();
  #closed = false;

  constructor(
    private readonly source: CandidateSource<unknown>,
    readonly rootContext: unknown,
    readonly selection: Selection,
    private readonly budget: Budget,
    private readonly preferences: Preferences,
  ) {}

  lend(slot: string, loan: Loan): void {
    this.#lent.set(slot, this.#listOf(loan));
  }

  /** What the host lends for a requirement: for a private one where it fits, and for a public one always. */
  lentFor(requirement: Requirement): ReleaseList | undefined {
    const list = this.#lent.get(requirement.slot);
    if (!list || requirement.visibility === "public") return list;
    const isSameBundle = requirement.name === requirement.slot || requirement.name === list.name;
    return isSameBundle && list.offeredFor(requirement) !== NOTHING ? list : undefined;
  }

  /** An override is the root's wish, so the root's storages answer it. */
  contextOf(dependent: Bundle, requirement: Requirement): unknown {
    return requirement.overridden ? this.rootContext : dependent.release.list.context;
  }

  /** Undefined if there is no such name, or the spec is not one that a storage can answer. */
  async listFor(dependent: Bundle, requirement: Requirement): Promise<ReleaseList | undefined> {
    const supplied = this.#supplyFor(dependent, requirement);
    if (supplied) return this.#listOf(supplied instanceof Promise ? await this.budget.wait(supplied) : supplied);
    if (requirement.ranges.length === 0) return undefined;
    return this.lentFor(requirement) ?? this.list(requirement.name, this.contextOf(dependent, requirement));
  }

  list(name: string, context: unknown): Promise<ReleaseList | undefined> | ReleaseList | undefined {
    const { reply, arrived } = this.#request(name, context);
    return arrived ? arrived.list : this.budget.wait(reply);
  }

  /**
   * Requests all that the bundle will probably need, and so on down, as replies come in. This only warms the cache:
   * the search never learns what has arrived, so timing cannot change its answer.
   */
  anticipate(dependent: Bundle): void {
    if (this.#closed || this.#anticipated.has(dependent)) return;
    this.#anticipated.add(dependent);
    for (const requirement of dependent.requirements) {
      if (requirement.need === "if-present" || this.lentFor(requirement)) continue;
      this.#expect(dependent, requirement)
        .then((list) => {
          const goal = { dependent, requirement };
          const { release } = (list && this.preferences.pick(list, list.offeredFor(requirement), goal)) ?? {};
          if (release) this.anticipate(release.under(dependent.overrides.within(requirement.slot, release.version)));
        })
        // A failure matters only if the search comes to need that name, and is thrown then.
        .catch(() => undefined);
    }
  }

  /** Stops guessing ahead. */
  close(): void {
    this.#closed = true;
  }

  /** As `listFor`, with the search's clock left running. */
  async #expect(dependent: Bundle, requirement: Requirement): Promise<ReleaseList | undefined> {
    const supplied = this.#supplyFor(dependent, requirement);
    if (supplied) return this.#listOf(await supplied);
    if (requirement.ranges.length === 0) return undefined;
    return this.#request(requirement.name, this.contextOf(dependent, requirement)).reply;
  }

  #supplyFor({ release: { list } }: Bundle, requirement: Requirement): Promise<Supply> | Supply | undefined {
    const { workspace } = this.selection;
    if (isMemberSlot(requirement.slot)) return workspace?.members.get(requirement.spec);
    return workspace?.supplyFor(requirement, list.isRoot ? workspace.root : list.supply);
  }

  #listOf(supply: Supply): ReleaseList {
    let list = this.#supplied.get(supply);
    if (list) return list;
    const { manifest, locator } = supply;
    const listing = { versions: [manifest.version], storage: locator?.type ?? "host", candidate: () => supply };
    list = new ReleaseList(manifest.name, listing, this.rootContext, this.selection, supply);
    this.#supplied.set(supply, list);
    return list;
  }

  #request(name: string, context: unknown): Request {
    let requests = this.#requests.get(context);
    if (!requests) this.#requests.set(context, (requests = new Map<string, Request>()));
    const known = requests.get(name);
    if (known) return known;
    const request: Request = {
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
