// Makes a fix smaller. The resolver takes the newest version that fits, while a nearer one often brings less with it.
import { addressOfResolved } from "../lock/record.js";
import { offerInHalves } from "../resolve/halving.js";
import { compareMeasures, FixChange } from "./change-size.js";
import { type LookupNode, storedVersionOf } from "./resolved-graph.js";
import { choicesFor, type Swap, swapsFor } from "./swaps.js";
import type { FixTrial, FixTrials } from "./trials.js";

const MAX_RESOLUTIONS = 200;

/** Swaps versions for as long as that helps. `isComplete` is false if it ran out of tries first. */
export async function shrink(trials: FixTrials, first: FixTrial): Promise<{ best: FixTrial; isComplete: boolean }> {
  const limit = trials.count + MAX_RESOLUTIONS;
  const tried = new Set<string>();
  let best = new FixChange(first, trials.before);
  while (trials.count < limit) {
    const swaps = await nextSwaps(trials, best, tried);
    if (swaps.length === 0) return { best: best.trial, isComplete: true };
    await offerInHalves(swaps, async (offer) => {
      if (trials.count >= limit) return false;
      const trial = await trials.run({ ...best.trial.request, pins: pinsWith(offer, best) });
      if ("reasons" in trial) return false;
      const change = new FixChange(trial, trials.before);
      const order = compareMeasures(change.size, best.size);
      if (order < 0 || (order === 0 && offer.every(({ isNearer }) => isNearer))) best = change;
      return best === change;
    });
  }
  return { best: best.trial, isComplete: false };
}

/** The best untried swap of each added version. Those that it brings with it wait, since they may go with it. */
async function nextSwaps(trials: FixTrials, change: FixChange, tried: Set<string>): Promise<Swap[]> {
  const all = await Promise.all(change.added.map(async (node) => ({ node, choices: await choicesFor(node, change) })));
  await trials.auditor.known.askAbout(
    all.flatMap(({ node, choices }) => choices.map(({ version }) => ({ ...storedVersionOf(node), version }))),
  );
  const swaps: Swap[] = [];
  const waiting = new Set<LookupNode>();
  for (const { node, choices } of all) {
    if (waiting.has(node)) continue;
    // A swap is worth another try once its dependents have changed, or the versions that peers tie it to.
    const { name } = node.manifest;
    const dependents = change.trial.graph.edgesTo(node.id.toString()).map(({ from }) => from);
    const peers = change.added.filter((each) => each !== node && change.tied.has(each.manifest.name));
    const around = [...dependents, ...(change.tied.has(name) ? peers : [])].map(addressOfResolved);
    for await (const swap of swapsFor(node, choices, change, trials)) {
      const key = [name, swap.version, ...around].join(" ");
      if (tried.has(key)) continue;
      tried.add(key);
      swaps.push(swap);
      for (const below of change.broughtBy(node)) waiting.add(below);
      break;
    }
  }
  return swaps;
}

/** Keeps the earlier pins, but for what the swapped versions brought with them. */
function pinsWith(swaps: readonly Swap[], change: FixChange): Map<string, Set<string>> {
  const { graph, request } = change.trial;
  const pins = new Map([...(request.pins ?? [])].map(([name, versions]) => [name, new Set(versions)]));
  for (const { node } of swaps) for (const { manifest } of change.broughtBy(node)) pins.delete(manifest.name);
  // For one name to stay as it is locked, its peers must be free to move.
  if (swaps.some(({ version }) => version === undefined)) for (const name of change.tied) pins.delete(name);
  for (const { node, version } of swaps) {
    const { name, version: current } = node.manifest;
    const versions = pins.get(name) ?? new Set(graph.versionsOf(name));
    versions.delete(current);
    pins.set(name, version === undefined ? versions : versions.add(version));
  }
  return pins;
}
