import { isPeer } from "../../bundle/dependency.js";
import { stronglyConnected } from "../graph.js";
import type { Requirement } from "../overrides.js";
import type { Bundle } from "../release.js";

/**
 * The order in which one bundle's requirements are decided. Those under `rookery` keep their written order. npm's fields
 * are sorted by tools, so there a plugin goes before its host: a new TypeScript must not drag back every plugin that
 * does not support it yet.
 */
export function orderSiblings(
  requirements: readonly Requirement[],
  bestOf: (requirement: Requirement) => Bundle | undefined,
): Requirement[] {
  const sorted = requirements.filter(({ npm }) => npm).sort(bySlot);
  const plugins = new Map<string, Requirement[]>();
  for (const plugin of sorted.length > 1 ? sorted : []) {
    for (const { slot: host } of bestOf(plugin)?.requirements.filter(isPeer) ?? []) {
      const known = plugins.get(host);
      if (known) known.push(plugin);
      else plugins.set(host, [plugin]);
    }
  }
  const groups = stronglyConnected(sorted, ({ slot }) => plugins.get(slot) ?? []);
  return [...groups.flatMap((cycle) => cycle.sort(bySlot)), ...requirements.filter(({ npm }) => !npm)];
}

function bySlot(a: Requirement, b: Requirement): number {
  return a.slot < b.slot ? -1 : 1;
}
