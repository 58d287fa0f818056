import type { ResolveOptions } from "../../options.js";
import { driftOf, lacksOptionalSource, lacksOtherKinds } from "../lock/drift.js";
import { lockOutdated } from "../lock/file.js";
import { lockInputsOf } from "../lock/inputs.js";
import { type Lock, LOCK_FILE, type LockInputs } from "../lock/lock.js";
import type { OpenWorkspace } from "../open.js";
import { checkOverlay, type OverlaidBundle } from "../options.js";
import { portabilityWarnings, storageWarningsOf } from "./earlier-storages.js";
import { overridesFor } from "./given-overrides.js";
import type { Overlay } from "./overlay.js";
import type { LockIntent, LockOutcome } from "./relock.js";

export type { LockIntent };

export interface LockedWorkspace extends LockOutcome {
  /** Present under `overlay`. */
  readonly overlaid?: readonly OverlaidBundle[];
  /** Of the params and local storages. Unlike `warnings`, they hold each time that this lock is used. */
  readonly storageWarnings: readonly string[];
}

type Relock = (intent: LockIntent, overlay?: Overlay) => Promise<LockOutcome>;

/** The saved lock if it still fits the workspace, or else a new one that differs as little as can be. Writes nothing. */
export async function lockWorkspace(
  opened: OpenWorkspace,
  intent: LockIntent,
  options: ResolveOptions,
): Promise<LockedWorkspace> {
  checkOverlay(intent);
  const open = { ...opened, workspace: intent.workspace ?? opened.workspace };
  const inputs = lockInputsOf(open.workspace, overridesFor(open, options));
  // An install from a lock that fits never loads the code that resolves.
  const relock: Relock = async (wanted, overlay) =>
    (await import("./relock.js")).relock(open, wanted, options, overlay);

  const kept = await savedLockIfFitting(open, inputs, intent);
  if (intent.overlay) return lockWithOverlay(open, intent, kept, relock);
  const outcome = kept ?? (await relock(intent));
  return { ...outcome, storageWarnings: await storageWarningsOf(outcome.lock, open) };
}

/** The lock that an overlay has made, unless that is the saved one. */
export function overlaidLockOf({ overlaid, lock, previous }: LockedWorkspace): Lock | undefined {
  return overlaid && lock !== previous ? lock : undefined;
}

/** Under `frozen`, a lock of ours that does not fit is an error. */
async function savedLockIfFitting(
  { workspace, saved, externals }: OpenWorkspace,
  inputs: LockInputs,
  intent: LockIntent,
): Promise<LockOutcome | undefined> {
  if (asksForChange(intent) && !intent.frozen) return undefined;
  const [previous, conflicting] = saved.sides;
  if (previous && !saved.foreign) {
    const drift = await driftOf(previous, inputs, workspace, externals, intent);
    if (conflicting) drift.unshift("it has conflict markers");
    const triesAgain =
      !intent.frozen && (lacksOptionalSource(previous, workspace) || lacksOtherKinds(previous, workspace));
    if (drift.length === 0 && !triesAgain && !asksForChange(intent)) {
      return { workspace, lock: previous, previous, resolution: undefined, needsWriting: false, warnings: [] };
    }
    if (intent.frozen) throw lockOutdated(`${LOCK_FILE} does not match package.json`, drift);
  } else if (intent.frozen && !saved.foreign) {
    const drift = Object.entries(inputs.specs).map(([slot, spec]) => `${slot} ${spec} is not locked`);
    throw lockOutdated(`${LOCK_FILE} is missing from ${workspace.folder}`, drift);
  }
  return undefined;
}

function asksForChange({ update, refuse, redirect, start, renewed = [] }: LockIntent): boolean {
  return (update ?? refuse ?? redirect ?? start) !== undefined || renewed.length > 0;
}

async function lockWithOverlay(
  { context: { lookup }, saved }: OpenWorkspace,
  { frozen }: LockIntent,
  kept: LockOutcome | undefined,
  relock: Relock,
): Promise<LockedWorkspace> {
  const { Overlay } = await import("./overlay.js");
  const overlay = await Overlay.over(saved, lookup);
  // Our own lock has passed `frozen` by now, while another manager's is checked as it is resolved.
  const outcome = kept && !overlay.touchesLock ? kept : await relock({ frozen: frozen && !kept }, overlay);
  const overlaid = outcome.resolution ? overlay.takenIn(outcome.resolution) : [];

  const storageWarnings = overlay.passedOver(outcome.resolution);
  if (overlaid.length === 0)
    storageWarnings.push("nothing was overlaid: no params or local bundle can replace a locked one");
  if (outcome.previous) {
    if (!kept) storageWarnings.push(`${LOCK_FILE} may be out of date, since --overlay does not write it`);
    storageWarnings.push(...portabilityWarnings(outcome.previous, lookup));
  }
  return { ...(overlaid.length === 0 ? (kept ?? outcome) : outcome), needsWriting: false, overlaid, storageWarnings };
}
