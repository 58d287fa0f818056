// Somebody else's clash is a warning: where there is no valid answer, the ranges of some peers are not enforced.
import { isPeer } from "../../bundle/dependency.js";
import { isDeclaredPeer } from "../model/requirement.js";
import type { Conflict, Demand } from "../scope/cause.js";
import { flatten } from "../scope/lemma.js";
import type { SearchContext, SolvedScopes } from "../scope/problem.js";
import { waiverKey } from "../scope/rules.js";
import type { Clash, Yielding } from "./clashes.js";

/** Most graphs that have a clash have one or two, and for those a survey would cost more than it saves. */
const FAILURES_BEFORE_SURVEY = 2;
/** How many times more each survey may waive of the clashes that share a peer with an earlier one. */
const OVERLAP_GROWTH = 16;

export interface Findings {
  readonly clashes: readonly Clash[];
  /** Set if no waiver seems to give an answer. With these peers waived, the next search gets to the reason. */
  readonly inVain?: Clash;
}

/** Each as `DEPENDENT SLOT`, by its waiver. One peer may be unmet in several scopes. */
type UnmetPeers = ReadonlyMap<string, string>;

interface Answered {
  readonly answer: SolvedScopes;
}

/** The two ways to go over the whole graph. */
export interface Searches<Found> {
  /** `hasExcused` means that a peer was just allowed to be missing, so variants must be created again. */
  attempt(waived: ReadonlySet<string>, hasExcused: boolean): Promise<Found | Conflict>;
  survey(waived: ReadonlySet<string>, yielding: Yielding): Promise<Findings>;
}

/** Searches again after each failure, with the peers waived that proofs name, and waives no more than it takes. */
export async function withFewestWaivers<Found extends Answered>(
  searches: Searches<Found>,
  { peers, locked }: SearchContext,
): Promise<Found | Conflict> {
  const waived = new Set<string>();
  /** The waivers that a proof named along with others. One that a proof named alone is known to be needed. */
  const doubtful = new Set<string>();
  // No waiver helps a peer of which there is no version to add.
  const isMissing = ({ lacking, requirement }: Demand): boolean =>
    peers === "lenient" && lacking !== undefined && isDeclaredPeer(requirement);
  const yielding: Yielding = (demand) => {
    const { waiver, dependent, requirement } = demand;
    if (isMissing(demand)) return locked.newExcuse(dependent.release, requirement);
    return waiver === undefined || waived.has(waiver) ? undefined : waiver;
  };

  let outcome = await searches.attempt(new Set(), false);
  for (let failures = 0; "causes" in outcome; failures++) {
    const proven = peers === "strict" ? undefined : clashOf(outcome, yielding);
    if (!proven?.size) return outcome;
    const surveys = failures - FAILURES_BEFORE_SURVEY;
    const { clashes = [], inVain } = surveys < 0 ? {} : await searches.survey(waived, yielding);
    let hasExcused = false;
    for (const clash of withFewOverlaps([proven, ...clashes], OVERLAP_GROWTH ** surveys - 1).concat(inVain ?? [])) {
      for (const [key, demand] of clash) {
        if (isMissing(demand)) {
          locked.excuse(key);
          hasExcused = true;
          continue;
        }
        if (clash.size === 1 && clash !== inVain) doubtful.delete(key);
        else if (!waived.has(key)) doubtful.add(key);
        waived.add(key);
      }
    }
    outcome = await searches.attempt(new Set(waived), hasExcused);
  }
  return withoutNeedlessWaivers(outcome, waived, doubtful, searches);
}

/**
 * Waiving one clash may settle others that share a peer with it, as when one plugin disagrees with all the rest. So only
 * some of those are taken.
 */
function withFewOverlaps(clashes: readonly Clash[], allowed: number): Clash[] {
  const taken = new Set<string>();
  let overlaps = 0;
  return clashes.filter((clash) => {
    const fresh = [...clash.keys()].filter((key) => !taken.has(key));
    if (clash.size > 1 && (fresh.length === 0 || (fresh.length < clash.size && ++overlaps > allowed))) return false;
    for (const key of fresh) taken.add(key);
    return true;
  });
}

/**
 * A proof names both sides of a clash. With both waived both may go unmet, where only one has to. So each round
 * enforces all doubtful peers again, and lets off those that clash. It settles the first of them at least.
 */
async function withoutNeedlessWaivers<Found extends Answered>(
  first: Found,
  granted: ReadonlySet<string>,
  doubtful: Set<string>,
  searches: Searches<Found>,
): Promise<Found> {
  let [found, waived] = [first, granted];
  while (doubtful.size > 0) {
    const unmet = unmetPeers(found.answer);
    const enforced = new Set([...doubtful].filter((waiver) => unmet.has(waiver)));
    if (unmet.size < 2 || enforced.size === 0) break;
    const ranks = new Map([...enforced].map((waiver, rank) => [waiver, rank]));
    const yielding: Yielding = ({ waiver = "" }) => (enforced.has(waiver) ? waiver : undefined);
    const stricter = new Set([...waived].filter((waiver) => !enforced.has(waiver)));

    while (enforced.size > 0) {
      const outcome = await searches.attempt(new Set(stricter), false);
      if ("answer" in outcome) {
        const traded = tradedFor(unmet, unmetPeers(outcome.answer));
        if (traded.length === 0) [found, waived] = [outcome, stricter];
        if (traded.filter((peer) => stricter.delete(peer)).length === 0) break;
        continue;
      }
      const proven = clashOf(outcome, yielding);
      if (proven.size === 0) break;
      const { clashes = [] } = enforced.size > proven.size ? await searches.survey(stricter, yielding) : {};
      for (const clash of [proven, ...clashes]) {
        const members = [...clash.keys()].sort((a, b) => (ranks.get(a) ?? 0) - (ranks.get(b) ?? 0));
        for (const waiver of members.slice(clash.size === 1 ? 0 : 1)) {
          enforced.delete(waiver);
          stricter.add(waiver);
          if (clash.size === 1) doubtful.delete(waiver);
        }
      }
    }
    for (const waiver of enforced) doubtful.delete(waiver);
  }
  return found;
}

/** The waivers that an answer uses in place of others. That is no gain, unless it only moves a peer and saves one. */
function tradedFor(before: UnmetPeers, after: UnmetPeers): string[] {
  const [peersBefore, peersAfter] = [new Set(before.values()), new Set(after.values())];
  const traded = [...after].filter(([waiver]) => !before.has(waiver));
  const newPeers = traded.filter(([, peer]) => !peersBefore.has(peer));
  return (newPeers.length > 0 || peersAfter.size < peersBefore.size ? newPeers : traded).map(([waiver]) => waiver);
}

function clashOf({ causes }: Conflict, yielding: Yielding): Clash {
  const clash = new Map<string, Demand>();
  for (const { cause } of flatten(causes)) {
    if (!("requirement" in cause)) continue;
    const key = yielding(cause);
    if (key !== undefined) clash.set(key, cause);
  }
  return clash;
}

function unmetPeers({ solutions }: SolvedScopes): UnmetPeers {
  return new Map(
    [...solutions.values()].flatMap(({ domain, added }) =>
      [...added.values()].flatMap(({ variant, links }) =>
        variant.requirements
          .filter((peer) => isPeer(peer) && links.get(peer.slot)?.variant.release.meets(peer) === false)
          .map((peer) => [waiverKey(domain.variant, variant, peer), `${variant.name} ${peer.slot}`] as const),
      ),
    ),
  );
}
