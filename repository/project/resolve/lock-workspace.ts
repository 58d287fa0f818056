import { mergeOverrides } from "../../../configuration/override-merge.js";
import { checkOverrides } from "../../../configuration/overrides.js";
import type { ResolveOptions } from "../../options.js";
import { driftOf, lacksOptionalSource, lacksOtherKinds } from "../lock/drift.js";
import { lockOutdated } from "../lock/file.js";
import { lockInputsOf } from "../lock/inputs.js";
import { LOCK_FILE } from "../lock/lock.js";
import type { OpenWorkspace } from "../open.js";
import type { LockedWorkspace, LockIntent } from "./relock.js";

export type { LockedWorkspace, LockIntent };

/** The saved lock if it still fits the workspace, or else a new one that differs as little as can be. Writes nothing. */
export async function lockWorkspace(
  open: OpenWorkspace,
  intent: LockIntent,
  options: ResolveOptions,
): Promise<LockedWorkspace> {
  const { context, saved, externals } = open;
  const workspace = intent.workspace ?? open.workspace;
  const overrides = mergeOverrides(checkOverrides(options.overrides), context.configuration.overrides);
  const inputs = lockInputsOf(workspace, overrides);
  const [previous, conflicting] = saved.sides;

  if (previous && !saved.foreign) {
    const drift = await driftOf(previous, inputs, workspace, externals, intent);
    if (conflicting) drift.unshift("it has conflict markers");
    const triesAgain =
      !intent.frozen && (lacksOptionalSource(previous, workspace) || lacksOtherKinds(previous, workspace));
    if (drift.length === 0 && !triesAgain && !intent.update && !intent.renewed?.length) {
      return { workspace, lock: previous, previous, resolution: undefined, needsWriting: false, warnings: [] };
    }
    if (intent.frozen) throw lockOutdated(`${LOCK_FILE} does not match package.json`, drift);
  } else if (intent.frozen && !saved.foreign) {
    const drift = Object.entries(inputs.specs).map(([slot, spec]) => `${slot} ${spec} is not locked`);
    throw lockOutdated(`${LOCK_FILE} is missing from ${workspace.folder}`, drift);
  }
  // An install from a lock that fits never loads the code that resolves.
  const { relock } = await import("./relock.js");
  return relock({ ...open, workspace }, inputs, intent, { ...options, overrides });
}
