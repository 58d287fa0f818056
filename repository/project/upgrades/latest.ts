// `update --latest`: finds a set of versions of which none can be newer unless another is older, and writes their ranges.
import { RookeryError } from "../../../bundle/errors.js";
import type { ProjectContext } from "../context.js";
import { type InstallCommand, type InstallPlan, installWorkspace } from "../install.js";
import type { OpenWorkspace } from "../open.js";
import type { InstallReport } from "../options.js";
import { offerInHalves } from "../resolve/halving.js";
import type { Workspace } from "../workspace/workspace.js";
import { type Baseline, readBaseline } from "./baseline.js";
import { dependentsOf } from "./declarations.js";
import { newestThatResolves } from "./newest.js";
import { joinedObstacles } from "./obstacles.js";
import { isNewer, type Offer } from "./offer.js";
import { specFor, withSpecs, type WrittenRange } from "./ranges.js";
import type { HeldDependency, LatestOptions, LatestReport, UpgradeObstacle } from "./report.js";
import { type Ask, type Asks, type TrialOutcome, Trials, verdictOn } from "./trials.js";

type LatestOutcome = Omit<LatestReport, Exclude<keyof InstallReport, "warnings">>;

interface NewestSet {
  /** Left out where a dependency stays. */
  readonly moved: ReadonlyMap<Offer, string>;
  readonly obstacles: ReadonlyMap<Offer, UpgradeObstacle | undefined>;
  /** Each dependency that might have moved, at exactly its version. */
  readonly pins: Asks;
}

export async function updateToLatest(
  context: ProjectContext,
  names: readonly string[],
  options: LatestOptions,
): Promise<LatestReport> {
  let findings: LatestOutcome = { ranges: [], held: [], notCompared: [], warnings: [] };
  const plan: InstallCommand["plan"] = async (open, selection) => {
    const planned = await planFor(open, await readBaseline(open, names, selection, options), options);
    findings = planned.findings;
    return planned.plan;
  };
  const report = await installWorkspace(context, { plan }, options);
  return { ...report, ...findings, warnings: [...findings.warnings, ...report.warnings] };
}

async function planFor(
  open: OpenWorkspace,
  baseline: Baseline,
  options: LatestOptions,
): Promise<{ plan: InstallPlan; findings: LatestOutcome }> {
  const trials = new Trials(open, baseline, options, false);
  const newest = await newestSet(baseline.offers, trials);
  const specs = specsFor(baseline.offers, newest);
  const { workspace, changes, ranges } = await withSpecs(open, specs);
  const plan: InstallPlan = {
    ...baseline.start.intent,
    ...(await trials.stepFor(newest.pins, specs)),
    saveRanges: () => workspace,
    changes({ resolution, ...locked }) {
      const obstacle = resolution && trials.judge({ ...locked, resolution }, newest.pins).obstacle;
      if (obstacle) throw new RookeryError("UNSATISFIABLE", `The newest versions cannot be locked. ${obstacle.reason}`);
      return changes;
    },
  };
  const held = baseline.offers.flatMap((offer) => heldOf(offer, newest, workspace) ?? []);
  return { plan, findings: { ranges, held, notCompared: baseline.notCompared, warnings: narrowedPeers(specs) } };
}

/**
 * All are first resolved together, which takes most to their latest. Then each of the rest is raised as far as it goes,
 * while the others may only rise with it.
 */
async function newestSet(offers: readonly Offer[], trials: Trials): Promise<NewestSet> {
  const behind = offers.filter((offer) => candidatesOf(offer).length > 0);
  const moved = new Map<Offer, string>();
  const obstacles = new Map<Offer, UpgradeObstacle | undefined>();
  const reached = (offer: Offer): readonly string[] => {
    const version = moved.get(offer);
    return version === undefined ? offer.current : [version];
  };
  const above = (offer: Offer): readonly string[] => {
    const version = moved.get(offer);
    return candidatesOf(offer).filter((each) => version === undefined || isNewer(each, version));
  };
  const askOf = (offer: Offer, isPassive = true): [Offer, Ask] => {
    const versions = [...(obstacles.has(offer) ? [] : above(offer)), ...reached(offer)];
    return [offer, { versions, isPassive }];
  };
  // To widen a range may itself break something, as when it comes to mean a member. That must not hold all the others.
  const loose = await offerInHalves(behind, async (some) => {
    const outcome = await trials.run(new Map(some.map((each) => askOf(each))), {});
    return !outcome.obstacle || (outcome.culprits ?? false);
  });
  const standingAsks = (): [Offer, Ask][] =>
    behind.filter((offer) => moved.has(offer) || loose.includes(offer)).map((offer) => askOf(offer));
  const attempt = async (asks: readonly [Offer, Ask][], subject?: Offer): Promise<TrialOutcome> => {
    const outcome = await trials.run(new Map([...standingAsks(), ...asks]), { subject });
    if (!outcome.obstacle) for (const [offer, version] of outcome.moved) moved.set(offer, version);
    return outcome;
  };

  await offerInHalves(loose, async (some) => verdictOn(await attempt(some.map((offer) => askOf(offer, false))), some));
  for (const offer of behind) {
    const raise = (versions: readonly string[]): Promise<TrialOutcome> => attempt([[offer, { versions }]], offer);
    obstacles.set(offer, (await newestThatResolves(offer, above(offer), raise)).obstacle);
  }
  return { moved, obstacles, pins: new Map(standingAsks()) };
}

/** A tag is not rewritten, so its dependency goes only where the tag leads. */
function candidatesOf({ candidates, tag, wanted }: Offer): readonly string[] {
  return tag === undefined ? candidates : candidates.filter((version) => [...wanted.values()].includes(version));
}

/** A range that stays at its version is made to start there too, unless an override has put it there. */
function specsFor(offers: readonly Offer[], { moved }: NewestSet): Map<WrittenRange, string> {
  const specs = new Map<WrittenRange, string>();
  for (const offer of offers) {
    const version = moved.get(offer);
    for (const { ranges, peers, requirement } of offer.declarations) {
      const staying = requirement.overridden || offer.current.length > 1 ? [] : ranges;
      for (const range of version === undefined ? staying : [...ranges, ...peers]) {
        specs.set(range, specFor(range, version ?? offer.current[0] ?? "", specs.get(range)));
      }
    }
  }
  return specs;
}

function heldOf(offer: Offer, { moved, obstacles }: NewestSet, workspace: Workspace): HeldDependency | undefined {
  const { slot: name, latest, current, tag, declarations } = offer;
  const version = moved.get(offer) ?? current.at(-1) ?? latest;
  const followsTag = tag !== undefined && isNewer(latest, candidatesOf(offer)[0] ?? version);
  const objection = offer.objection ?? (followsTag ? `It follows the tag ${tag}.` : undefined);
  const obstacle = joinedObstacles(objection, obstacles.get(offer));
  return obstacle && { name, dependents: dependentsOf(declarations, workspace), version, latest, ...obstacle };
}

/** A catalog's entry has one spec, so it cannot be moved for one field and widened for another. */
function narrowedPeers(specs: ReadonlyMap<WrittenRange, string>): string[] {
  return [...specs].flatMap(([{ slot, spec, isAlsoPeer }, to]) => {
    const isNarrowed = isAlsoPeer && to !== spec;
    return isNarrowed
      ? `peerDependencies take ${slot} from the same catalog, so they ask for ${to} now, and no longer for ${spec}`
      : [];
  });
}
