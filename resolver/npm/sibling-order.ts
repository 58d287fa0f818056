import { isPeer } from "../../bundle/dependency.js";
import { stronglyConnected } from "../model/graph.js";
import type { Goal, Variant } from "../model/release.js";
import type { Requirement } from "../model/requirement.js";

/** What a requirement would take if it were the only one. */
export interface FirstChoice {
  readonly variant: Variant;
  readonly isLocked: boolean;
}

/** The bundle that a public dependency would bring into the scope. Undefined if it would bring none. */
type Forecast = (goal: Goal) => Promise<Variant | undefined>;

/**
 * The order in which one bundle's requirements are decided. Those under `rookery` keep their written order. npm's fields
 * are sorted by tools, so there a plugin goes before its host: a new TypeScript must not drag back every plugin that
 * does not support it yet. But all that is locked goes first, so that a new dependency moves it only if it must.
 */
export async function orderSiblings(
  requirements: readonly Requirement[],
  firstChoiceOf: (requirement: Requirement) => FirstChoice | undefined,
  forecast: Forecast,
): Promise<Requirement[]> {
  const firstChoices = new Map(requirements.map((requirement) => [requirement, firstChoiceOf(requirement)]));
  const sorted = requirements.filter(({ npm }) => npm).sort(bySlot);
  const siblings = new Set(sorted.filter((each) => firstChoices.get(each)).map(({ slot }) => slot));
  const slots = new Set(sorted.map(({ slot }) => slot));
  const plugins = new Map<string, Requirement[]>();
  for (const plugin of sorted) {
    const variant = firstChoices.get(plugin)?.variant;
    if (!variant?.requirements.some(isPeer)) continue;
    for (const host of await hostsOf({ slot: plugin.slot, variant }, slots, siblings, forecast)) {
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

/**
 * Which of the other `slots` are a plugin's peers, or theirs. It stops at a sibling, which goes before its own hosts
 * anyway.
 */
async function hostsOf(
  plugin: { readonly slot: string; readonly variant: Variant },
  slots: ReadonlySet<string>,
  siblings: ReadonlySet<string>,
  forecast: Forecast,
): Promise<Set<string>> {
  const hosts = new Set<string>();
  const reached = new Set([plugin.variant]);
  for (const dependent of reached) {
    if (hosts.size === slots.size - 1) break;
    for (const requirement of dependent.requirements.filter(isPeer)) {
      if (requirement.slot !== plugin.slot && slots.has(requirement.slot)) hosts.add(requirement.slot);
      if (requirement.need !== "required" || siblings.has(requirement.slot)) continue;
      const peer = await forecast({ dependent, requirement });
      if (peer) reached.add(peer);
    }
  }
  return hosts;
}

function bySlot(a: Requirement, b: Requirement): number {
  return a.slot < b.slot ? -1 : 1;
}
