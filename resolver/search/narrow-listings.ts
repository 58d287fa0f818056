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

/** False if something better was ruled out, which a version that is not listed might have allowed. */
export function hasOnlyFirstChoices(
  { root, solutions }: SolvedScopes,
  { locked, preferences }: SearchContext,
): boolean {
  const all = [...solutions.values()];
  const taken = new Set(all.flatMap(({ choices }) => [...choices.values()].map(({ release }) => release)));

  function isFirst(choice: Choice, owner: Variant): boolean {
    const { release, requirement, dependent, rule, open } = choice;
    const { list } = release;
    const kept = list.addressed(requirement.locked);
    if (rule === "root") return true;
    if (kept !== NOTHING) {
      // Of several locked targets, the one that this scope had goes first.
      const had = locked.nodes.seenBy(locked.nodes.nodeOf(owner.release), requirement.slot)?.to;
      return release.isIn(kept) && ((kept & ~open) === NOTHING || had === release.address);
    }
    // A version that suits an optional entry of the same name would have been preferred.
    const entries = [owner, root.domain.variant].flatMap((each) => each.requirement(requirement.slot) ?? []);
    if (list.listing.widen && entries.some((each) => each.need !== "required" && !release.meets(each))) return false;
    const offered = list.offeredFor(requirement);
    const closed = [...descending(offered & ~open)].map((position) => list.ifRead(position));
    if (closed.every((each) => each?.refusal !== undefined)) return true;
    // One that is taken elsewhere would have been shared.
    if (closed.some((each) => each && taken.has(each))) return false;
    if (rule === "shared" && !dependent.release.list.isProject) return true;
    return preferences.pick(list, offered, choice)?.release === release;
  }

  const wasLeftOutBefore = ({ dependent: { release }, requirement }: OmittedDependency): boolean =>
    locked.has(release) && !release.list.isProject && !requirement.locked?.some(isStored);
  return all.every(
    ({ domain, choices, omissions }) =>
      [...choices.values()].every((each) => isFirst(each, domain.variant)) && omissions.every(wasLeftOutBefore),
  );
}
