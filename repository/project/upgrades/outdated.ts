import { isPeer } from "../../../bundle/dependency.js";
import { Semaphore } from "../../../concurrency/semaphore.js";
import type { ProjectContext } from "../context.js";
import { changesBetween } from "../lock/changes.js";
import { LOCK_FILE } from "../lock/lock.js";
import { type OpenWorkspace, openWorkspace } from "../open.js";
import { offerInHalves } from "../resolve/halving.js";
import { selectMembers } from "../workspace/filter.js";
import type { Workspace } from "../workspace/workspace.js";
import { type Baseline, readBaseline } from "./baseline.js";
import { type Declaration, dependentsOf, entriesIn } from "./declarations.js";
import { Neighbourhood } from "./neighbourhood.js";
import { type Newest, newestThatResolves } from "./newest.js";
import { joinedObstacles } from "./obstacles.js";
import { isNewer, type Offer } from "./offer.js";
import type { OutdatedDependency, OutdatedOptions, OutdatedReport } from "./report.js";
import { Trials, verdictOn } from "./trials.js";

/** Enough to overlap their waiting for metadata. Each holds a graph in memory. */
const TRIALS_AT_ONCE = 4;

/** The declared dependencies that are behind, each with the newest version that resolves. It writes nothing. */
export async function outdated(
  context: ProjectContext,
  names: readonly string[],
  options: OutdatedOptions,
): Promise<OutdatedReport> {
  const open = await openWorkspace(context, { ...options, ignoreScripts: true });
  const selection = await selectMembers(open.workspace, options, context.configuration.cwd);
  const baseline = await readBaseline(open, names, selection, options);
  const newest = await newestOfEach(baseline, new Trials(open, baseline, options, true));
  return {
    dependencies: baseline.offers.flatMap((offer) => entriesOf(offer, newest.get(offer), open.workspace)),
    notCompared: baseline.notCompared,
    warnings: [...staleLockWarnings(open, baseline), ...open.workspace.policy.warnings],
  };
}

async function newestOfEach(baseline: Baseline, trials: Trials): Promise<Map<Offer, Newest>> {
  const behind = baseline.offers.filter(({ candidates }) => candidates.length > 0);
  const { ties } = trials;
  // One that has no peer and is nobody's cannot be what lets another move, and one that stays within its range may
  // move in any trial. So those can share one.
  const canShare = ({ slot, peers, wanted, candidates }: Offer): boolean =>
    (peers.length + ties.usersOf(slot).length === 0 && ties.separable.has(slot)) ||
    [...wanted.values()].every((version) => version === candidates[0]);
  const passed = await offerInHalves(behind.filter(canShare), async (some) => {
    const asks = new Map(some.map((offer) => [offer, { versions: offer.candidates.slice(0, 1) }]));
    return verdictOn(await trials.run(asks, { within: new Neighbourhood(ties, some) }), some);
  });

  const turns = new Semaphore(TRIALS_AT_ONCE);
  const newestOf = async (subject: Offer): Promise<Newest> => {
    if (passed.includes(subject)) return { version: subject.candidates[0], obstacle: undefined };
    const within = new Neighbourhood(ties, [subject]);
    return turns.run(() =>
      newestThatResolves(subject, subject.candidates, (versions) =>
        trials.run(new Map([[subject, { versions }]]), { subject, within }),
      ),
    );
  };
  return new Map(await Promise.all(behind.map(async (offer) => [offer, await newestOf(offer)] as const)));
}

/** One for each range and version among its declarations that is behind. */
function entriesOf(offer: Offer, newest: Newest | undefined, workspace: Workspace): OutdatedDependency[] {
  const { slot: name, name: bundle, latest } = offer;
  const alike = new Map<string, [Declaration, ...Declaration[]]>();
  for (const declaration of offer.declarations) {
    const key = `${declaration.node.manifest.version} ${declaration.ranges[0].spec}`;
    if (alike.get(key)?.push(declaration) === undefined) alike.set(key, [declaration]);
  }
  return [...alike.values()].flatMap((declarations) => {
    const [first] = declarations;
    const current = first.node.manifest.version;
    const wanted = offer.wanted.get(first) ?? current;
    if (wanted === current && !isNewer(latest, current)) return [];
    const dev = declarations.every(isForDevelopment);
    const dependents = dependentsOf(declarations, workspace);
    const versions = { current, wanted, resolvable: newest?.version ?? current, latest };
    const obstacle = joinedObstacles(offer.objection, newest?.obstacle);
    return { name, bundle, spec: first.ranges[0].spec, dev, dependents, ...versions, ...obstacle };
  });
}

function isForDevelopment({ member, slot }: Declaration): boolean {
  const entries = entriesIn(member).filter((each) => each.slot === slot);
  return (
    entries.some(({ kinds }) => kinds.some((kind) => kind !== "runtime")) &&
    entries.every((each) => isPeer(each) || !each.kinds.includes("runtime"))
  );
}

function staleLockWarnings({ saved }: OpenWorkspace, { start: { lock } }: Baseline): string[] {
  const [previous] = saved.sides;
  if (saved.foreign || (previous && changesBetween(previous, lock).length === 0)) return [];
  return [
    `${LOCK_FILE} is ${previous ? "out of date" : "missing"}, so the current versions are those that an install would take`,
  ];
}
