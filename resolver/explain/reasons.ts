// Says why a choice was not a newer or better one.
import type { Motive, Preferences } from "../model/preferences.js";
import type { Release } from "../model/release.js";
import { highest, NOTHING, only, span } from "../model/value-set.js";
import type { Choice } from "../scope/problem.js";
import type { Fact } from "./fact.js";
import { factsOf, needOf, newestOf } from "./proof.js";
import { sentencesOf } from "./wording.js";

/** An explanation, in words and as data. */
export interface Reason {
  readonly reason: string;
  readonly facts: readonly Fact[];
}

/** A dependency of the root that did not get the best version in its range. */
export interface HeldBack extends Reason {
  readonly name: string;
  readonly version: string;
  readonly best: string;
}

export function reasonFrom(facts: readonly Fact[]): Reason {
  return { reason: sentencesOf(facts).join(" "), facts };
}

export function heldBackOf(choice: Choice, preferences: Preferences): HeldBack | undefined {
  const { release, requirement, dependent, open } = choice;
  const { list } = release;
  const offered = list.offeredFor(requirement);
  const best = preferences.pick(list, offered, choice)?.release;
  if (!best || best.isIn(open)) return undefined;
  const better = (only(best.position) | span(release.position + 1, best.position)) & offered & ~open;
  // That the root needs it goes without saying.
  const facts = factsOf(choice.obstacleTo(better)).filter(
    (fact) =>
      !(fact.kind === "needs" && fact.bundle === dependent.release.list.label && fact.dependency === requirement.slot),
  );
  return { name: requirement.slot, version: release.version, best: best.version, ...reasonFrom(facts) };
}

/** Undefined if there is no newer version. */
export function whyNotNewer(choice: Choice): Reason | undefined {
  const { release, requirement, dependent, open, motive } = choice;
  const { list } = release;
  const newer = span(release.position + 1, list.index.versions.length);
  const wanted = newer & list.offeredFor(requirement);
  const newestWanted = highest(wanted);
  if (newestWanted === undefined) {
    if ((newer & ~list.index.prereleases) === NOTHING) return undefined;
    const { reason, facts } = reasonFrom([needOf(dependent.release, requirement)]);
    return { reason: `${reason} The newest, ${newestOf(list) ?? ""}, is outside that range.`, facts };
  }
  const excluded = reasonFrom((wanted & ~open) === NOTHING ? [] : factsOf(choice.obstacleTo(wanted & ~open)));
  const outranked = highest(wanted & open);
  if (outranked === undefined) return excluded;
  return { ...excluded, reason: `${excluded.reason} ${preferenceOver(list.at(outranked), motive, release)}`.trim() };
}

function preferenceOver(newer: Release, motive: Motive, taken: Release): string {
  const fits = `${newer.version} would fit, but`;
  if (motive === "root") return `${fits} a peer takes the root's version.`;
  if (motive === "locked") return `${fits} ${taken.version} is locked.`;
  if (motive === "shared") return `${fits} ${taken.version} was already chosen and is shared.`;
  if (motive === "oldest") return `${fits} the oldest version is preferred.`;
  const { candidate, list } = newer;
  if (!newer.suitsNode) {
    return `${fits} it needs Node ${candidate?.manifest.nodeRange?.text ?? ""}, not ${list.selection.platform.node}.`;
  }
  if (newer.isDeprecated) return `${fits} it is deprecated: ${candidate?.manifest.deprecated ?? ""}`;
  if (taken.isIn(list.latest)) return `${fits} the latest tag is on ${taken.version}.`;
  return `${fits} an optional dependency asks for ${taken.version}.`;
}
