// The one test of whether plugins fit a host: they resolve with what it lends, and get no lent peer outside its range.
import { RookeryError } from "../../../bundle/errors.js";
import type { Manifest } from "../../../bundle/manifest.js";
import { DependencyUtils } from "../../../resolver/dependency-utils.js";
import { UnsatisfiableError } from "../../../resolver/explain/unsatisfiable.js";
import type { Fact } from "../../../resolver/model/fact.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import type { CandidateSource } from "../../../resolver/model/source.js";
import type { ProjectContext } from "../../project/context.js";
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
      const facts = error.proof.filter((fact) => isTelling(fact, host));
      return { obstacle: obstacleFromProof(facts.length > 0 ? facts : error.proof) };
    }
    const isAbsent = error instanceof RookeryError && error.code === "BUNDLE_NOT_FOUND";
    if (isAbsent) return { obstacle: obstacleSaying(error.message, true) };
    throw error;
  }
}

/** The same test for one bundle's dependencies of these names, where there is only what the host lends. It makes no request. */
export function verdictOnLoans(
  manifest: Manifest,
  slots: ReadonlySet<string>,
  { configuration: { limits, overrides } }: ProjectContext,
  host: PluginHost,
): Promise<FitVerdict> {
  const { name, version } = manifest;
  const lent = new Map([...host.lent].filter(([slot]) => slots.has(slot)));
  const source: CandidateSource = {
    list: (asked) => (asked === name ? { versions: [version], candidate: () => ({ manifest }) } : undefined),
    remark({ slot }) {
      const loan = lent.get(slot)?.manifest;
      return Promise.resolve(loan && `The host lends ${slot} ${loan.version}, and the lock has no other copy.`);
    },
  };
  const resolving = DependencyUtils.satisfyDependencyDomain([`${name}@${version}`], source, {
    lent,
    limits,
    overrides,
    withoutSuggestions: true,
    dependenciesOf: (each) => each.dependencies.filter(({ slot }) => each !== manifest || slots.has(slot)),
  });
  return verdictOnFit(resolving, host);
}

/** The root only repeats what was asked for, and a remark says better what is lent. */
function isTelling(fact: Fact, { lent }: PluginHost): boolean {
  if (fact.kind === "needs") return fact.versions.length > 0;
  return fact.kind !== "lacks" || !lent.has(fact.bundle);
}

/** The resolver waives a clash inside a published bundle, as npm does. With the host's own API, that is no fit. */
function clashWithHost({ nodes }: Resolution, { lent }: PluginHost): TrialObstacle | undefined {
  for (const node of nodes.values()) {
    const slot = node.unmet.find((each) => lent.has(each));
    if (slot !== undefined) return obstacleFromPeer(node, slot, false);
  }
  return undefined;
}
