import { RookeryError } from "../../../bundle/errors.js";
import type { Refuse } from "../../../resolver/model/locked-edges.js";
import { isNewer } from "../../project/upgrades/offer.js";
import type { SetContext } from "../context.js";
import type { Plugin } from "../plugin.js";
import { PluginReleases, startFitting } from "./releases.js";
import { targetOf } from "./target.js";

/** Keeps an update from moving a plugin whose `engines` are met to a version whose are not. The resolver knows only Node's. */
export async function refusalsByEngines(plugins: readonly Plugin[], set: SetContext): Promise<Refuse | undefined> {
  if (plugins.length === 0) return undefined;
  const context = startFitting(set);
  const refusals = new Map<string, string>();
  const refuseFor = async (plugin: Plugin): Promise<void> => {
    const bundle = plugin.problem ? undefined : targetOf(plugin)?.bundle;
    if (bundle === undefined || !plugin.manifest || context.host.unmetEngines(plugin.manifest).length > 0) return;
    const releases = await PluginReleases.of(bundle, context);
    for (const version of releases?.versions.filter((each) => isNewer(each, plugin.version)) ?? []) {
      const manifest = await releases?.manifestOf(version);
      const [unmet] = typeof manifest === "object" ? context.host.unmetEngines(manifest) : [];
      if (unmet !== undefined) refusals.set(`${bundle}@${version}`, unmet.replace(/\.$/, ""));
    }
  };
  // The update meets the same outage, and reports it.
  for (const outcome of await Promise.allSettled(plugins.map(refuseFor))) {
    if (outcome.status === "rejected" && !(outcome.reason instanceof RookeryError)) throw outcome.reason;
  }
  return refusals.size === 0 ? undefined : (name, version) => refusals.get(`${name}@${version}`);
}
