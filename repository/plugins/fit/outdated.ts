import type { Manifest } from "../../../bundle/manifest.js";
import { Semaphore } from "../../../concurrency/semaphore.js";
import { isNewer } from "../../project/upgrades/offer.js";
import type { SetContext } from "../context.js";
import type { Plugin } from "../plugin.js";
import type { OutdatedPlugin } from "./report.js";
import { type FitContext, PluginReleases, startFitting } from "./releases.js";
import { type PluginTarget, targetOf } from "./target.js";

/** Enough to overlap their waiting for metadata. Each holds a graph in memory. */
export const PLUGINS_AT_ONCE = 8;

/** The plugins that are behind, or do not fit. One from a file, a URL or a commit has no other versions. */
export async function outdatedPlugins(plugins: readonly Plugin[], set: SetContext): Promise<OutdatedPlugin[]> {
  const context = startFitting(set);
  const turns = new Semaphore(PLUGINS_AT_ONCE);
  const entries = plugins.map(async (plugin) => {
    const target = targetOf(plugin);
    if (!target) return [];
    const releases = await PluginReleases.of(target.bundle, context);
    return turns.run(() => entryOf({ plugin, target, releases }, plugins, context));
  });
  return (await Promise.all(entries)).flat();
}

async function entryOf(
  { plugin, target, releases }: { plugin: Plugin; target: PluginTarget; releases: PluginReleases | undefined },
  all: readonly Plugin[],
  context: FitContext,
): Promise<OutdatedPlugin | []> {
  const { name, range, version: current } = plugin;
  const misfit = plugin.problem?.kind === "misfit";
  const own = { name, range, current, wanted: current, fitting: misfit ? undefined : current, latest: current };
  if (!releases) return { ...own, reason: `No storage has ${target.bundle} any more.`, heldBy: [] };

  const isInRange = (version: string): boolean => releases.isIn(target, version);
  const offered = new Set(releases.offered(current));
  const isWanted = (version: string): boolean =>
    isInRange(version) && (offered.has(version) || !isInRange(releases.latest));
  // A misfit may be mended by an older version too, if the host went back.
  const candidates = releases.versions.filter(
    (version) => (offered.has(version) || isWanted(version)) && (misfit || isNewer(version, current)),
  );
  const top = [releases.withheldAboveLatest, candidates[0], releases.latest]
    .filter((version) => version !== undefined)
    .reduce((newest, version) => (isNewer(version, newest) ? version : newest), current);
  if (top === current && !misfit) return [];

  const manifests = await Promise.all(candidates.map((version) => releases.manifestOf(version)));
  const company = { current: manifestOf(plugin), others: specsTiedTo(name, manifests, all, context) };
  const fitting = (await releases.newestAmong(candidates, company)) ?? own.fitting;
  const wanted = candidates.find(
    (version, index) => typeof manifests[index] !== "string" && isWanted(version) && isNewer(version, current),
  );
  const entry = { ...own, wanted: wanted ?? current, fitting, latest: releases.latest };
  if (fitting === top)
    return fitting === current ? { ...entry, reason: plugin.problem?.message ?? "", heldBy: [] } : entry;
  const obstacle = await releases.obstacleTo(top, company);
  const reason = obstacle?.reason ?? `${name} ${top} is a prerelease.`;
  return { ...entry, reason, heldBy: obstacle?.heldBy ?? [] };
}

/** The other plugins that share a name with this one, directly or not. No other can be in its way. */
function specsTiedTo(
  name: string,
  manifests: readonly (Manifest | string)[],
  all: readonly Plugin[],
  { host }: FitContext,
): string[] {
  const sharedBy = (manifest: Manifest | string | undefined): string[] =>
    (typeof manifest === "object" ? manifest.dependencies : []).flatMap(({ slot, visibility }) =>
      visibility === "public" && !host.lent.has(slot) ? slot : [],
    );
  const shared = new Set([name, ...manifests.flatMap(sharedBy)]);
  const others = all.filter((each) => each.name !== name && !each.problem && targetOf(each)?.bundle === each.name);
  const tied = new Set<Plugin>();
  // Iteration also visits the names that it adds.
  for (const slot of shared) {
    for (const other of others) {
      const names = tied.has(other) ? [] : [other.name, ...sharedBy(manifestOf(other))];
      if (!names.includes(slot)) continue;
      tied.add(other);
      for (const each of names) shared.add(each);
    }
  }
  return Array.from(tied, (other) => `${other.name}@${other.range}`);
}

/** One plugin's damaged files do not fail the list. */
function manifestOf(plugin: Plugin): Manifest | undefined {
  try {
    return plugin.manifest;
  } catch {
    return undefined;
  }
}
