import { setImmediate } from "node:timers/promises";
import type { ResolveOptions } from "../model/options.js";
import type { Goal, ReleaseList, Variant } from "../model/release.js";
import { NOTHING, only, type ValueSet } from "../model/value-set.js";
import type { SearchContext } from "../scope/problem.js";

/**
 * Tells `onLikely` what the search will probably choose, as soon as each listing arrives. The search itself knows far
 * later, since it takes the scopes in a fixed order. Nothing here has any part in the answer. It resolves once
 * the listings that are in memory have had their effect, which the search would otherwise hold up.
 */
export async function forecast(
  root: Variant,
  { candidates, preferences }: SearchContext,
  onLikely: NonNullable<ResolveOptions["onLikely"]>,
): Promise<void> {
  const chosen = new Map<ReleaseList, ValueSet>();

  function visit(dependent: Variant): void {
    for (const requirement of dependent.requirements) {
      if (requirement.need === "if-present" || requirement.conditions || requirement.isOfOtherKind) continue;
      candidates
        .listAhead(dependent, requirement)
        .then((list) => list && guess(list, { dependent, requirement }))
        // A failure matters only if the search comes to need that name, and is thrown then.
        .catch(() => undefined);
    }
  }

  function guess(list: ReleaseList, goal: Goal): void {
    const { dependent, requirement } = goal;
    const sharing = dependent.release.list.isProject ? undefined : { nearest: [], chosen };
    const release = preferences.pick(list, list.offeredFor(requirement), goal, sharing)?.release;
    const earlier = chosen.get(list) ?? NOTHING;
    if (!release?.candidate || release.isIn(earlier)) return;
    chosen.set(list, earlier | only(release.position));
    if (list.external || onLikely({ ...release.candidate, storage: list.listing.storage })) {
      visit(release.under(dependent.overrides.within(requirement.slot, release.version)));
    }
  }

  visit(root);
  // One turn for the guesses, and one for the requests that they lead to.
  await setImmediate();
  await setImmediate();
}
