// `update NAME@VERSION`. The members' ranges are rewritten where they must be. Then the dependents whose ranges allow the
// version are asked for it, and last the others one by one, which the resolver can answer only by moving them.
import { RookeryError } from "../../../bundle/errors.js";
import { splitAtVersion } from "../../../bundle/identifier.js";
import { isStored, type Redirect } from "../../../resolver/model/locked-edges.js";
import type { InstallPlan } from "../install.js";
import { addressOfResolved } from "../lock/record.js";
import type { OpenWorkspace } from "../open.js";
import type { InstallOptions } from "../options.js";
import { labelOf } from "../resolve/compare.js";
import { LockTrial, type Setback } from "../resolve/trial.js";
import type { Update } from "../resolve/unlock.js";
import { type NewVersion, withNewVersions, WrittenRanges } from "./ranges.js";
import { type TargetUse, VersionTarget } from "./version-target.js";

/** How often to look past a version of a dependent that has no use for the bundle at all. */
const MAX_DETOURS = 20;
const MAX_NAMED = 5;

/** `names` has specs, and may have bare names too, which move as in any update. */
export async function planVersions(
  open: OpenWorkspace,
  { names, members }: Update,
  options: InstallOptions,
): Promise<InstallPlan> {
  const specs = [...new Set(names.filter((name) => splitAtVersion(name)[1] !== undefined))];
  const bare = names.filter((name) => !specs.includes(name));
  let trial = await LockTrial.of(open, { update: bare.length > 0 ? { names: bare, members } : undefined }, options);
  const targets = await Promise.all(specs.map((spec) => VersionTarget.read(spec, trial.resolution, members)));
  const repeated = targets.find(({ slot }, at) => targets.findIndex((other) => other.slot === slot) < at);
  if (repeated) throw new RookeryError("INVALID_REQUEST", `${repeated.slot} is named with two versions`);

  // All at once, since a host and its plugin may be able to move only together.
  const { workspace, changes, ranges } = await withNewVersions(open, excludingRanges(open, trial, targets));
  const together = await trial.after({ workspace, redirect: whereAllowed(trial, targets) });
  if (together instanceof LockTrial) trial = together;
  else if (ranges.length > 0) {
    const rewritten = await trial.after({ workspace, redirect: whereRewritten(targets) });
    if (!(rewritten instanceof LockTrial)) throw cannotMove(specs, rewritten.reasons);
    trial = rewritten;
  }

  const setbacks = new Map<VersionTarget, ReadonlyMap<string, Setback>>();
  for (const target of targets) {
    const moved = await moveDependents(trial, target);
    trial = moved.trial;
    setbacks.set(target, moved.setbacks);
  }
  const warnings = [...setbacks].flatMap(([target, ofDependents]) => leftBehind(trial, target, ofDependents));
  return { ...trial.intent, changes: () => changes, warnings };
}

/** The members' own dependencies whose ranges do not allow their target. */
function excludingRanges(
  { workspace }: OpenWorkspace,
  trial: LockTrial,
  targets: readonly VersionTarget[],
): NewVersion[] {
  const written = new WrittenRanges(workspace);
  return targets.flatMap((target) =>
    target.usesIn(trial.resolution).flatMap((use) => {
      const { slot, overridden } = use.requirement;
      const member = isMember(use.dependent) ? workspace.at(use.dependent.slice("link:".length)) : undefined;
      // An alias is there to keep another version, so it changes only if it is named itself.
      if (!member || slot !== target.slot || overridden || target.isAllowedBy(use)) return [];
      return written.of(member, slot).length > 0 ? { member, slot, version: target.best } : [];
    }),
  );
}

/** A member's dependency has no locked version left once its range has been rewritten. */
function whereRewritten(targets: readonly VersionTarget[]): Redirect {
  return (requirement, dependent) => {
    const isRewritten = isMember(dependent) && !requirement.locked?.some(isStored);
    const target = isRewritten ? targets.find(({ slot }) => slot === requirement.slot) : undefined;
    return target?.narrow(requirement) ?? requirement;
  };
}

function whereAllowed({ resolution }: LockTrial, targets: readonly VersionTarget[]): Redirect {
  const allowed = new Map<string, VersionTarget>();
  for (const target of targets)
    for (const use of target.usesIn(resolution)) if (target.isAllowedBy(use)) allowed.set(keyOf(use), target);
  const otherwise = whereRewritten(targets);
  return (requirement, dependent) =>
    allowed.get(keyOf({ dependent, requirement }))?.narrow(requirement) ?? otherwise(requirement, dependent);
}

/** Tries each dependent that lacks the target, and keeps each step that works. */
async function moveDependents(
  start: LockTrial,
  target: VersionTarget,
): Promise<{ trial: LockTrial; setbacks: Map<string, Setback> }> {
  let trial = start;
  const setbacks = new Map<string, Setback>();
  const tried = new Set<string>();
  const isWorthTrying = (use: TargetUse): boolean =>
    !target.isMetBy(use) &&
    !tried.has(keyOf(use)) &&
    (target.isAllowedBy(use) || (isStored(use.dependent) && !use.requirement.overridden));
  for (let use; (use = target.usesIn(trial.resolution).find(isWorthTrying));) {
    tried.add(keyOf(use));
    const outcome = await moveDependent(trial, target, use);
    if (outcome instanceof LockTrial) trial = outcome;
    else setbacks.set(keyOf(use), outcome);
  }
  return { trial, setbacks };
}

async function moveDependent(trial: LockTrial, target: VersionTarget, use: TargetUse): Promise<LockTrial | Setback> {
  const addressesIn = ({ resolution }: LockTrial): string[] => Array.from(resolution.nodes.values(), addressOfResolved);
  const served = ({ resolution }: LockTrial): string[] =>
    target.usesIn(resolution).flatMap((each) => (target.isMetBy(each) ? keyOf(each) : []));
  const [known, servedBefore] = [new Set(addressesIn(trial)), new Set(served(trial))];
  const knownNames = new Set([...known].map(nameAt));
  // Whichever version takes the dependent's place is asked too.
  const redirect: Redirect = (requirement, dependent) => {
    const standsIn = !known.has(dependent) && nameAt(dependent) === nameAt(use.dependent);
    const isAsked = requirement.slot === use.requirement.slot && (dependent === use.dependent || standsIn);
    return isAsked ? target.narrow(requirement) : requirement;
  };

  const detours = new Set<string>();
  const refuse = (name: string, version: string): string | undefined =>
    detours.has(`${name}@${version}`) ? `it does not lead to ${target.name} ${target.range.text}` : undefined;
  for (let count = 0; count < MAX_DETOURS; count++) {
    const next = await trial.after({ redirect, refuse });
    if (!(next instanceof LockTrial) || served(next).some((key) => !servedBefore.has(key))) return next;
    // The resolver has met the demand by getting rid of it, as with a version from before the dependency was added.
    const replacements = addressesIn(next).filter((each) => !known.has(each) && knownNames.has(nameAt(each)));
    if (replacements.length === 0) break;
    for (const address of replacements) detours.add(address);
  }
  return { reasons: [] };
}

/** A warning for each version that stays. It is an error if nothing has the target. */
function leftBehind(
  { resolution }: LockTrial,
  target: VersionTarget,
  setbacks: ReadonlyMap<string, Setback>,
): string[] {
  const uses = target.usesIn(resolution);
  const unmet = uses.filter((use) => !target.isMetBy(use));
  // A peer whose range allows the target only follows what its dependent has.
  const isCause = (use: TargetUse): boolean => use.requirement.visibility === "private" || !target.isAllowedBy(use);
  const needsOf = (some: readonly TargetUse[]): string[] => {
    const lines = [...new Set((some.some(isCause) ? some.filter(isCause) : some).map(needOf))];
    return lines.length > MAX_NAMED
      ? [...lines.slice(0, MAX_NAMED), `${lines.length - MAX_NAMED} more need it`]
      : lines;
  };
  const clashOf = (some: readonly TargetUse[]): readonly string[] =>
    some
      .map((use) => (target.isAllowedBy(use) && setbacks.get(keyOf(use))?.reasons) || [])
      .find(({ length }) => length > 0) ?? [];

  if (unmet.length === uses.length) {
    const clash = clashOf(unmet);
    const excluding = needsOf(unmet.filter((use) => !target.isAllowedBy(use))).map((line) => `${line}.`);
    const hint = `If such a range is too strict, "overrides": ${JSON.stringify({ [target.name]: target.best })} replaces it.`;
    const spec = `${target.slot}@${target.range.text}`;
    throw cannotMove([spec], clash.length > 0 ? clash : excluding, excluding.length > 0 ? hint : undefined);
  }
  return [...new Set(unmet.map(({ node }) => node.id.toString()))].map((id) => {
    const holding = unmet.filter(({ node }) => node.id.toString() === id);
    return [`${id} stays: ${needsOf(holding).join("; ")}.`, ...clashOf(holding)].join(" ");
  });
}

function needOf({ dependent, requirement: { slot, spec, overridden } }: TargetUse): string {
  return `${labelOf(dependent)} needs ${slot} ${spec}${overridden ? ", by an override" : ""}`;
}

function cannotMove(specs: readonly string[], lines: readonly string[], hint?: string): RookeryError {
  return new RookeryError("UNSATISFIABLE", `Cannot update to ${specs.join(" and ")}:`, { lines, hint });
}

function keyOf({ dependent, requirement }: Pick<TargetUse, "dependent" | "requirement">): string {
  return `${dependent} ${requirement.slot}`;
}

function nameAt(address: string): string {
  return isStored(address) ? splitAtVersion(address)[0] : address;
}

function isMember(address: string): boolean {
  return address.startsWith("link:");
}
