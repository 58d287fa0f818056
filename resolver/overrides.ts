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
const OWN_SPEC = ".";

/** The overrides in force at some place in the graph. Equal ones are the same object, as they help identify a node. */
export class Overrides {
  private constructor(
    /** The first that matches wins, so the innermost come first. */
    private readonly rules: readonly Rule[],
    private readonly relatives: Overrides[],
  ) {
    relatives.push(this);
  }

  /**
   * `$name` stands for the root's spec of that name. A project that lacks it has a mistake in it. Any other root just
   * does not get that rule, so that one configured for a project does not break running a tool beside it.
   */
  static read(sources: readonly OverrideSource[], root: readonly Dependency[], isProject: boolean): Overrides {
    const rules = sources.flatMap(({ rules = {}, origin, code }) =>
      readRules(checkOverrides(rules, origin, code), (slot, spec) => {
        if (isNestRange(spec)) return { name: slot, spec, ranges: [VersionRange.parse(spec)] };
        if (!spec.startsWith("$")) return readTarget(slot, spec);
        const own = root.findLast((dependency) => dependency.slot === spec.slice(1));
        if (own) return { name: own.name === own.slot ? slot : own.name, spec: own.spec, ranges: own.ranges };
        if (!isProject) return undefined;
        const reason = `the override of ${slot} refers to ${quote(spec)}, but the root has no such dependency`;
        throw new RookeryError(code, `${origin}: ${reason}`);
      }),
    );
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
    const { slot, visibility, need, npm, meta, conditions } = dependency;
    return { slot, visibility, need, npm, meta, conditions, ...rule.target, overridden: true };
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

/** Checks the form of rules. What a spec such as `$name` means depends on the root, and is checked with that. */
export function checkOverrides(written: unknown, origin: string, code: ErrorCode): OverrideRules {
  const invalid = (reason: string): Error => new RookeryError(code, `${origin}: ${reason}`);
  const check = (rules: unknown, depth: number): void => {
    if (!isJsonObject(rules)) throw invalid("overrides must be an object");
    if (depth > DEEPEST_NESTING) throw invalid(`overrides are nested more than ${DEEPEST_NESTING} deep`);
    for (const [key, rule] of Object.entries(rules)) {
      const isOwnSpec = key === OWN_SPEC && depth > 1;
      const [name, range = "*"] = splitAtVersion(key);
      if (!isOwnSpec && !(isPackageName(name) && VersionRange.fromNpm(range))) {
        throw invalid(`the override ${quote(key)} must be a name, or a name@range`);
      }
      if (isJsonObject(rule) && !isOwnSpec) check(rule, depth + 1);
      else if (typeof rule !== "string") throw invalid(`the override of ${quote(key)} must be a range`);
    }
  };
  check(written, 1);
  return written as OverrideRules;
}

function readRules(rules: OverrideRules, targetOf: (slot: string, spec: string) => Target | undefined): Rule[] {
  return Object.entries(rules).flatMap(([key, value]) => {
    if (key === OWN_SPEC) return [];
    const [slot, selected] = splitAtVersion(key);
    const spec = typeof value === "string" ? value : value[OWN_SPEC];
    return {
      slot,
      selector: selected === undefined ? undefined : VersionRange.fromNpm(selected),
      target: typeof spec === "string" ? targetOf(slot, spec) : undefined,
      nested: typeof value === "string" ? [] : readRules(value, targetOf),
    };
  });
}
