import intersects from "semver/ranges/intersects.js";
import type { Dependency, Target } from "../bundle/dependency.js";
import { type ErrorCode, quote, RookeryError } from "../bundle/errors.js";
import { isPackageName, splitAtVersion } from "../bundle/identifier.js";
import { isJsonObject } from "../bundle/json.js";
import { isNestRange } from "../bundle/nest-range.js";
import { readTarget } from "../bundle/npm-dependencies.js";
import { VersionRange } from "../bundle/range.js";

/** npm's `overrides`: `{ "x": "2", "y@1": "$y", "z": { ".": "3", "x": "1" } }`. */
export interface OverrideRules {
  readonly [selector: string]: string | OverrideRules;
}

/** A dependency as the search has to meet it. */
export interface Requirement extends Dependency {
  /** Set where an override replaced the spec. Such a dependency is looked up from the root. */
  readonly overridden?: true;
}

interface Rule {
  readonly slot: string;
  /** The range in a key such as `x@1`. */
  readonly selector: VersionRange | undefined;
  readonly target: Target | undefined;
  readonly nested: readonly Rule[];
}

export interface OverrideSource {
  readonly rules: unknown;
  /** What an error calls them, and its code. */
  readonly origin: string;
  readonly code: ErrorCode;
}

const DEEPEST_NESTING = 32;

/** The overrides in force at some place in the graph. Equal ones are the same object, as they help identify a node. */
export class Overrides {
  private constructor(
    /** The first that matches wins, so the innermost come first. */
    private readonly rules: readonly Rule[],
    private readonly relatives: Overrides[],
  ) {
    relatives.push(this);
  }

  /** `$name` stands for the spec of that name in `rootDependencies`. */
  static read(sources: readonly OverrideSource[], rootDependencies: readonly Dependency[]): Overrides {
    const rules = sources.flatMap(({ rules = {}, origin, code }) => {
      const invalid = (reason: string): RookeryError => new RookeryError(code, `${origin}: ${reason}`);
      return readRules(rules, 1, { rootDependencies, invalid });
    });
    return new Overrides(rules, []);
  }

  /** Whether different places in the graph have come to have different overrides. */
  get vary(): boolean {
    return this.relatives.length > 1;
  }

  apply(dependency: Dependency): Requirement {
    const rule = this.rules.find(
      ({ slot, selector, target }) => target && slot === dependency.slot && (!selector || meets(selector, dependency)),
    );
    if (!rule?.target) return dependency;
    const { slot, visibility, need, npm, meta } = dependency;
    return { slot, visibility, need, npm, meta, ...rule.target, overridden: true };
  }

  /** The overrides for the dependencies of the bundle in `slot`, and for all below it. */
  within(slot: string, version: string): Overrides {
    const selects = ({ selector, target }: Rule): boolean =>
      !selector || [selector, ...(target?.ranges ?? [])].some((range) => range.includes(version));
    const entered = this.rules.filter((rule) => rule.slot === slot && selects(rule)).flatMap(({ nested }) => nested);
    if (entered.length === 0) return this;
    const rules = [...new Set([...entered, ...this.rules])];
    const isSame = (other: Overrides): boolean =>
      other.rules.length === rules.length && other.rules.every((rule, at) => rule === rules[at]);
    return this.relatives.find(isSame) ?? new Overrides(rules, this.relatives);
  }
}

/** As in npm, a selector applies to a dependency whose range it overlaps. */
function meets(selector: VersionRange, { ranges }: Dependency): boolean {
  const selected = selector.toSemver();
  return ranges.every((range) => {
    const written = range.toSemver();
    return !selected || !written || intersects(selected, written, { loose: true });
  });
}

interface Reading {
  readonly rootDependencies: readonly Dependency[];
  readonly invalid: (reason: string) => RookeryError;
}

function readRules(written: unknown, depth: number, reading: Reading): Rule[] {
  const { invalid } = reading;
  if (!isJsonObject(written)) throw invalid("overrides must be an object");
  if (depth > DEEPEST_NESTING) throw invalid(`overrides are nested more than ${DEEPEST_NESTING} deep`);
  return Object.entries(written).flatMap(([key, value]): Rule[] => {
    if (key === "." && depth > 1) return [];
    const [slot, selected] = splitAtVersion(key);
    const selector = selected === undefined ? undefined : VersionRange.fromNpm(selected);
    if (!isPackageName(slot) || (selected !== undefined && !selector)) {
      throw invalid(`the override ${quote(key)} must be a name, or a name@range`);
    }
    const spec = isJsonObject(value) ? value["."] : value;
    if (spec !== undefined && typeof spec !== "string") {
      throw invalid(`the override of ${slot} must be a range, or an object of further overrides`);
    }
    const target = spec === undefined ? undefined : readOverride(slot, spec, reading);
    return [{ slot, selector, target, nested: isJsonObject(value) ? readRules(value, depth + 1, reading) : [] }];
  });
}

function readOverride(slot: string, spec: string, { rootDependencies, invalid }: Reading): Target {
  if (isNestRange(spec)) return { name: slot, spec, ranges: [VersionRange.parse(spec)] };
  if (!spec.startsWith("$")) return readTarget(slot, spec);
  const own = rootDependencies.findLast((dependency) => dependency.slot === spec.slice(1));
  if (!own) throw invalid(`the override of ${slot} refers to ${quote(spec)}, but the root has no such dependency`);
  return { name: own.name === own.slot ? slot : own.name, spec: own.spec, ranges: own.ranges };
}
