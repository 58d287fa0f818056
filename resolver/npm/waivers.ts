import { isPeer } from "../../bundle/dependency.js";
import { flatten } from "../explain/proof.js";
import type { Bundle } from "../model/release.js";
import { isDeclaredPeer } from "../model/requirement.js";
import type { Cause } from "../scope/cause.js";
import type { SearchContext } from "../scope/problem.js";
import type { Conflict } from "../scope/scope.js";
import { Search, type SolvedScopes } from "../scope/search.js";

/** An answer that still lacks its optional dependencies. */
export interface RequiredAnswer {
  readonly answer: SolvedScopes;
  readonly search: Search;
  /** Why the better candidates for the root failed. */
  readonly passedOver: readonly Cause[];
}

/**
 * The best answer for the first of the root's candidates that has one. Only if there is none are peers waived: those
 * in published bundles' scopes that the proof of failure names, round by round, and no more than it takes.
 */
export async function findAnswer(
  roots: () => Iterable<Bundle>,
  resources: SearchContext,
): Promise<RequiredAnswer | Conflict> {
  const { peers, catalog } = resources;
  const waived = new Set<string>();
  /** Those that a proof named along with others. One that it named alone is known to be needed. */
  const doubtful: string[] = [];
  let candidates: readonly Bundle[] | undefined;
  let outcome = await attempt(roots(), resources, waived);
  while ("causes" in outcome) {
    const before = waived.size;
    let isExcused = false;
    for (const { cause } of peers === "strict" ? [] : flatten(outcome.causes)) {
      if (!("requirement" in cause)) continue;
      const { waiver, lacking, dependent, requirement } = cause;
      // No waiver helps a peer of which there is no version to add.
      if (peers === "lenient" && lacking && isDeclaredPeer(requirement)) {
        isExcused = catalog.selection.locked.excuse(dependent.release, requirement) || isExcused;
      } else if (waiver !== undefined) waived.add(waiver);
    }
    if (waived.size === before && !isExcused) return outcome;
    if (waived.size > before + 1 || isExcused) doubtful.push(...[...waived].slice(before));
    // New roots make every bundle below them anew, which only an excused peer calls for.
    if (isExcused || !candidates) candidates = [...roots()];
    outcome = await attempt(candidates, resources, new Set(waived));
  }

  // A proof names both sides of a clash, and with both waived both may go unmet where one need not.
  let found = outcome;
  for (const waiver of doubtful) {
    const unmet = unmetPeers(found.answer);
    if (unmet.size < 2 || !unmet.has(waiver.slice(waiver.indexOf(" ") + 1))) continue;
    waived.delete(waiver);
    const stricter = await attempt(candidates ?? [], resources, new Set(waived));
    const left = "causes" in stricter ? unmet : unmetPeers(stricter.answer);
    if ("answer" in stricter && left.size < unmet.size && [...left].every((peer) => unmet.has(peer))) found = stricter;
    else waived.add(waiver);
  }
  return found;
}

async function attempt(
  roots: Iterable<Bundle>,
  resources: SearchContext,
  waived: Set<string>,
): Promise<RequiredAnswer | Conflict> {
  const search = new Search(resources, waived);
  const failures: (readonly Cause[])[] = [];
  for (const root of roots) {
    const { release } = root;
    const outcome: SolvedScopes | Conflict =
      release.refusal === undefined
        ? await search.required(root)
        : { causes: [{ kind: "refusal", release, premises: [], entangles: [] }] };
    if ("root" in outcome) return { answer: outcome, search, passedOver: failures.flat() };
    failures.push(outcome.causes);
  }
  return { causes: failures.flat() };
}

/** Each as `dependent slot`. */
function unmetPeers({ solutions }: SolvedScopes): Set<string> {
  const domains = new Set([...solutions.values()].flatMap(({ added }) => [...added.values()]));
  return new Set(
    [...domains].flatMap(({ bundle, links }) =>
      bundle.requirements
        .filter((peer) => isPeer(peer) && links.get(peer.slot)?.bundle.release.meets(peer) === false)
        .map(({ slot }) => `${bundle.name} ${slot}`),
    ),
  );
}
