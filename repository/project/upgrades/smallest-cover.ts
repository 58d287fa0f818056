/** The versions that would do for one dependent, most wanted first. */
export type FittingVersions = readonly string[];

/** Ranges are mostly intervals, for which the first try is right. Only unions that are made for it need this many. */
const MAX_STEPS = 200_000;

export interface CoverLimits {
  /** The cover must be smaller than this. */
  readonly below: number;
  /** Sets of versions that must not be taken together. */
  readonly excluded: readonly (readonly string[])[];
}

/** The fewest versions of which each demand has one. `gave up` if the search for them is too long. */
export function smallestCover(
  demands: readonly FittingVersions[],
  { below, excluded }: CoverLimits,
): string[] | "gave up" | undefined {
  const distinct = new Map(demands.map((demand) => [demand.join(" "), new Set(demand)]));
  const narrowestFirst = [...distinct.values()].sort((a, b) => a.size - b.size);
  let steps = 0;

  const extend = (taken: string[], open: readonly Set<string>[], size: number): string[] | undefined => {
    const [next] = open;
    if (!next) return taken;
    if (taken.length + countApart(open) > size) return undefined;
    // Of the versions that leave the same demands open, the first stands for all, unless an exclusion tells them apart.
    const seen = new Set<string>();
    for (const version of next) {
      if (++steps > MAX_STEPS) return undefined;
      const more = [...taken, version];
      const exclusions = excluded.filter((set) => set.includes(version));
      const effect = open.map((demand) => Number(demand.has(version))).join("");
      if (seen.has(effect) || exclusions.some((set) => set.every((each) => more.includes(each)))) continue;
      if (exclusions.length === 0) seen.add(effect);
      const cover = extend(
        more,
        open.filter((demand) => !demand.has(version)),
        size,
      );
      if (cover) return cover;
    }
    return undefined;
  };

  for (let size = 1; size < below; size++) {
    const cover = extend([], narrowestFirst, size);
    if (cover) return cover;
    if (steps > MAX_STEPS) return "gave up";
  }
  return undefined;
}

/** Demands with no version in common need one each, so their number is a lower bound. */
function countApart(demands: readonly ReadonlySet<string>[]): number {
  const used = new Set<string>();
  let count = 0;
  for (const demand of demands) {
    if ([...demand].some((version) => used.has(version))) continue;
    for (const version of demand) used.add(version);
    count++;
  }
  return count;
}
