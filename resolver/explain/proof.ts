// Turns the causes of clauses into facts: lemmas replaced by their causes, equal requirements merged, versions folded into runs.
import type { Fact, NeedsFact, Run } from "../model/fact.js";
import { breadthFirst } from "../model/graph.js";
import type { Release, ReleaseList } from "../model/release.js";
import { isDeclaredPeer, type Requirement } from "../model/requirement.js";
import { descending, NOTHING, only, span, type ValueSet } from "../model/value-set.js";
import { isMemberSlot } from "../model/workspace-source.js";
import type { Demand } from "../scope/cause.js";
import { flatten } from "../scope/lemma.js";
import type { Obstacle } from "../scope/problem.js";

/** The facts in reading order: each bundle after one that needs it. */
export function factsOf({ causes, chosen }: Obstacle): Fact[] {
  const demands = new Map<ReleaseList, Map<string, { demand: Demand; versions: ValueSet }>>();
  const others: Fact[] = [];
  const kept = [...chosen];
  for (const { cause, ownerVersions } of flatten(causes)) {
    if (cause.kind === "bookkeeping" && cause.settled) kept.push(cause.settled);
    if (cause.kind === "bookkeeping" && cause.root) {
      others.push({ kind: "root", bundle: cause.root.list.name, version: cause.root.version });
    }
    if (cause.kind === "refusal") {
      const { list, version, refusal = "" } = cause.release;
      others.push({ kind: "passed-over", bundle: list.name, version, reason: refusal });
    }
    // The root's dependency on each member is internal, and explains nothing.
    if (!("requirement" in cause) || isMemberSlot(cause.requirement.slot)) continue;
    const { list, position, version } = cause.dependent.release;
    const { slot, spec, visibility, need } = cause.requirement;
    if (cause.kind === "ceiling")
      others.push({ kind: "ceiling", bundle: list.name, version, dependency: slot, range: spec });
    if (cause.lacking) others.push(lackOf(cause.requirement, cause.lacking.list));
    const merged = demands.get(list) ?? new Map<string, { demand: Demand; versions: ValueSet }>();
    const key = `${slot} ${visibility} ${need} ${spec}`;
    const versions = cause.kind === "needs" ? (cause.versions ?? ownerVersions) : NOTHING;
    merged.set(key, { demand: cause, versions: (merged.get(key)?.versions ?? NOTHING) | versions | only(position) });
    demands.set(list, merged);
  }

  const needs = [...demands.values()].flatMap((merged) =>
    [...merged.values()]
      .sort((a, b) => order(a.demand.requirement.slot, b.demand.requirement.slot) || order(b.versions, a.versions))
      .map(({ demand, versions }) => needOf(demand.dependent.release, demand.requirement, versions)),
  );
  const chosenFacts = kept.map(({ list, version }): Fact => ({ kind: "chosen", bundle: list.name, version }));
  const distinct = new Map([...others, ...chosenFacts].map((fact) => [JSON.stringify(fact), fact]));
  return inReadingOrder(needs, [...distinct.values()]);
}

export function needOf(dependent: Release, requirement: Requirement, versions = only(dependent.position)): NeedsFact {
  return {
    kind: "needs",
    bundle: dependent.list.label,
    versions: dependent.list.isProject ? [] : runsOf(dependent.list, versions),
    dependency: requirement.slot,
    range: requirement.spec,
    visibility: requirement.visibility,
    need: requirement.need,
    peer: isDeclaredPeer(requirement),
    overridden: requirement.overridden ?? false,
  };
}

function lackOf({ name, spec, ranges }: Requirement, list: ReleaseList | undefined): Fact {
  return { kind: "lacks", bundle: name, range: spec, supported: ranges.length > 0, newest: list?.newest };
}

/** A prerelease between two versions does not break their run. */
function runsOf({ index }: ReleaseList, versions: ValueSet): Run[] {
  const runs: [first: number, last: number][] = [];
  for (const position of descending(versions)) {
    const run = runs.at(-1);
    if (run && (span(position + 1, run[0]) & ~index.prereleases) === NOTHING) run[0] = position;
    else runs.push([position, position]);
  }
  return runs.map(([first, last]) => [index.versions[first] ?? "", index.versions[last] ?? ""]);
}

function inReadingOrder(needs: readonly NeedsFact[], others: readonly Fact[]): Fact[] {
  const needed = new Map<string, string[]>();
  for (const { bundle, dependency } of needs) {
    if (needed.get(bundle)?.push(dependency) === undefined) needed.set(bundle, [dependency]);
  }
  const isNeeded = new Set(needs.map(({ dependency }) => dependency));
  const starts = needs.filter(({ bundle, versions }) => versions.length === 0 || !isNeeded.has(bundle));
  const reached = breadthFirst(
    starts.map(({ bundle }) => bundle),
    (bundle) => needed.get(bundle) ?? [],
  );
  const ranks = new Map([...new Set([...reached, ...needed.keys(), ...isNeeded])].map((name, rank) => [name, rank]));
  const rankOf = (fact: Fact): number => ("bundle" in fact ? ranks.get(fact.bundle) : undefined) ?? ranks.size;
  return [...needs, ...others].sort((a, b) => rankOf(a) - rankOf(b));
}

function order<Value extends string | bigint>(a: Value, b: Value): number {
  return Number(a > b) - Number(a < b);
}
