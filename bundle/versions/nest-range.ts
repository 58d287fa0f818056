// Compiles saker.nest's range notation to semver.
//
//   range    = term { "&" term }
//   term     = "{" [ range { "|" range } ] "}" | interval | an npm range
//   interval = ( "[" | "(" ) version [ "," version ] ( "]" | ")" )
//   version  = a version, whose missing numbers are zero | "this"
import Range from "semver/classes/range.js";
import { quote, RookeryError } from "../errors.js";
import { DEFAULT_LIMITS } from "../limits.js";
import { formatIntervals, intersect, type Interval, intervalsOf } from "./interval.js";
import { normalizeVersion } from "./version.js";

export interface NestRangeOptions {
  /** The version that `this` stands for. Set only if a dependency has the name of the bundle that declares it. */
  readonly thisVersion?: string | undefined;
  readonly rangeDepth?: number | undefined;
}

/** The semver operator for an interval with a single version, such as `[1.2)`, by its brackets. */
const ONE_VERSION: Readonly<Record<string, string>> = { "[]": "=", "[)": ">=", "(]": "<=" };

export function isNestRange(text: string): boolean {
  return /^\s*\(|[[\]{}&]/.test(text);
}

export function compileNestRange(text: string, options: NestRangeOptions): string {
  const { thisVersion, rangeDepth = DEFAULT_LIMITS.rangeDepth } = options;
  const tokens = (text.match(/[[\](){},&|]|(?:\|\||[^[\](){},&|])+/g) ?? []).map((token) => token.trim());
  // The unread tokens as a stack, with the next one on top.
  const ahead = tokens.filter((token) => token !== "").reverse();

  const invalid = (reason: string): RookeryError =>
    new RookeryError("INVALID_RANGE", `The range ${quote(text)} ${reason}`);
  const unexpected = (token: string | undefined, wanted: string): RookeryError =>
    invalid(`${token === undefined ? "ends" : `has ${quote(token)}`} where ${wanted} should be`);
  const accept = (token: string): boolean => ahead.at(-1) === token && ahead.pop() !== undefined;

  function range(depth: number): Interval[] {
    let intervals = term(depth);
    while (accept("&")) intervals = intersect(intervals, term(depth));
    return intervals;
  }

  function term(depth: number): Interval[] {
    const token = ahead.pop();
    if (token === "{") return alternatives(depth + 1);
    if (token === "[" || token === "(") return intervalsOf(new Range(interval(token)));
    try {
      if (token !== undefined) return intervalsOf(new Range(token));
    } catch {
      // Reported below, with the whole range.
    }
    throw unexpected(token, "a version or range");
  }

  function alternatives(depth: number): Interval[] {
    if (depth > rangeDepth) throw invalid(`is nested more than ${rangeDepth} deep (the limit rangeDepth)`);
    if (accept("}")) return [];
    const either = [range(depth)];
    while (accept("|")) either.push(range(depth));
    if (!accept("}")) throw unexpected(ahead.pop(), '"|" or "}"');
    return either.flat();
  }

  function interval(open: string): string {
    const low = version();
    const high = accept(",") ? version() : undefined;
    const close = ahead.pop();
    if (close !== "]" && close !== ")") throw unexpected(close, '"]" or ")"');
    if (high !== undefined) return `${open === "[" ? ">=" : ">"}${low} ${close === "]" ? "<=" : "<"}${high}`;
    const operator = ONE_VERSION[open + close];
    if (operator === undefined) throw invalid(`has (${low}), which excludes its only version`);
    return operator + low;
  }

  function version(): string {
    const token = ahead.pop();
    if (token === undefined) throw unexpected(token, "a version");
    if (token === "this") {
      if (thisVersion !== undefined) return thisVersion;
      throw invalid('uses "this", which only a dependency with the name of its own bundle may');
    }
    // Missing numbers are zero: 1 becomes 1.0, and 1.0 becomes 1.0.0.
    const normalized = normalizeVersion(token.replace(/^\d+$/, "$&.0").replace(/^\d+\.\d+$/, "$&.0"));
    if (normalized === undefined) throw unexpected(token, "a version");
    return normalized;
  }

  const intervals = range(0);
  if (ahead.length > 0) throw unexpected(ahead.pop(), '"&" or the end');
  return formatIntervals(intervals);
}
