import type { OverrideRules } from "../resolver/model/overrides.js";

type Rule = OverrideRules[string];

/** Merges rules, given strongest first. The order is kept, since the first rule that matches applies. */
export function mergeOverrides(...sources: readonly OverrideRules[]): OverrideRules {
  const merged = new Map<string, Rule>();
  for (const [selector, rule] of sources.flatMap((rules) => Object.entries(rules))) {
    const stronger = merged.get(selector);
    merged.set(selector, stronger === undefined ? rule : mergeRule(stronger, rule));
  }
  return Object.fromEntries(merged);
}

function mergeRule(stronger: Rule, weaker: Rule): Rule {
  if (typeof stronger === "string" && typeof weaker === "string") return stronger;
  return mergeOverrides(asNested(stronger), asNested(weaker));
}

/** Beside nested rules, `.` holds the spec of the bundle itself. */
function asNested(rule: Rule): OverrideRules {
  return typeof rule === "string" ? { ".": rule } : rule;
}
