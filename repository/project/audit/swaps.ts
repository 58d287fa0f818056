// Guesses from manifests which other versions could make a fix smaller. Only a trial tells whether one does.
import type { Dependency } from "../../../bundle/dependency.js";
import { RookeryError } from "../../../bundle/errors.js";
import type { Manifest } from "../../../bundle/manifest.js";
import { newestFirst } from "../../../bundle/versions/version.js";
import { SourceError } from "../../../resolver/model/source.js";
import { compareMeasures, type FixChange, isOlder, type FixMeasure } from "./change-size.js";
import { allows, type LookupNode } from "./resolved-graph.js";
import type { FixTrials } from "./trials.js";

/** Another version in place of one that a fix adds to the lock. */
export interface Swap {
  readonly node: LookupNode;
  /** Undefined to do without a new version, so that its peers move instead. */
  readonly version: string | undefined;
  /** Whether it is the better choice between two fixes of one size. */
  readonly isNearer: boolean;
}

/** The versions that the node's dependents would take, newest first. If some dependents stay, only they have a say. */
export async function choicesFor(node: LookupNode, change: FixChange): Promise<Manifest[]> {
  const edges = change.trial.graph.edgesTo(node.id.toString());
  const staying = edges.filter(({ from }) => !change.isAdded(from));
  const fits = (version: string): boolean =>
    (staying.length > 0 ? staying : edges).every(({ dependency }) => allows(dependency, version));
  const { listed } = (await node.context.find(node.manifest.name)) ?? {};
  if (!listed) return [];
  const manifests: Manifest[] = [];
  for (const version of newestFirst(listed.versions.filter(fits))) {
    try {
      manifests.push((await listed.bundle(version)).manifest);
    } catch (error) {
      // The resolver passes over an unusable version too.
      if (!(error instanceof RookeryError) || error instanceof SourceError) throw error;
    }
  }
  return manifests;
}

/** The most promising first. The advisories on `choices` must be known. */
export async function* swapsFor(
  node: LookupNode,
  choices: readonly Manifest[],
  change: FixChange,
  trials: FixTrials,
): AsyncGenerator<Swap> {
  const { name, version: current, deprecated } = node.manifest;
  const { graph } = change.trial;
  const measureOf = measurerFor(choices, change.replacedBy(node));
  const brought = change.broughtBy(node);
  const advisories = trials.advisoriesOn(name, current);
  const candidates = choices
    .filter(({ version }) => !change.before.has(`${name}@${version}`))
    .filter(({ version }) => trials.advisoriesOn(name, version).every((each) => advisories.includes(each)))
    .filter((manifest) => deprecated !== undefined || manifest.deprecated === undefined)
    .map(({ version, dependencies }) => {
      const needs = dependencies.filter(({ kinds }) => kinds.includes("runtime"));
      const unmet = needs.filter((each) => each.need !== "if-present" && !isMetWithout(brought, each, change));
      const isShared = version !== current && graph.has(`${name}@${version}`);
      const demands = [...unmet, ...needs.filter(({ visibility }) => visibility === "public")];
      // At the least it adds itself, and a version for each need that nothing meets.
      return { version, unmet, demands, least: measureOf(version, isShared ? 0 : 1 + unmet.length) };
    })
    .sort((a, b) => compareMeasures(a.least, b.least));

  const isTied = change.tied.has(name);
  if (isTied) yield { node, version: undefined, isNearer: false };
  const seen = new Set<string>();
  for (const { version, unmet, demands, least } of candidates) {
    // Versions with the same demands fare the same, so the best stands for all. Not so where peers judge the version.
    const key = demands.map(({ slot, spec }) => `${slot} ${spec}`).join();
    const isPromising = !seen.has(key) && compareMeasures(least, measureOf(current, brought.size)) < 0;
    seen.add(key);
    if (version === current || !(isPromising || isTied) || (await lacksAny(unmet, node, change))) continue;
    yield { node, version, isNearer: compareMeasures(measureOf(version, 0), measureOf(current, 0)) < 0 };
  }
}

/** An upgrade is the nearer the older it is. A downgrade, or a name that is new, is the better the newer it is. */
function measurerFor(
  choices: readonly Manifest[],
  replaced: string | undefined,
): (version: string, additions: number) => FixMeasure {
  const versions = choices.map(({ version }) => version);
  const isUpgrade = (version: string): boolean => replaced !== undefined && !isOlder(version, replaced);
  const nearestFirst = [...versions.filter(isUpgrade).reverse(), ...versions.filter((each) => !isUpgrade(each))];
  const distances = new Map(nearestFirst.map((version, distance) => [version, distance]));
  return (version, additions) => [Number(isOlder(version, replaced)), additions, distances.get(version) ?? 0];
}

/** Whether a version meets the need that is locked, or is added for other bundles than these. */
function isMetWithout(nodes: ReadonlySet<LookupNode>, need: Dependency, { before, trial }: FixChange): boolean {
  const { name } = need;
  const forOthers = trial.graph
    .versionsOf(name)
    .filter((version) => trial.graph.edgesTo(`${name}@${version}`).some(({ from }) => !nodes.has(from)));
  return [...before.versionsOf(name), ...forOthers].some(
    (version) => allows(need, version) && trial.advisoryOn(name, version) === undefined,
  );
}

/** Whether one of the needs allows only vulnerable versions, which is why most near versions will not do. */
async function lacksAny(
  needs: readonly Dependency[],
  node: LookupNode,
  { before, trial }: FixChange,
): Promise<boolean> {
  for (const need of needs) {
    const edges = before.versionsOf(need.name).flatMap((version) => before.edgesTo(`${need.name}@${version}`));
    if (edges.length === 0 || edges.some(({ dependency }) => dependency.overridden)) continue;
    const allowed = (await node.context.find(need.name))?.listed.versions.filter((each) => allows(need, each)) ?? [];
    if (allowed.length > 0 && allowed.every((version) => trial.advisoryOn(need.name, version))) return true;
  }
  return false;
}
