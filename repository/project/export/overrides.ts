// Overrides as npm takes them.
import type { DeclaredDependency } from "../../../bundle/dependency.js";
import { isJsonObject } from "../../../bundle/json.js";
import type { Manifest } from "../../../bundle/manifest.js";
import { mergeOverrides } from "../../../configuration/override-merge.js";
import { NESTING } from "../../../configuration/override-text.js";
import { checkOverrides, type OverrideRules, Overrides, slotOverriddenBy } from "../../../resolver/model/overrides.js";
import { parsePathSpec } from "../workspace/path-spec.js";
import { isNpmSpec } from "./specs.js";

/** The rules that npm can hold. It has no rule for a direct dependency alone, so `a>b` comes to hold anywhere below `a`. */
export function inNpmTerms(rules: OverrideRules, onLeftOut: (key: string) => void): OverrideRules {
  const translated = Object.entries(rules).flatMap(([key, rule]): OverrideRules[] => {
    // npm starts a path in an override at the dependent, or at the root, by its version.
    const isSaid = (spec: string): boolean =>
      spec.startsWith("$") || (spec !== "-" && isNpmSpec("any", spec) && !parsePathSpec(spec));
    if (typeof rule === "string" && !isSaid(rule)) {
      onLeftOut(key);
      return [];
    }
    const [own = key, parent] = key.replaceAll("@npm:", "@").split(NESTING).reverse();
    const inner: OverrideRules = { [own]: typeof rule === "string" ? rule : inNpmTerms(rule, onLeftOut) };
    return [parent === undefined ? inner : { [parent]: inner }];
  });
  return mergeOverrides(...translated);
}

/** The field `overrides` of a root's manifest. */
export class NpmOverrides {
  readonly rules: OverrideRules;
  readonly #overrides: Overrides;
  readonly #specs = new Map<string, string[]>();

  constructor(
    private readonly root: Manifest,
    rules: unknown = root.json.overrides,
  ) {
    const source = { origin: root.origin, code: "INVALID_MANIFEST" } as const;
    this.rules = checkOverrides(isJsonObject(rules) ? rules : {}, source.origin, source.code);
    this.#overrides = Overrides.read([{ ...source, rules: this.rules }], root.dependencies, false);
    this.#collect(this.rules, "");
  }

  /** What npm asks for in place of a project's own dependency. */
  specFor(dependency: DeclaredDependency, project: Manifest): string {
    const { name, version, origin } = project;
    const inForce = origin === this.root.origin ? this.#overrides : this.#overrides.within(name, version);
    const spec = inForce.apply(dependency, { list: { name }, version })?.spec ?? "*";
    return spec === "*" ? dependency.spec : spec;
  }

  /** Every spec that may take the place of one in this slot, wherever that is. */
  specsFor(slot: string): readonly string[] {
    return this.#specs.get(slot) ?? [];
  }

  #collect(rules: OverrideRules, parentSlot: string): void {
    for (const [key, rule] of Object.entries(rules)) {
      const slot = key === "." ? parentSlot : slotOverriddenBy(key);
      if (typeof rule !== "string") this.#collect(rule, slot);
      else {
        const referred = this.root.dependencies.findLast((each) => `$${each.slot}` === rule);
        this.#specs.set(slot, [...this.specsFor(slot), referred?.spec ?? rule]);
      }
    }
  }
}
