// Resolves the workspace with other ranges, in memory, and judges the result.
import type { Fact } from "../../../resolver/model/fact.js";
import type { Requirement } from "../../../resolver/model/requirement.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import type { ResolveOptions } from "../../options.js";
import { stepReporter } from "../../progress.js";
import { addressOfResolved } from "../lock/record.js";
import type { OpenWorkspace } from "../open.js";
import type { OfferVerdict } from "../resolve/halving.js";
import type { Loss } from "../resolve/losses.js";
import { splitPeersIn } from "../resolve/peer-warnings.js";
import { LockTrial, type TrialStep } from "../resolve/trial.js";
import type { Workspace } from "../workspace/workspace.js";
import type { Baseline } from "./baseline.js";
import { type Declaration, edgeOf } from "./declarations.js";
import { type Neighbourhood, PeerTies } from "./neighbourhood.js";
import { obstacleFromPeer, obstacleFromProof, obstacleSaying, type TrialObstacle } from "./obstacles.js";
import { isNewer, type Offer, rangeOf } from "./offer.js";
import { specFrom, specWithRange } from "./range-style.js";
import { withSpecs, type WrittenRange } from "./ranges.js";
import { SettledDependencies } from "./settled.js";

/** What a trial asks of one dependency. */
export interface Ask {
  /** The versions that will do, newest first. */
  readonly versions: readonly string[];
  /** Whether it stays at its current version unless another dependency needs it to move. */
  readonly isPassive?: boolean;
}

export type Asks = ReadonlyMap<Offer, Ask>;

export interface TrialFocus {
  /** The dependency that the trial is about. The obstacle leaves out what is asked of it. */
  readonly subject?: Offer | undefined;
  /** By default the whole workspace is resolved. */
  readonly within?: Neighbourhood;
}

export type TrialOutcome =
  /** The version that each has got. Left out where that is still the current one. */
  | { readonly moved: ReadonlyMap<Offer, string>; readonly obstacle?: undefined }
  /** `culprits` are the dependencies that have not come to one version of those asked for. */
  | { readonly obstacle: TrialObstacle; readonly culprits?: readonly Offer[] };

export class Trials {
  readonly ties: PeerTies;
  readonly #settled: SettledDependencies;
  readonly #report: (subject: string) => void;
  readonly #splitsBefore: readonly string[];
  /** The declarations that a trial has moved down, and that are kept from it since. */
  readonly #floored = new Set<Declaration>();

  constructor(
    private readonly open: OpenWorkspace,
    private readonly baseline: Baseline,
    options: ResolveOptions,
    /** Whether other dependencies may take older versions within their ranges, to make room. */
    private readonly mayMoveDown: boolean,
  ) {
    const { start } = baseline;
    this.ties = new PeerTies(baseline);
    this.#settled = new SettledDependencies(start, (manifest) => this.ties.peersIn(manifest));
    this.#report = stepReporter(options, "resolving");
    this.#splitsBefore = splitPeersIn(start.lock, start.workspace);
  }

  async run(asks: Asks, focus: TrialFocus): Promise<TrialOutcome> {
    const { subject, within } = focus;
    this.#report(subject?.slot ?? `${asks.size} dependencies`);
    const step = await this.stepFor(asks);
    const workspace = within?.cut(step.workspace, this.open.context.limits) ?? step.workspace;
    const skips = this.#settled.now();
    const trial = await this.baseline.start.attempt({ ...step, workspace, skips }, { onProgress: undefined });
    if (!(trial instanceof LockTrial)) {
      const { proof, reasons } = trial;
      return { obstacle: proof ? this.#explain(proof, asks, subject) : obstacleSaying(reasons.join(" ")) };
    }
    const { resolution } = trial;
    const sunk = this.#movedDown(resolution).filter((declaration) => !this.#floored.has(declaration));
    for (const declaration of sunk) this.#floored.add(declaration);
    const isFinal = sunk.length === 0 && !within?.growFor(resolution) && this.#settled.couldSkip(skips, resolution);
    return isFinal ? this.judge(trial, asks, subject) : this.run(asks, focus);
  }

  /** `others` has the specs for ranges that nothing is asked of. */
  async stepFor(asks: Asks, others?: ReadonlyMap<WrittenRange, string>): Promise<TrialStep & { workspace: Workspace }> {
    const specs = new Map(others);
    for (const { ranges, node } of this.#floored) {
      for (const range of ranges) specs.set(range, specFrom(specs.get(range) ?? range.spec, node.manifest.version));
    }
    const renewed = [...asks].flatMap(([offer, { versions, isPassive }]) => {
      const { declarations, current, tag, wanted } = offer;
      // The lock records which tag led to a version, so a tag stays where it can.
      const known = [...current, ...wanted.values()];
      const keepsTag = tag !== undefined && versions.every((version) => known.includes(version));
      for (const range of keepsTag ? [] : declarations.flatMap(({ ranges }) => ranges)) {
        specs.set(range, specWithRange(range.spec, range.name, rangeOf(versions, offer.listed)));
      }
      const stays = isPassive && current.every((version) => versions.includes(version));
      return stays ? [] : declarations.map(({ member, slot }) => ({ from: `link:${member.path}`, slot }));
    });
    return { workspace: (await withSpecs(this.open, specs)).workspace, renewed };
  }

  /** A resolution counts only if it gives what was asked for, and breaks nothing that held before. */
  judge(
    locked: Pick<LockTrial, "lock" | "workspace"> & { resolution: Resolution },
    asks: Asks,
    subject?: Offer,
  ): TrialOutcome {
    const { resolution } = locked;
    const losses = this.baseline.start.lossesIn(resolution);
    const strays = [...asks].flatMap(([offer, ask]) => {
      const obstacle = strayIn(resolution, offer, ask) ?? disagreementIn(resolution, offer);
      return obstacle ? { offer, obstacle } : [];
    });
    if (strays[0]) return { obstacle: strays[0].obstacle, culprits: strays.map(({ offer }) => offer) };
    const obstacle =
      this.#droppedIn(losses, asks, subject) ??
      unmetIn(losses) ??
      this.#newSplitIn(locked) ??
      this.#movedDown(resolution).map(({ slot }) => obstacleSaying(`${slot} would have to move down.`))[0];
    if (obstacle) return { obstacle };
    const moved = [...asks.keys()].flatMap((offer) => {
      const [version, another] = versionsOf(resolution, offer);
      const isMoved = version !== undefined && another === undefined && offer.candidates.includes(version);
      return isMoved ? [[offer, version] as const] : [];
    });
    return { moved: new Map(moved) };
  }

  /** The resolver drops an optional dependency where it would fail for a required one. */
  #droppedIn(losses: readonly Loss[], asks: Asks, subject: Offer | undefined): TrialObstacle | undefined {
    const { node, slot, omitted } = losses.find((each) => each.omitted) ?? {};
    if (!node || !omitted) return undefined;
    const { reason, heldBy } = this.#explain(omitted.facts, asks, subject);
    const isProven = subject?.declarations.some(
      (each) => each.slot === slot && `link:${each.member.path}` === addressOfResolved(node),
    );
    return { reason: `${omitted.name} would be left out. ${reason}`.trim(), heldBy, isProven: isProven ?? false };
  }

  #newSplitIn({ lock, workspace }: Pick<LockTrial, "lock" | "workspace">): TrialObstacle | undefined {
    const splits = splitPeersIn(lock, workspace);
    const added =
      splits.length > this.#splitsBefore.length && splits.find((each) => !this.#splitsBefore.includes(each));
    return added ? obstacleSaying(`It would make ${added}.`) : undefined;
  }

  #movedDown(resolution: Resolution): Declaration[] {
    return (this.mayMoveDown ? [] : this.baseline.all).filter(({ member, slot, node }) => {
      const now = edgeOf(resolution, member, slot)?.node.manifest.version ?? node.manifest.version;
      return now !== node.manifest.version && isNewer(node.manifest.version, now);
    });
  }

  /** A trial's own ranges are in nobody's manifest, so the proof gets the lowest version that they allow instead. */
  #explain(proof: readonly Fact[], asks: Asks, subject: Offer | undefined): TrialObstacle {
    const lowest = new Map(Array.from(this.#floored, ({ slot, node }) => [slot, node.manifest.version]));
    for (const [{ slot }, { versions }] of asks) lowest.set(slot, versions.at(-1) ?? "");
    return obstacleFromProof(
      proof.flatMap((fact) => {
        if (fact.kind !== "needs" || fact.versions.length > 0 || fact.overridden) return fact;
        const floor = lowest.get(fact.dependency);
        if (fact.dependency === subject?.slot) return [];
        return floor === undefined ? fact : { ...fact, range: `>=${floor}` };
      }),
    );
  }
}

/** For a trial of many that have each another chance: those that its obstacle names are to blame. */
export function verdictOn(outcome: TrialOutcome, offers: readonly Offer[]): OfferVerdict<Offer> {
  if (!outcome.obstacle) return true;
  const { heldBy } = outcome.obstacle;
  const isNamed = ({ slot, name }: Offer): boolean =>
    heldBy.some(({ bundle, dependency }) => dependency === slot || bundle === name);
  return outcome.culprits ?? offers.filter(isNamed);
}

function versionsOf(resolution: Resolution, { declarations }: Offer): string[] {
  const nodes = declarations.flatMap(({ member, slot }) => edgeOf(resolution, member, slot)?.node ?? []);
  return [...new Set(nodes.map(({ manifest }) => manifest.version))];
}

/** What keeps a dependency from one of the versions that were asked for, though the workspace has resolved. */
function strayIn(resolution: Resolution, offer: Offer, { versions }: Ask): TrialObstacle | undefined {
  const { slot, declarations } = offer;
  for (const { member } of declarations) {
    const edge = edgeOf(resolution, member, slot);
    if (!edge) continue;
    const { overridden, spec }: Requirement = edge.dependency;
    const isStored = edge.node.locator?.type === "storage";
    if (isStored && versions.includes(edge.node.manifest.version)) continue;
    return obstacleSaying(
      overridden ? `An override sets ${slot} to ${spec}.` : `That range would mean the member ${slot}.`,
    );
  }
  return undefined;
}

function disagreementIn(resolution: Resolution, offer: Offer): TrialObstacle | undefined {
  const { slot, declarations, current } = offer;
  const taken = versionsOf(resolution, offer);
  const hasStayed = declarations.every(
    ({ member, node }) => edgeOf(resolution, member, slot)?.node.manifest.version === node.manifest.version,
  );
  const isSplit = taken.length > 1 && !(hasStayed && current.length > 1);
  return isSplit ? obstacleSaying(`The members would have ${slot} in ${taken.length} versions.`) : undefined;
}

/** The resolver waives a peer only after a proof that nothing else will do. It never avoids one that is merely missing. */
function unmetIn(losses: readonly Loss[]): TrialObstacle | undefined {
  const waived = losses.find(({ node, slot }) => node.dependencies.has(slot));
  const first = waived ?? losses[0];
  return first && obstacleFromPeer(first.node, first.slot, waived !== undefined);
}
