// Somebody else's clash is a warning: where there is no valid answer, the ranges of some peers are not enforced.
import { isPeer } from "../../bundle/dependency.js";
import { isDeclaredPeer } from "../model/requirement.js";
import type { Conflict } from "../scope/cause.js";
import { flatten } from "../scope/lemma.js";
import type { SearchContext, SolvedScopes } from "../scope/problem.js";

/** One whole search. `hasExcused` means that a peer was just allowed to be missing, so variants must be created again. */
type Attempt<Found> = (waived: ReadonlySet<string>, hasExcused: boolean) => Promise<Found | Conflict>;

/** Searches again after each failure, with the peers waived that its proof names, and waives no more than it takes. */
export async function withFewestWaivers<Found extends { readonly answer: SolvedScopes }>(
  attempt: Attempt<Found>,
  { peers, locked }: SearchContext,
): Promise<Found | Conflict> {
  const waived = new Set<string>();
  /** The waivers that a proof named along with others. One that a proof named alone is known to be needed. */
  const doubtful: string[] = [];
  let outcome = await attempt(new Set(), false);
  while ("causes" in outcome) {
    const before = waived.size;
    let hasExcused = false;
    for (const { cause } of peers === "strict" ? [] : flatten(outcome.causes)) {
      if (!("requirement" in cause)) continue;
      const { waiver, lacking, dependent, requirement } = cause;
      // No waiver helps a peer of which there is no version to add.
      if (peers === "lenient" && lacking && isDeclaredPeer(requirement)) {
        hasExcused = locked.excuse(dependent.release, requirement) || hasExcused;
      } else if (waiver !== undefined) waived.add(waiver);
    }
    if (waived.size === before && !hasExcused) return outcome;
    if (waived.size > before + 1 || hasExcused) doubtful.push(...[...waived].slice(before));
    outcome = await attempt(new Set(waived), hasExcused);
  }

  // A proof names both sides of a clash. With both waived both may go unmet, where only one has to.
  let found = outcome;
  for (const waiver of doubtful) {
    const unmet = unmetPeers(found.answer);
    if (unmet.size < 2 || !unmet.has(waiver.slice(waiver.indexOf(" ") + 1))) continue;
    waived.delete(waiver);
    const stricter = await attempt(new Set(waived), false);
    const left = "causes" in stricter ? unmet : unmetPeers(stricter.answer);
    if ("answer" in stricter && left.size < unmet.size && [...left].every((peer) => unmet.has(peer))) found = stricter;
    else waived.add(waiver);
  }
  return found;
}

/** Each peer as `DEPENDENT SLOT`, which is how its waiver ends. */
function unmetPeers({ solutions }: SolvedScopes): Set<string> {
  const domains = new Set([...solutions.values()].flatMap(({ added }) => [...added.values()]));
  return new Set(
    [...domains].flatMap(({ variant, links }) =>
      variant.requirements
        .filter((peer) => isPeer(peer) && links.get(peer.slot)?.variant.release.meets(peer) === false)
        .map(({ slot }) => `${variant.name} ${slot}`),
    ),
  );
}
