// A source may list only the locked versions of a name. The answer is still that of a search among all versions, as long
// as each dependency would try a locked one first, and no first try fails.
import { isStored } from "../model/locked-edges.js";
import type { Release, Variant } from "../model/release.js";
import { untilArrived } from "../model/source.js";
import { descending, NOTHING } from "../model/value-set.js";
import type { Choice, OmittedDependency, SearchContext, SolvedScopes } from "../scope/problem.js";

/** Follows the first choices and gets each whole listing that they need, which spares the search a restart for it. */
export async function widenAhead(root: Variant, { candidates, preferences }: SearchContext): Promise<void> {
  const seen = new Set<Variant>();
  async function visit(dependent: Variant): Promise<void> {
    if (seen.has(dependent)) return;
    seen.add(dependent);
    const wanted = dependent.requirements.filter(({ need }) => need !== "if-present");
    // A failure matters only if the search comes to need that name, and is thrown then.
    await Promise.allSettled(
      wanted.map(async (requirement) => {
        const goal = { dependent, requirement };
        const list = await candidates.listWideEnough(goal);
        const first = (): Release | undefined =>
          list && preferences.pick(list, list.offeredFor(requirement), goal)?.release;
        await untilArrived(first);
        const release = first();
        if (release) await visit(release.under(dependent.overrides.within(requirement.slot, release.version)));
      }),
    );
  }
  await visit(root);
}

/** False if something was ruled out, which a version that is not listed might have allowed. */
export function hasOnlyFirstChoices({ solutions }: SolvedScopes, { locked }: SearchContext): boolean {
  const wasLeftOutBefore = ({ dependent: { release }, requirement }: OmittedDependency): boolean =>
    locked.has(release) && !release.list.isProject && !requirement.locked?.some(isStored);
  return [...solutions.values()].every(
    ({ choices, omissions }) => [...choices.values()].every(isFirstChoice) && omissions.every(wasLeftOutBefore),
  );
}

function isFirstChoice({ release, requirement, rule, open }: Choice): boolean {
  const { list } = release;
  if (rule === "root" || release.isIn(list.addressed(requirement.locked))) return true;
  if (list.addressed(requirement.locked) !== NOTHING) return false;
  const closed = descending(list.offeredFor(requirement) & ~open);
  return [...closed].every((position) => list.ifRead(position)?.refusal !== undefined);
}
