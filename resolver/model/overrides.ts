import intersects from "semver/ranges/intersects.js";
import type { Dependency, Target } from "../../bundle/dependency.js";
import { type ErrorCode, quote, RookeryError } from "../../bundle/errors.js";
import { isPackageName, splitAtVersion } from "../../bundle/identifier.js";
import { isJsonObject } from "../../bundle/json.js";
import { readTarget } from "../../bundle/npm-dependencies.js";
import { isNestRange } from "../../bundle/versions/nest-range.js";
import { VersionRange } from "../../bundle/versions/range.js";
import { amended, type Requirement } from "./requirement.js";

/** npm's `overrides`: `{ "x": "2", "y@1": "$y", "z": { ".": "3", "x": "1" } }`. */
export interface OverrideRules {
  readonly [selector: string]: string | OverrideRules;
}

/** What a key names: `x`, or `x@1`. */
interface OverrideSelector {
  readonly name: string;
  readonly range: VersionRange | undefined;
  /** Set for Yarn's `x@npm:^1`, which selects only what is written with the same characters. */
  readonly isLiteral: boolean;
}

interface Rule extends OverrideSelector {
  /** In a key such as `a>x`, the one bundle whose dependency it is about. */
  readonly parent: OverrideSelector | undefined;
  readonly target: Target | undefined;
  readonly nested: readonly Rule[];
}

/** The bundle that declares a dependency. */
interface DeclaringBundle {
  readonly list: { readonly name: string };
  readonly version: string;
}

export interface OverrideSource {
  readonly rules: unknown;
  /** What an error calls them, and its code. */
  readonly origin: string;
  readonly code: ErrorCode;
}

const MAX_DEPTH = 32;
const OWN_SPEC = ".";
const REMOVED = "-";
/** The `>` of `a>x`. That of a range, as in `x@>1` or `x@1 || >2`, follows other characters. */
const PARENT_END = /(?<=[^ |@:])>/;

/** The overrides in force at some place in the graph. Equal ones are the same object, as they help identify a node. */
export class Overrides {
  private constructor(
    /** The first that matches wins, so the innermost come first. */
    private readonly rules: readonly Rule[],
    /** Every set of overrides in this resolution, the root's first. All of them share the array. */
    private readonly relatives: Overrides[],
  ) {
    relatives.push(this);
  }

  /**
   * `$name` stands for the root's spec of that name. A project that lacks it has a mistake in it. Any other root just
   * does not get that rule, so that one configured for a project does not break running a tool beside it.
   */
  static read(
    sources: readonly OverrideSource[],
    root: readonly Dependency[],
    isProject: boolean,
    targetOf: typeof readTarget = readTarget,
  ): Overrides {
    const rules = sources.flatMap(({ rules = {}, origin, code }) =>
      readRules(checkOverrides(rules, origin, code), (slot, spec) => {
        if (isNestRange(spec) && !/[:/]/.test(spec)) return { name: slot, spec, ranges: [VersionRange.parse(spec)] };
        if (!spec.startsWith("$")) return targetOf(slot, spec);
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

  /** Those of the root's own scope. */
  get outermost(): Overrides {
    return this.relatives[0] ?? this;
  }

  /** Undefined for a dependency that is removed. */
  apply(dependency: Requirement, dependent: DeclaringBundle): Requirement | undefined {
    const { target } =
      this.rules.find(
        (rule) => rule.name === dependency.slot && rule.target && meets(rule, dependency) && isChildOf(rule, dependent),
      ) ?? {};
    if (!target) return dependency;
    return target.spec === REMOVED ? undefined : amended(dependency, { ...target, overridden: true });
  }

  /** The overrides for the dependencies of the bundle in `slot`, and for all below it. */
  within(slot: string, version: string): Overrides {
    const selects = ({ range, target }: Rule): boolean =>
      !range || [range, ...(target?.ranges ?? [])].some((each) => each.includes(version));
    const entered = this.rules.filter((rule) => rule.name === slot && selects(rule)).flatMap(({ nested }) => nested);
    if (entered.length === 0) return this;
    const rules = [...new Set([...entered, ...this.rules])];
    const isSame = (other: Overrides): boolean =>
      other.rules.length === rules.length && other.rules.every((rule, at) => rule === rules[at]);
    return this.relatives.find(isSame) ?? new Overrides(rules, this.relatives);
  }
}

/** As in npm, a selector applies to a dependency whose range it overlaps. */
function meets({ range: selector, isLiteral }: OverrideSelector, { ranges }: Dependency): boolean {
  if (!selector) return true;
  if (isLiteral) return ranges[0]?.text === selector.text;
  const selected = selector.toSemver();
  return ranges.every((range) => {
    const written = range.toSemver();
    return !selected || !written || intersects(selected, written, { loose: true });
  });
}

function isChildOf({ parent }: Rule, { list, version }: DeclaringBundle): boolean {
  return !parent || (parent.name === list.name && (parent.range?.includes(version, { anyPrerelease: true }) ?? true));
}

/** Undefined unless it is `name` or `name@range`, with another of those and a `>` before it or not. */
function readKey(key: string): (OverrideSelector & Pick<Rule, "parent">) | undefined {
  const selectors = key.split(PARENT_END).map((text): OverrideSelector | undefined => {
    const [name, written] = splitAtVersion(text.trim());
    const isLiteral = written?.startsWith("npm:") ?? false;
    const range = written === undefined ? undefined : VersionRange.fromNpm(written.replace(/^npm:/, ""));
    return isPackageName(name) && (range ?? written === undefined) ? { name, range, isLiteral } : undefined;
  });
  const [own, parent] = [selectors.at(-1), selectors.at(-2)];
  return own && selectors.length <= 2 && !selectors.includes(undefined) ? { ...own, parent } : undefined;
}

/** The parent's name if the key has one, and then the slot. Empty for what is no key. */
export function namesInOverrideKey(key: string): string[] {
  const selector = readKey(key);
  return selector ? [...(selector.parent ? [selector.parent.name] : []), selector.name] : [];
}

export function slotOverriddenBy(key: string): string {
  return readKey(key)?.name ?? key;
}

/** Checks the form of rules. What a spec such as `$name` means depends on the root, and is checked with that. */
export function checkOverrides(written: unknown, origin: string, code: ErrorCode): OverrideRules {
  const invalid = (reason: string): Error => new RookeryError(code, `${origin}: ${reason}`);
  const check = (rules: unknown, depth: number): void => {
    if (!isJsonObject(rules)) throw invalid("overrides must be an object");
    if (depth > MAX_DEPTH) throw invalid(`overrides are nested more than ${MAX_DEPTH} deep`);
    for (const [key, rule] of Object.entries(rules)) {
      const isOwnSpec = key === OWN_SPEC && depth > 1;
      const selector = readKey(key);
      if (!isOwnSpec && !selector) throw invalid(`the override ${quote(key)} must be a name, or a name@range`);
      if (selector?.parent && isJsonObject(rule)) throw invalid(`the override of ${quote(key)} must be a range`);
      if (isJsonObject(rule) && !isOwnSpec) check(rule, depth + 1);
      else if (typeof rule !== "string") throw invalid(`the override of ${quote(key)} must be a range`);
    }
  };
  check(written, 1);
  return written as OverrideRules;
}

function readRules(rules: OverrideRules, targetOf: (slot: string, spec: string) => Target | undefined): Rule[] {
  return Object.entries(rules).flatMap(([key, value]) => {
    const selector = readKey(key);
    if (!selector) return [];
    const spec = typeof value === "string" ? value : value[OWN_SPEC];
    return {
      ...selector,
      target: typeof spec === "string" ? targetOf(selector.name, spec) : undefined,
      nested: typeof value === "string" ? [] : readRules(value, targetOf),
    };
  });
}
