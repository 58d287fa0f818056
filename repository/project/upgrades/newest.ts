// Finds the newest version that resolves, in few trials.
import type { TrialObstacle } from "./obstacles.js";
import type { Offer } from "./offer.js";
import type { TrialOutcome } from "./trials.js";

export interface Newest {
  /** Undefined if no candidate resolves. */
  readonly version: string | undefined;
  /** What rules out the first candidate. */
  readonly obstacle: TrialObstacle | undefined;
}

/**
 * `candidates` are newest first, and `attempt` resolves with any one of some of them.
 *
 * The resolver searches a whole range at once, but takes the best version that moves nothing else. So it is asked again
 * for what lies above, until it proves that nothing does. Every other question is for the upper half only, which keeps
 * their number logarithmic. Each range reaches up to the first candidate, since leaving that out would lift its ceiling.
 *
 * The resolver does not avoid an obstacle that is not proven, such as a patch that is left unused. From there on single
 * versions are tried, by halving, on the assumption that it has been there since some version.
 */
export async function newestThatResolves(
  offer: Offer,
  candidates: readonly string[],
  attempt: (versions: readonly string[]) => Promise<TrialOutcome>,
): Promise<Newest> {
  const [first] = candidates;
  const obstacle = first === undefined ? undefined : (await attempt([first])).obstacle;
  if (!obstacle) return { version: first, obstacle };

  let [failed, found] = [0, candidates.length];
  let asksRanges = obstacle.isProven;
  for (let round = 0; failed + 1 < found; round++) {
    const last = asksRanges && (round < 2 || round % 2 === 1) ? found - 1 : (failed + found) >> 1;
    const outcome = await attempt(candidates.slice(asksRanges ? 0 : last, last + 1));
    if (!outcome.obstacle) found = candidates.indexOf(outcome.moved.get(offer) ?? "");
    else if (asksRanges && !outcome.obstacle.isProven) asksRanges = false;
    else failed = last;
  }
  return { version: candidates[found], obstacle: found === 0 ? undefined : obstacle };
}
