// Puts facts into sentences.
import type { Fact, NeedsFact, Run } from "../model/fact.js";

const MAX_RUNS = 3;
const MAX_RANGES = 2;
const MAX_SENTENCES = 20;

/** One sentence for each bundle and dependency, however many versions and ranges there are. */
export function sentencesOf(facts: readonly Fact[]): string[] {
  const groups = new Map<string, [Fact, ...Fact[]]>();
  for (const fact of facts) {
    const key = groupOf(fact);
    if (groups.get(key)?.push(fact) === undefined) groups.set(key, [fact]);
  }
  const sentences = [...groups.values()].map(([first, ...rest]) => sentenceOf(first, rest));
  if (sentences.length <= MAX_SENTENCES) return sentences;
  const half = MAX_SENTENCES / 2;
  const hidden = sentences.length - MAX_SENTENCES;
  return [...sentences.slice(0, half), `(${hidden} more step${hidden > 1 ? "s" : ""})`, ...sentences.slice(-half)];
}

/** The public names that several bundles need. */
export function contestedNames(facts: readonly Fact[]): string[] {
  // If a version is missing or unusable, that may be the whole cause, and no clash is proven.
  if (facts.some(({ kind }) => kind === "lacks" || kind === "passed-over")) return [];
  const needs = facts.filter((fact) => fact.kind === "needs");
  const firstToNeed = firstNeedOfEach(needs);
  const contested = needs.filter((fact) => {
    const first = firstToNeed.get(fact.dependency);
    return first && first.bundle !== fact.bundle && (first.visibility === "public" || fact.visibility === "public");
  });
  return [...new Set(contested.map(({ dependency }) => dependency))];
}

/** For each dependency's name, the first fact that needs it. */
export function firstNeedOfEach(needs: readonly NeedsFact[]): Map<string, NeedsFact> {
  return new Map(needs.toReversed().map((fact) => [fact.dependency, fact]));
}

export function listOf(items: readonly string[], conjunction = "and"): string {
  return items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} ${conjunction} ${items.at(-1) ?? ""}`;
}

function groupOf(fact: Fact): string {
  if (fact.kind === "lacks" && fact.supported && fact.newest === undefined) return "unknown names";
  if (fact.kind === "needs" || fact.kind === "ceiling") return `${fact.kind} ${fact.bundle} ${fact.dependency}`;
  return fact.kind === "passed-over" || fact.kind === "lacks" ? `${fact.kind} ${fact.bundle}` : JSON.stringify(fact);
}

function sentenceOf(fact: Fact, alike: readonly Fact[]): string {
  const others = (noun: string): string => `${alike.length} other ${noun}${alike.length > 1 ? "s" : ""}`;
  switch (fact.kind) {
    case "needs":
      return needsSentence([fact, ...alike.filter((other) => other.kind === "needs")]);
    case "lacks": {
      if (!fact.supported)
        return `The spec ${fact.range} is not a version range: a published bundle gets nothing from git, a URL or a path, unless rookery.allowRemote names it.`;
      const names = new Set([fact, ...alike].flatMap((each) => (each.kind === "lacks" ? each.bundle : [])));
      if (fact.newest === undefined) return `There is no bundle named ${listOf([...names], "or")}.`;
      const more = alike.length > 0 ? ` or ${others("range")}` : "";
      return `No version of ${fact.bundle} matches ${fact.range}${more}; the newest is ${fact.newest}.`;
    }
    case "ceiling":
      return `Older versions of ${fact.bundle} are refused too, by the rule that stepping back lifts no ceiling: none is trusted with a newer ${fact.dependency} than ${fact.version} takes.`;
    case "passed-over": {
      const more = alike.length > 0 ? ` and ${others("version")} are` : " is";
      return `${fact.bundle} ${fact.version}${more} passed over: ${fact.reason.replace(/\.$/, "")}.`;
    }
    case "chosen":
      return `${fact.bundle} ${fact.version} was chosen first.`;
    case "root":
      return `The root itself is ${fact.bundle} ${fact.version}.`;
    case "platform":
      return `${fact.bundle} ${fact.version} is for ${fact.field} ${fact.allowed.join(", ")}, not ${fact.actual ?? "this one"}.`;
    case "remark":
      return fact.text;
  }
}

function needsSentence(all: readonly [NeedsFact, ...NeedsFact[]]): string {
  const [first] = all;
  const { bundle, dependency } = first;
  const byRange = new Map<string, NeedsFact>();
  for (const fact of all) {
    const newer = byRange.get(fact.range);
    byRange.set(fact.range, newer ? { ...newer, versions: [...newer.versions, ...fact.versions] } : fact);
  }
  const facts = [...byRange.values()];
  const shown = facts.length > MAX_RANGES + 1 ? facts.slice(0, MAX_RANGES) : facts;
  const clauses = shown.map((fact, at) => {
    const isPlural = fact.versions.length > 1 || fact.versions.some(([from, to]) => from !== to);
    const subject = [at === 0 ? bundle : "", versionsText(fact.versions)].filter(Boolean).join(" ");
    const object = at === 0 ? `${dependency} ${fact.range}` : fact.range;
    const manner = at === 0 ? mannerOf(first) : "";
    return `${subject} ${isPlural ? "need" : "needs"} ${object}${manner}`;
  });
  const rest = facts.slice(shown.length);
  const oldest = rest.at(-1);
  if (oldest) clauses.push(`older versions need ${rest.length} other ranges, down to ${oldest.range}`);
  return `${clauses.join("; ")}.`;
}

function mannerOf({ peer, need, visibility, overridden }: NeedsFact): string {
  const peerManner = need === "if-present" ? " as an optional peer" : " as a peer";
  const manner = peer ? peerManner : visibility === "public" ? " in public" : "";
  return overridden ? `${manner}, by an override` : manner;
}

function versionsText(runs: readonly Run[]): string {
  const texts = runs.map(([first, last]) => (first === last ? first : `${first} to ${last}`)).reverse();
  if (runs.length <= MAX_RUNS) return listOf(texts);
  return `versions between ${runs.at(-1)?.[0] ?? ""} and ${runs[0]?.[1] ?? ""}`;
}
