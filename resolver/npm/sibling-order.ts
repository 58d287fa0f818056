import { isPeer } from "../../bundle/dependency.js";
import { stronglyConnected } from "../model/graph.js";
import type { Variant } from "../model/release.js";
import type { Requirement } from "../model/requirement.js";

/** What a requirement would take if it were the only one. */
export interface FirstChoice {
  readonly variant: Variant;
  readonly isLocked: boolean;
}

/**
 * The order in which one bundle's requirements are decided. Those under `rookery` keep their written order. npm's fields
 * are sorted by tools, so there a plugin goes before its host: a new TypeScript must not drag back every plugin that
 * does not support it yet. But all that is locked goes first, so that a new dependency moves it only if it must.
 */
export function orderSiblings(
  requirements: readonly Requirement[],
  firstChoiceOf: (requirement: Requirement) => FirstChoice | undefined,
): Requirement[] {
  if (requirements.length < 2) return [...requirements];
  const firstChoices = new Map(requirements.map((requirement) => [requirement, firstChoiceOf(requirement)]));
  const sorted = requirements.filter(({ npm }) => npm).sort(bySlot);
  const plugins = new Map<string, Requirement[]>();
  for (const plugin of sorted) {
    for (const { slot: host } of firstChoices.get(plugin)?.variant.requirements.filter(isPeer) ?? []) {
      const known = plugins.get(host);
      if (known) known.push(plugin);
      else plugins.set(host, [plugin]);
    }
  }
  const groups = stronglyConnected(sorted, ({ slot }) => plugins.get(slot) ?? []);
  const ordered = [...groups.flatMap((cycle) => cycle.sort(bySlot)), ...requirements.filter(({ npm }) => !npm)];
  const rankOf = (requirement: Requirement): number => (firstChoices.get(requirement)?.isLocked ? 0 : 1);
  return ordered.sort((a, b) => rankOf(a) - rankOf(b));
}

function bySlot(a: Requirement, b: Requirement): number {
  return a.slot < b.slot ? -1 : 1;
}
