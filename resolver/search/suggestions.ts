// Finds changes that a user could make after a failure. Each is tried, and is offered only if it gives an answer.
import { RookeryError } from "../../bundle/errors.js";
import { VersionRange } from "../../bundle/versions/range.js";
import { factsOf } from "../explain/proof.js";
import type { Suggestion } from "../explain/unsatisfiable.js";
import { firstNeedOfEach } from "../explain/wording.js";
import type { Fact, NeedsFact } from "../model/fact.js";
import type { OverrideRules } from "../model/overrides.js";
import type { SearchContext, SolvedScopes } from "../scope/problem.js";
import type { RootCandidates, Variation } from "./root.js";
import { findAnswer } from "./search.js";

const MAX_TRIALS_OF_A_KIND = 4;
/** Enough for a few tries on a large project. A hard problem has had its time already. */
const STEPS_FOR_ALL_TRIALS = 300_000;

/** Resolves with a change. With no answer, it gives the proof of that, which is empty if the trial was cut short. */
type Trial = (variation: Variation, ignoresCeilings?: boolean) => Promise<{ answer?: SolvedScopes; proof: Fact[] }>;

export async function suggest(
  proof: readonly Fact[],
  roots: RootCandidates,
  context: SearchContext,
): Promise<Suggestion[]> {
  context.budget.limitSteps(STEPS_FOR_ALL_TRIALS);
  const trial: Trial = async (variation, ignoresCeilings) => {
    try {
      const outcome = await findAnswer(() => roots(variation), { ...context, trace: undefined, ignoresCeilings });
      return "answer" in outcome
        ? { answer: outcome.answer, proof: [] }
        : { proof: factsOf({ ...outcome, chosen: [] }) };
    } catch (error) {
      // The failure is proven. Running out of time or into an outage here only costs a hint.
      if (error instanceof RookeryError) return { proof: [] };
      throw error;
    }
  };
  const needs = proof.filter((fact) => fact.kind === "needs");
  return [...(await looserRanges(needs, trial)), ...(await pins(proof, trial)), ...(await override(needs, trial))];
}

/** Lets each range of the root that the proof names take any version. */
async function looserRanges(needs: readonly NeedsFact[], trial: Trial): Promise<Suggestion[]> {
  const own = needs.filter(({ versions, overridden, range }) => versions.length === 0 && !overridden && range !== "*");
  const suggestions: Suggestion[] = [];
  for (const { dependency: slot } of own.slice(0, MAX_TRIALS_OF_A_KIND)) {
    const { answer } = await trial(withRootRange(slot, "*"));
    const { list, version } = answer?.root.added.get(slot)?.variant.release ?? {};
    if (!list || version === undefined) continue;
    const range = `${list.name === slot ? "" : `npm:${list.name}@`}^${version}`;
    suggestions.push({ kind: "range", dependency: slot, range });
  }
  return suggestions;
}

/** A ceiling comes from a release that was tried. So pinning the older release that would be taken without it lifts it. */
async function pins(proof: readonly Fact[], trial: Trial): Promise<Suggestion[]> {
  const cappedIn = (facts: readonly Fact[]): string[] =>
    facts.flatMap((fact) => (fact.kind === "ceiling" ? fact.bundle : []));
  const { answer } = cappedIn(proof).length > 0 ? await trial({}, true) : {};
  if (!answer) return [];
  const taken = [...answer.solutions.values()].flatMap(({ added }) =>
    Array.from(added.values(), ({ variant }) => variant),
  );

  const overrides: Record<string, string> = {};
  // With one ceiling lifted, the search may meet the next.
  for (let capped = cappedIn(proof); capped.some((name) => !Object.hasOwn(overrides, name));) {
    for (const name of capped) {
      const version = taken.find((variant) => variant.name === name)?.release.version;
      if (version === undefined) return [];
      overrides[name] = version;
    }
    const outcome = await trial({ overrides });
    if (outcome.answer) return [await asRangeIfEnough(overrides, trial)];
    capped = cappedIn(outcome.proof);
  }
  return [];
}

/** If changing the root's own range is enough, that is suggested in place of an override. */
async function asRangeIfEnough(overrides: Readonly<Record<string, string>>, trial: Trial): Promise<Suggestion> {
  const [pin, another] = Object.entries(overrides);
  const isEnough = pin && !another && (await trial(withRootRange(...pin))).answer;
  return isEnough ? { kind: "range", dependency: pin[0], range: pin[1] } : { kind: "override", overrides };
}

/** Makes a later dependent of a shared name agree with the first: by a rule for that dependent, or else for all. */
async function override(needs: readonly NeedsFact[], trial: Trial): Promise<Suggestion[]> {
  const firstToNeed = firstNeedOfEach(needs);
  const [narrow, broad] = [new Map<string, OverrideRules>(), new Map<string, OverrideRules>()];
  for (const { bundle, dependency, visibility, versions } of needs) {
    const first = firstToNeed.get(dependency);
    if (!first || first.bundle === bundle || visibility !== "public" || versions.length === 0) continue;
    const rule = { [dependency]: first.versions.length === 0 ? `$${dependency}` : first.range };
    narrow.set(`${bundle} ${dependency}`, { [bundle]: rule });
    broad.set(dependency, rule);
  }
  const candidates = [...[...narrow.values()].slice(0, MAX_TRIALS_OF_A_KIND - 1), ...broad.values()];
  for (const overrides of candidates.slice(0, MAX_TRIALS_OF_A_KIND)) {
    if ((await trial({ overrides })).answer) return [{ kind: "override", overrides }];
  }
  return [];
}

function withRootRange(slot: string, spec: string): Variation {
  const ranges = [VersionRange.parse(spec)];
  return {
    rewrite: (each) => {
      const { name, visibility, need, npm } = each;
      return each.slot === slot && each.ranges.length > 0 ? { slot, name, spec, ranges, visibility, need, npm } : each;
    },
  };
}
