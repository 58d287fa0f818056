import Range from "semver/classes/range.js";
import { quote, RookeryError } from "../errors.js";
import { compileNestRange, isNestRange, type NestRangeOptions } from "./nest-range.js";

const LONGEST_RANGE = 16_384;
const LOCATION = /^[a-z+]+:|[/\\]/i;
const DIST_TAG = /^[\w~!*'()-][\w.~!*'()-]*$/;

/** Manifests repeat the same few ranges, above all for `engines`, and semver takes long over each. */
const remembered = new Map<string, VersionRange>();
const MAX_REMEMBERED = { ranges: 2048, length: 64 };

/** The versions that a dependency allows: a semver range or a dist-tag. */
export class VersionRange {
  #withPrereleases: Range | undefined;

  private constructor(
    /** The range as it was written. */
    readonly text: string,
    /** Undefined for a dist-tag, which only a registry can turn into a version. */
    private readonly compiled: Range | undefined,
  ) {}

  /** Reads npm's notation, saker.nest's, or a dist-tag. */
  static parse(text: string, options: NestRangeOptions = {}): VersionRange {
    if (text.length > LONGEST_RANGE) {
      throw new RookeryError("INVALID_RANGE", `The range ${quote(text)} is longer than ${LONGEST_RANGE} characters`);
    }
    if (isNestRange(text)) return new VersionRange(text.trim(), new Range(compileNestRange(text, options)));
    const range = VersionRange.fromNpm(text);
    if (range) return range;
    throw new RookeryError("INVALID_RANGE", `${quote(text)} is neither a version range nor a dist-tag`, {
      hint: "Write it as ^1.2, [1.0, 2.0) or latest.",
    });
  }

  /** Reads a range or dist-tag from one of npm's own fields. Undefined for anything else, such as a URL. */
  static fromNpm(written: string): VersionRange | undefined {
    const known = remembered.get(written);
    if (known) return known;
    const range = VersionRange.#read(written.trim() || "*");
    if (!range || written.length > MAX_REMEMBERED.length) return range;
    if (remembered.size === MAX_REMEMBERED.ranges) remembered.clear();
    remembered.set(written, range);
    return range;
  }

  static #read(text: string): VersionRange | undefined {
    // semver's loose mode would drop the half of `[1.0.0, 2.0.0)` that it cannot read, and accept the rest.
    // It would do the same to a path or URL with a space in it.
    if (text.length > LONGEST_RANGE || isNestRange(text) || LOCATION.test(text)) return undefined;
    try {
      return new VersionRange(text, new Range(text, { loose: true }));
    } catch {
      return DIST_TAG.test(text) ? new VersionRange(text, undefined) : undefined;
    }
  }

  get tag(): string | undefined {
    return this.compiled ? undefined : this.text;
  }

  /** A prerelease is included only where the range names one of the same version, unless `anyPrerelease` is set. */
  includes(version: string, { anyPrerelease = false } = {}): boolean {
    return this.toSemver({ anyPrerelease })?.test(version) ?? false;
  }

  /** The range as npm's fields can hold it. */
  toNpm(): string {
    return this.compiled?.raw ?? this.text;
  }

  /** @internal */
  toSemver({ anyPrerelease = false } = {}): Range | undefined {
    if (!this.compiled || !anyPrerelease) return this.compiled;
    return (this.#withPrereleases ??= withPrereleases(this.compiled));
  }

  toString(): string {
    return this.text;
  }
}

function withPrereleases(range: Range): Range {
  try {
    return new Range(range.raw, { loose: true, includePrerelease: true });
  } catch {
    // To take in prereleases, semver adds one to the end of `A - B`, which the largest number has no room for.
    return new Range(range.range, { loose: true, includePrerelease: true });
  }
}
