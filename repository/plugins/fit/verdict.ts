// The one test of whether plugins fit a host: they resolve with what it lends, and get no lent peer outside its range.
import { RookeryError } from "../../../bundle/errors.js";
import { UnsatisfiableError } from "../../../resolver/explain/unsatisfiable.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import {
  obstacleFromPeer,
  obstacleFromProof,
  obstacleSaying,
  type TrialObstacle,
} from "../../project/upgrades/obstacles.js";
import type { PluginHost } from "./host.js";

/** With an obstacle that is not proven, there may be a resolution too: it shows which versions were taken. */
export type FitVerdict =
  | { readonly resolution: Resolution; readonly obstacle?: undefined }
  | { readonly resolution?: Resolution; readonly obstacle: TrialObstacle };

/** An outage rejects. */
export async function verdictOnFit(resolving: Promise<Resolution>, host: PluginHost): Promise<FitVerdict> {
  try {
    const resolution = await resolving;
    const obstacle = clashWithHost(resolution, host);
    return obstacle ? { resolution, obstacle } : { resolution };
  } catch (error) {
    if (error instanceof UnsatisfiableError) {
      // The root only repeats what was asked for and what is lent.
      const facts = error.proof.filter((fact) => fact.kind !== "needs" || fact.versions.length > 0);
      return { obstacle: obstacleFromProof(facts.length > 0 ? facts : error.proof) };
    }
    const isAbsent = error instanceof RookeryError && error.code === "BUNDLE_NOT_FOUND";
    if (isAbsent) return { obstacle: obstacleSaying(error.message, true) };
    throw error;
  }
}

/** The resolver waives a clash inside a published bundle, as npm does. With the host's own API, that is no fit. */
function clashWithHost({ nodes }: Resolution, { lent }: PluginHost): TrialObstacle | undefined {
  for (const node of nodes.values()) {
    const slot = node.unmet.find((each) => lent.has(each));
    if (slot !== undefined) return obstacleFromPeer(node, slot, false);
  }
  return undefined;
}
