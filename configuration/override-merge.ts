import { groupedBy } from "../resolver/model/graph.js";
import type { OverrideRules } from "../resolver/model/overrides.js";

type Rule = OverrideRules[string];

/** Merges rules, given strongest first. The order is kept, since the first rule that matches applies. */
export function mergeOverrides(...sources: readonly OverrideRules[]): OverrideRules {
  const entries = sources.flatMap((rules) => Object.entries(rules));
  const bySelector = [...groupedBy(entries, ([selector]) => selector)];
  return Object.fromEntries(bySelector.map(([selector, same]) => [selector, mergeRules(same.map(([, rule]) => rule))]));
}

function mergeRules(rules: readonly Rule[]): Rule {
  const [strongest = {}] = rules;
  if (rules.length === 1 || rules.every((rule) => typeof rule === "string")) return strongest;
  return mergeOverrides(...rules.map(asNested));
}

/** Beside nested rules, `.` holds the spec of the bundle itself. */
function asNested(rule: Rule): OverrideRules {
  return typeof rule === "string" ? { ".": rule } : rule;
}
