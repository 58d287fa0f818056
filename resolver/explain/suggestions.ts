import { RookeryError } from "../../bundle/errors.js";
import { VersionRange } from "../../bundle/versions/range.js";
import type { OverrideRules } from "../model/overrides.js";
import { findAnswer } from "../npm/waivers.js";
import type { RootCandidates, Variation } from "../root.js";
import type { SearchContext } from "../scope/problem.js";
import type { SolvedScopes } from "../scope/search.js";
import type { Fact, NeedsFact } from "./fact.js";
import type { Suggestion } from "./unsatisfiable.js";

const MAX_TRIALS_OF_A_KIND = 4;
/** Enough for a few tries on a large project. A hard problem has had its time already. */
const STEPS_FOR_ALL_TRIALS = 300_000;

/** Tries loosening the root's ranges, and overriding shared ones, where the proof names them. */
export async function suggest(
  proof: readonly Fact[],
  roots: RootCandidates,
  resources: SearchContext,
): Promise<Suggestion[]> {
  resources.budget.limitSteps(STEPS_FOR_ALL_TRIALS);
  const trial = async (variation: Variation): Promise<SolvedScopes | undefined> => {
    try {
      const outcome = await findAnswer(() => roots(variation), { ...resources, logger: undefined });
      return "answer" in outcome ? outcome.answer : undefined;
    } catch (error) {
      // The failure is proven. Running out of time or into an outage here only costs a hint.
      if (error instanceof RookeryError) return undefined;
      throw error;
    }
  };

  const needs = proof.filter((fact) => fact.kind === "needs");
  const own = needs.filter(({ versions, overridden }) => versions.length === 0 && !overridden);
  const suggestions: Suggestion[] = [];
  for (const { dependency: slot } of own.filter(({ range }) => range !== "*").slice(0, MAX_TRIALS_OF_A_KIND)) {
    const ranges = [VersionRange.parse("*")];
    const answer = await trial({
      rewrite: (each) => {
        const { name, visibility, need, npm } = each;
        return each.slot === slot && each.ranges.length > 0
          ? { slot, name, spec: "*", ranges, visibility, need, npm }
          : each;
      },
    });
    const { list, version } = answer?.root.added.get(slot)?.bundle.release ?? {};
    if (!list || version === undefined) continue;
    suggestions.push({
      kind: "range",
      dependency: slot,
      range: `${list.name === slot ? "" : `npm:${list.name}@`}^${version}`,
    });
  }
  for (const overrides of overridesToTry(needs).slice(0, MAX_TRIALS_OF_A_KIND)) {
    if (await trial({ overrides })) return [...suggestions, { kind: "override", overrides }];
  }
  return suggestions;
}

/** Each makes a later voice on a shared name agree with the first: one bundle's, or else everyone's. */
function overridesToTry(needs: readonly NeedsFact[]): OverrideRules[] {
  const firstToNeed = new Map(needs.toReversed().map((fact) => [fact.dependency, fact]));
  const [narrow, broad] = [new Map<string, OverrideRules>(), new Map<string, OverrideRules>()];
  for (const { bundle, dependency, visibility, versions } of needs) {
    const first = firstToNeed.get(dependency);
    if (!first || first.bundle === bundle || visibility !== "public" || versions.length === 0) continue;
    const rule = { [dependency]: first.versions.length === 0 ? `$${dependency}` : first.range };
    narrow.set(`${bundle} ${dependency}`, { [bundle]: rule });
    broad.set(dependency, rule);
  }
  return [...[...narrow.values()].slice(0, MAX_TRIALS_OF_A_KIND - 1), ...broad.values()];
}
