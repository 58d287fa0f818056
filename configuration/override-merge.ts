import type { OverrideRules } from "../resolver/model/overrides.js";

type Rule = OverrideRules[string];

/** Joins rules, strongest first. They stay in that order, since the first rule that matches is the one to apply. */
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
  return mergeOverrides(spelledOut(stronger), spelledOut(weaker));
}

/** Beside nested rules, `.` holds the spec of the bundle itself. */
function spelledOut(rule: Rule): OverrideRules {
  return typeof rule === "string" ? { ".": rule } : rule;
}
