// Says why a choice was not a newer or better one.
import type { Fact, HeldBack, Reason } from "../model/fact.js";
import type { PickRule, Preferences } from "../model/preferences.js";
import type { Release } from "../model/release.js";
import { highest, NOTHING, only, span } from "../model/value-set.js";
import type { Choice } from "../scope/problem.js";
import { factsOf, needOf } from "./proof.js";
import { sentencesOf } from "./wording.js";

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
  // The root's own need of it explains nothing, so it is left out.
  const facts = factsOf(choice.obstacleTo(better)).filter(
    (fact) =>
      !(fact.kind === "needs" && fact.bundle === dependent.release.list.label && fact.dependency === requirement.slot),
  );
  return { name: requirement.slot, version: release.version, best: best.version, ...reasonFrom(facts) };
}

/** Undefined if there is no newer version. */
export function whyNotNewer(choice: Choice): Reason | undefined {
  const { release, requirement, dependent, open, rule } = choice;
  const { list } = release;
  const newer = span(release.position + 1, list.index.versions.length);
  const wanted = newer & list.offeredFor(requirement);
  const newestWanted = highest(wanted);
  if (newestWanted === undefined) {
    if ((newer & ~list.index.prereleases) === NOTHING) return undefined;
    const { reason, facts } = reasonFrom([needOf(dependent.release, requirement)]);
    return { reason: `${reason} The newest, ${list.newest ?? ""}, is outside that range.`, facts };
  }
  const excluded = reasonFrom((wanted & ~open) === NOTHING ? [] : factsOf(choice.obstacleTo(wanted & ~open)));
  const outranked = highest(wanted & open);
  if (outranked === undefined) return excluded;
  return { ...excluded, reason: `${excluded.reason} ${preferenceOver(outranked, rule, release)}`.trim() };
}

function preferenceOver(position: number, rule: PickRule, taken: Release): string {
  const { list } = taken;
  const fits = `${list.index.versions[position] ?? ""} would fit, but`;
  if (rule === "root") return `${fits} a peer takes the root's version.`;
  if (rule === "locked") return `${fits} ${taken.version} is locked.`;
  if (rule === "shared") return `${fits} ${taken.version} was already chosen and is shared.`;
  if (rule === "oldest") return `${fits} the oldest version is preferred.`;
  const newer = list.at(position);
  const { candidate } = newer;
  if (!newer.suitsNode) {
    return `${fits} it needs Node ${candidate?.manifest.nodeRange?.text ?? ""}, not ${list.selection.platform.node}.`;
  }
  if (newer.isDeprecated) return `${fits} it is deprecated: ${candidate?.manifest.deprecated ?? ""}`;
  if (taken.isIn(list.latest)) return `${fits} the latest tag is on ${taken.version}.`;
  return `${fits} an optional dependency asks for ${taken.version}.`;
}
