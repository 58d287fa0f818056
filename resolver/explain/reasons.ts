// Says why a choice was not a newer or better one.
import type { Fact, HeldBack, Reason } from "../model/fact.js";
import type { Pick, Preferences } from "../model/preferences.js";
import type { Release } from "../model/release.js";
import { highest, NOTHING, only, span } from "../model/value-set.js";
import type { Choice, Obstacle } from "../scope/problem.js";
import { factsOf, needOf } from "./proof.js";
import { sentencesOf } from "./wording.js";

export function reasonFrom(facts: readonly Fact[]): Reason {
  return { reason: sentencesOf(facts).join(" "), facts };
}

/** A proof can take longer to write down than to find, so this one is written only when it is read. */
export function reasonOnDemand(obstacle: () => Obstacle): Reason {
  let known: Reason | undefined;
  const read = (): Reason => (known ??= reasonFrom(factsOf(obstacle())));
  return {
    get reason() {
      return read().reason;
    },
    get facts() {
      return read().facts;
    },
  };
}

/** A reason that follows from no manifest. */
export function remarkOf(text: string): Reason {
  return reasonFrom([{ kind: "remark", text }]);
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

/** False if `whyNotNewer` is sure to read no other release. */
export function mayReadNewer({ release: { list, position }, requirement, rule, open }: Choice): boolean {
  const wanted = span(position + 1, list.index.versions.length) & list.offeredFor(requirement);
  return (rule === "best" ? wanted : wanted & ~open) !== NOTHING;
}

/** Undefined if there is no newer version. */
export function whyNotNewer(choice: Choice): Reason | undefined {
  const { release, requirement, dependent, open } = choice;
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
  const preference = preferenceOver(list.index.versions[outranked] ?? "", choice, () => list.at(outranked));
  return { ...excluded, reason: `${excluded.reason} ${preference}`.trim() };
}

/** Why a version that would fit is not the pick. `read` gives its release, which only some rules need. */
export function preferenceOver(
  version: string,
  { rule, release: taken }: Pick,
  read: () => Release | undefined,
): string {
  const { list } = taken;
  const fits = `${version} would fit, but`;
  if (rule === "root") return `${fits} a peer takes the root's version.`;
  if (rule === "locked") return `${fits} ${taken.version} is locked.`;
  if (rule === "shared") return `${fits} ${taken.version} was already chosen and is shared.`;
  if (rule === "oldest") return `${fits} the oldest version is preferred.`;
  const other = read();
  const manifest = other?.candidate?.manifest;
  if (other && !other.suitsNode) {
    return `${fits} it needs Node ${manifest?.nodeRange?.text ?? ""}, not ${list.selection.platform.node}.`;
  }
  if (other?.isDeprecated) return `${fits} it is deprecated: ${manifest?.deprecated ?? ""}`;
  if (taken.isIn(list.latest)) return `${fits} the latest tag is on ${taken.version}.`;
  return `${fits} an optional dependency asks for ${taken.version}.`;
}
