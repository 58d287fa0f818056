import type { Locked } from "./locked.js";
import type { Prefer } from "./options.js";
import type { Goal, Release, ReleaseList, Variant } from "./release.js";
import { highest, lowest, NOTHING, only, type ValueSet } from "./value-set.js";

/** The rule that made a release the first to try. `why` puts it into words. */
export type PickRule = "root" | "locked" | "shared" | "oldest" | "best";

export interface Pick {
  readonly release: Release;
  readonly rule: PickRule;
}

/** The releases that are chosen so far. A dependency below the root tries them first, to save a second copy. */
export interface Sharing {
  /** The root's release of that name, and then the one that the scope's owner was given. */
  readonly nearest: readonly (Release | undefined)[];
  readonly chosen: ReadonlyMap<ReleaseList, ValueSet>;
}

/** Orders the releases that would do. It never decides whether there is an answer, only which. */
export class Preferences {
  /** For a member's dependency, by `keyOf`: the releases that it could have in common with other members. */
  readonly #common = new Map<string, ValueSet>();

  constructor(
    readonly prefer: Prefer,
    private readonly locked: Locked,
  ) {}

  agreeOn({ dependent, requirement }: Goal, list: ReleaseList, positions: ValueSet): void {
    this.#common.set(keyOf(dependent, requirement.slot, list), positions);
  }

  /** The newest of the releases that the lock has for this very dependency. */
  lockedFor(list: ReleaseList, among: ValueSet, { requirement }: Goal): Pick | undefined {
    const locked = among & list.addressed(requirement.locked);
    // A peer may be locked to releases outside its range. One inside it goes first.
    const position =
      locked === NOTHING ? undefined : (highest(locked & list.acceptedBy(requirement)) ?? highest(locked));
    return position === undefined ? undefined : { release: list.at(position), rule: "locked" };
  }

  /** `goal` is undefined for a bundle that is asked for by name. */
  pick(list: ReleaseList, open: ValueSet, goal?: Goal, sharing?: Sharing): Pick | undefined {
    const locked = goal && this.lockedFor(list, open, goal);
    if (locked) return locked;

    const common = goal?.dependent.release.list.isProject
      ? open & (this.#common.get(keyOf(goal.dependent, goal.requirement.slot, list)) ?? NOTHING)
      : NOTHING;
    const among = common === NOTHING ? open : common;
    const first = (rule: PickRule, set: ValueSet): Pick | undefined => {
      const release = (among & set) === NOTHING ? undefined : list.best(among & set);
      return release && { release, rule };
    };
    const isRenewed = goal?.requirement.renewed === true;
    if (this.prefer === "shared" && sharing && !isRenewed) {
      const near = sharing.nearest.find((release) => release?.list === list && release.isIn(among));
      const shared = first("shared", near ? only(near.position) : (sharing.chosen.get(list) ?? NOTHING));
      if (shared) return shared;
    }
    const oldest = this.prefer === "oldest" ? lowest(among) : undefined;
    return (
      first("locked", list.external || isRenewed ? NOTHING : this.locked.within(list)) ??
      (oldest === undefined ? first(among === open ? "best" : "shared", among) : first("oldest", only(oldest)))
    );
  }
}

function keyOf({ release }: Variant, slot: string, { name, listing }: ReleaseList): string {
  return `${release.address} ${slot} ${name} ${listing.storage ?? ""}`;
}
