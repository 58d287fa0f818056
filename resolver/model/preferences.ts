import type { Goal } from "../scope/agenda.js";
import type { Prefer } from "./options.js";
import type { Bundle, Release, ReleaseList } from "./release.js";
import { highest, lowest, NOTHING, only, type ValueSet } from "./value-set.js";

/** The rule that made a release the first to try. */
export type Motive = "root" | "locked" | "shared" | "oldest" | "best";

export interface Pick {
  readonly release: Release;
  readonly motive: Motive;
}

/** What is chosen so far, for a dependency below the root to share. */
export interface Sharing {
  /** The root's node of that name, then the one that the scope was handed. */
  readonly nearest: readonly (Release | undefined)[];
  readonly chosen: ReadonlyMap<ReleaseList, ValueSet>;
}

/** Orders the releases that would do. It never decides whether there is an answer, only which. */
export class Preferences {
  /** For a member's dependency, by `keyOf`: the releases that it could have in common with other members. */
  readonly #common = new Map<string, ValueSet>();

  constructor(readonly prefer: Prefer) {}

  agreeOn({ dependent, requirement }: Goal, list: ReleaseList, positions: ValueSet): void {
    this.#common.set(keyOf(dependent, requirement.slot, list), positions);
  }

  /** The newest of the releases that the lock has for this very dependency. */
  lockedFor(list: ReleaseList, among: ValueSet, { requirement }: Goal): Pick | undefined {
    const locked = among & list.addressed(requirement.locked);
    // Of a peer's, some may be outside its range.
    const position =
      locked === NOTHING ? undefined : (highest(locked & list.acceptedBy(requirement)) ?? highest(locked));
    return position === undefined ? undefined : { release: list.at(position), motive: "locked" };
  }

  /** `goal` is undefined for a bundle that is asked for by name. */
  pick(list: ReleaseList, open: ValueSet, goal?: Goal, sharing?: Sharing): Pick | undefined {
    const locked = goal && this.lockedFor(list, open, goal);
    if (locked) return locked;

    const common = goal?.dependent.release.list.isProject
      ? open & (this.#common.get(keyOf(goal.dependent, goal.requirement.slot, list)) ?? NOTHING)
      : NOTHING;
    const among = common === NOTHING ? open : common;
    const first = (motive: Motive, set: ValueSet): Pick | undefined => {
      const release = (among & set) === NOTHING ? undefined : list.best(among & set);
      return release && { release, motive };
    };
    const isRenewed = goal?.requirement.renewed === true;
    if (this.prefer === "shared" && sharing && !isRenewed) {
      const near = sharing.nearest.find((release) => release?.list === list && release.isIn(among));
      const shared = first("shared", near ? only(near.position) : (sharing.chosen.get(list) ?? NOTHING));
      if (shared) return shared;
    }
    const oldest = this.prefer === "oldest" ? lowest(among) : undefined;
    return (
      first("locked", list.external || isRenewed ? NOTHING : list.selection.locked.within(list)) ??
      (oldest === undefined ? first(among === open ? "best" : "shared", among) : first("oldest", only(oldest)))
    );
  }
}

function keyOf({ release }: Bundle, slot: string, { name, listing }: ReleaseList): string {
  return `${release.address} ${slot} ${name} ${listing.storage ?? ""}`;
}
