import { type Cut, type Interval, intervalsOf } from "../../bundle/versions/interval.js";
import type { VersionRange } from "../../bundle/versions/range.js";
import { descending, NOTHING, only, setOf, span, type ValueSet } from "./value-set.js";

const PARTS = /^(\d{1,15})\.(\d{1,15})\.(\d{1,15})(?:-([\da-z-]+(?:\.[\da-z-]+)*))?$/i;
const NUMERIC = /^\d+$/;

interface Entry {
  readonly version: string;
  readonly major: number;
  readonly minor: number;
  readonly patch: number;
  /** What follows the dash. */
  readonly prerelease: string | undefined;
}

/**
 * Versions in ascending order, so that a range becomes a set of positions by binary search. A name may have thousands,
 * which semver takes too long to parse, so they are put in its order here.
 */
export class VersionIndex {
  readonly versions: readonly string[];
  readonly all: ValueSet;
  readonly prereleases: ValueSet;
  readonly #entries: readonly Entry[];
  readonly #matches = new Map<string, ValueSet>();

  /** Whatever is no version is left out. */
  constructor(versions: readonly string[]) {
    this.#entries = versions
      .map(toEntry)
      .filter((entry) => entry !== undefined)
      .sort(compareEntries);
    this.versions = this.#entries.map(({ version }) => version);
    this.all = span(0, this.versions.length);
    this.prereleases = setOf(this.#entries.map(({ prerelease }) => prerelease !== undefined));
  }

  exactly(version: string | undefined): ValueSet {
    const position = version === undefined ? -1 : this.versions.lastIndexOf(version);
    return position < 0 ? NOTHING : only(position);
  }

  /** The versions for which `range.includes` holds. */
  matching(range: VersionRange, anyPrerelease: boolean): ValueSet {
    const key = `${Number(anyPrerelease)}${range.toNpm()}`;
    let matches = this.#matches.get(key);
    if (matches === undefined) this.#matches.set(key, (matches = this.#search(range, anyPrerelease)));
    return matches;
  }

  /** The versions beyond the upper end of the range. */
  above(range: VersionRange): ValueSet {
    const compiled = range.toSemver({ anyPrerelease: true });
    const ends = compiled ? intervalsOf(compiled).map(({ to }) => this.#positionOf(to, this.versions.length)) : [];
    return ends.length === 0 ? NOTHING : span(Math.max(...ends), this.versions.length);
  }

  #search(range: VersionRange, anyPrerelease: boolean): ValueSet {
    const compiled = range.toSemver({ anyPrerelease });
    const intervals = compiled ? intervalsOf(compiled) : [];
    let inside = NOTHING;
    for (const { from, to } of intervals) {
      inside |= span(this.#positionOf(from, 0), this.#positionOf(to, this.versions.length));
    }
    if (anyPrerelease) return inside;
    let matches = inside & ~this.prereleases;
    for (const position of descending(intervals.some(namesPrerelease) ? inside & this.prereleases : NOTHING)) {
      if (range.includes(this.versions[position] ?? "")) matches |= only(position);
    }
    return matches;
  }

  /** How many versions lie below the cut. */
  #positionOf(cut: Cut | undefined, unbounded: number): number {
    if (!cut) return unbounded;
    const { major, minor, patch, version, prerelease } = cut.version;
    const bound = { version, major, minor, patch, prerelease: prerelease.join(".") || undefined };
    let [low, high] = [0, this.#entries.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      const order = compareEntries(this.#entries[middle] ?? bound, bound);
      if (order < 0 || (order === 0 && cut.above)) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

function toEntry(version: string): Entry | undefined {
  const parts = version.length <= 256 ? PARTS.exec(version) : null;
  if (!parts) return undefined;
  return { version, major: Number(parts[1]), minor: Number(parts[2]), patch: Number(parts[3]), prerelease: parts[4] };
}

function compareEntries(a: Entry, b: Entry): number {
  const order = a.major - b.major || a.minor - b.minor || a.patch - b.patch;
  if (order !== 0 || a.prerelease === b.prerelease) return order;
  if (a.prerelease === undefined || b.prerelease === undefined) return a.prerelease === undefined ? 1 : -1;
  return comparePrereleases(a.prerelease, b.prerelease);
}

/** Label by label: numbers go by value and before words, and a list goes before one that continues it. */
function comparePrereleases(left: string, right: string): number {
  let start = 0;
  while (start <= left.length && start <= right.length) {
    const a = labelAt(left, start);
    const b = labelAt(right, start);
    if (a !== b) return compareLabels(a, b);
    start += a.length + 1;
  }
  return left.length - right.length;
}

function labelAt(prerelease: string, start: number): string {
  const end = prerelease.indexOf(".", start);
  return prerelease.slice(start, end < 0 ? undefined : end);
}

function compareLabels(a: string, b: string): number {
  const isNumber = NUMERIC.test(a);
  if (isNumber !== NUMERIC.test(b)) return isNumber ? -1 : 1;
  return isNumber ? Number(a) - Number(b) : a < b ? -1 : 1;
}

/** semver ends `^1` with `<2.0.0-0`, which lets no prerelease in. */
function namesPrerelease({ from, to }: Interval): boolean {
  const endsBeforeAll = to?.above === false && to.version.prerelease.join() === "0";
  return Boolean(from?.version.prerelease.length) || (Boolean(to?.version.prerelease.length) && !endsBeforeAll);
}
