import Range from "semver/classes/range.js";
import { quote, RookeryError } from "../errors.js";
import { compileNestRange, isNestRange, type NestRangeOptions } from "./nest-range.js";

const MAX_RANGE_LENGTH = 16_384;
const URL_OR_PATH = /^[a-z+]+:|[/\\]/i;
const DIST_TAG = /^[\w~!*'()-][\w.~!*'()-]*$/;

/** Parsed ranges by their text. Manifests repeat a few ranges, above all in `engines`, and semver parses slowly. */
const cache = new Map<string, VersionRange>();
const MAX_CACHED_RANGES = 2048;
const MAX_CACHED_LENGTH = 64;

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
    if (text.length > MAX_RANGE_LENGTH) {
      throw new RookeryError("INVALID_RANGE", `The range ${quote(text)} is longer than ${MAX_RANGE_LENGTH} characters`);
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
    const cached = cache.get(written);
    if (cached) return cached;
    const range = VersionRange.#read(written.trim() || "*");
    if (!range || written.length > MAX_CACHED_LENGTH) return range;
    if (cache.size === MAX_CACHED_RANGES) cache.clear();
    cache.set(written, range);
    return range;
  }

  static #read(text: string): VersionRange | undefined {
    // semver's loose mode would drop the half of `[1.0.0, 2.0.0)` that it cannot read, and accept the rest.
    // It would do the same to a path or URL with a space in it.
    if (text.length > MAX_RANGE_LENGTH || isNestRange(text) || URL_OR_PATH.test(text)) return undefined;
    try {
      return new VersionRange(text, new Range(text, { loose: true }));
    } catch {
      return DIST_TAG.test(text) ? new VersionRange(text, undefined) : undefined;
    }
  }

  get tag(): string | undefined {
    return this.compiled ? undefined : this.text;
  }

  /**
   * As in semver, a prerelease matches only a range that names a prerelease of the same version, unless `anyPrerelease`
   * is set. A dist-tag includes no version.
   */
  includes(version: string, { anyPrerelease = false } = {}): boolean {
    return this.toSemver({ anyPrerelease })?.test(version) ?? false;
  }

  /** The range in npm's notation. */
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
    // With prereleases, semver adds one to the upper end of `A - B`, which overflows if that is the largest number.
    return new Range(range.range, { loose: true, includePrerelease: true });
  }
}
