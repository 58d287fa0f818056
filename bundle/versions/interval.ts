// Version ranges as unions of intervals, which can be intersected. semver's own ranges cannot.
import type Comparator from "semver/classes/comparator.js";
import type Range from "semver/classes/range.js";
import type SemVer from "semver/classes/semver.js";

/** A place between versions: just below or just above one. This makes open and closed bounds compare alike. */
export interface Cut {
  readonly version: SemVer;
  readonly above: boolean;
}

/** The versions between two cuts. An undefined cut leaves that side unbounded. */
export interface Interval {
  readonly from: Cut | undefined;
  readonly to: Cut | undefined;
}

const EVERYTHING: Interval = { from: undefined, to: undefined };

/** The `||` alternatives of a range as intervals. They ignore semver's rule that a range excludes prereleases. */
export function intervalsOf(range: Range): Interval[] {
  return range.set.map((all) => all.map(intervalOf).reduce(overlapOf, EVERYTHING)).filter(hasVersions);
}

/** The intersection of two unions of intervals. After sorting, it takes linear time. */
export function intersect(left: readonly Interval[], right: readonly Interval[]): Interval[] {
  const overlaps: Interval[] = [];
  const [ours, theirs] = [disjoint(left), disjoint(right)];
  for (let [a, b] = [ours.pop(), theirs.pop()]; a && b;) {
    overlaps.push(overlapOf(a, b));
    if (compareStarts(a.from, b.from) > 0) a = ours.pop();
    else b = theirs.pop();
  }
  return overlaps.filter(hasVersions).reverse();
}

/** The intervals as a semver range. `<0.0.0-0` is semver's spelling of the empty range. */
export function formatIntervals(intervals: readonly Interval[]): string {
  return intervals.map(formatInterval).join(" || ") || "<0.0.0-0";
}

function formatInterval({ from, to }: Interval): string {
  if (from && to && from.version.compare(to.version) === 0) return from.version.version;
  const low = from ? `${from.above ? ">" : ">="}${from.version.version}` : "";
  const high = to ? `${to.above ? "<=" : "<"}${to.version.version}` : "";
  return `${low} ${high}`.trim() || "*";
}

function intervalOf({ operator, semver: version, value }: Comparator): Interval {
  if (value === "") return EVERYTHING;
  return {
    from: operator.startsWith("<") ? undefined : { version, above: operator === ">" },
    to: operator.startsWith(">") ? undefined : { version, above: operator !== "<" },
  };
}

function overlapOf(a: Interval, b: Interval): Interval {
  return {
    from: compareStarts(a.from, b.from) > 0 ? a.from : b.from,
    to: compareEnds(a.to, b.to) < 0 ? a.to : b.to,
  };
}

/** The same versions as sorted intervals that do not overlap. */
function disjoint(intervals: readonly Interval[]): Interval[] {
  const merged: Interval[] = [];
  for (const next of intervals.toSorted((a, b) => compareStarts(a.from, b.from))) {
    const last = merged.at(-1);
    if (!last || !hasVersions(overlapOf(last, next))) merged.push(next);
    else if (compareEnds(last.to, next.to) < 0) merged[merged.length - 1] = { from: last.from, to: next.to };
  }
  return merged;
}

function hasVersions({ from, to }: Interval): boolean {
  return !from || !to || compareCuts(from, to) < 0;
}

function compareCuts(a: Cut, b: Cut): number {
  return a.version.compare(b.version) || Number(a.above) - Number(b.above);
}

function compareStarts(a: Cut | undefined, b: Cut | undefined): number {
  return a && b ? compareCuts(a, b) : Number(!b) - Number(!a);
}

function compareEnds(a: Cut | undefined, b: Cut | undefined): number {
  return a && b ? compareCuts(a, b) : Number(!a) - Number(!b);
}
