// The first step of a report: the workspace, its lock as it stands, and the members to report on.
import { basename } from "node:path";
import { codeOf, RookeryError } from "../../../bundle/errors.js";
import { withoutLogins } from "../../fetch/git-clone.js";
import type { ProjectContext } from "../context.js";
import { driftOf } from "../lock/drift.js";
import { soleLock } from "../lock/file.js";
import { lockInputsOf } from "../lock/inputs.js";
import { type Lock, LOCK_FILE } from "../lock/lock.js";
import { currentMember, type OpenWorkspace, openWorkspace } from "../open.js";
import { selectMembers } from "../workspace/filter.js";
import { type MemberGraph, memberGraphOf } from "./member-graph.js";
import type { LicenseOptions, LockReportOptions } from "./report.js";

const OMITTABLE: readonly unknown[] = ["prod", "dev", "optional"];
const MAX_DRIFT_SHOWN = 3;

export interface LockedProject {
  readonly open: OpenWorkspace;
  readonly lock: Lock;
  readonly warnings: string[];
}

/**
 * Writes no file of the project, and runs no script. It fails with `LOCK_OUTDATED` if there is no lock. Another
 * manager's counts if it `converts`.
 */
export async function openLockedProject(
  context: ProjectContext,
  options: LicenseOptions,
  { converts = true } = {},
): Promise<LockedProject> {
  const open = await openWorkspace(context, { ...options, ignoreScripts: true });
  const { workspace, saved } = open;
  const lock = soleLock(saved.sides, workspace.folder);
  if (lock) return { open, lock, warnings: await driftWarnings(open, lock) };
  if (saved.foreign && converts)
    return { open, lock: await converted(open, saved.foreign.path, options), warnings: [] };
  throw new RookeryError("LOCK_OUTDATED", `${LOCK_FILE} is missing from ${workspace.folder}`, {
    hint: saved.foreign ? "Run `rookery import`, which converts the lock that is there." : "Run `rookery install`.",
  });
}

/** What the members that the options pick need. */
export async function chosenGraphOf({ open, lock }: LockedProject, options: LockReportOptions): Promise<MemberGraph> {
  const { workspace, context } = open;
  const { omit = [] } = options;
  if (!Array.isArray(omit) || !omit.every((kind) => OMITTABLE.includes(kind)))
    throw new RookeryError("INVALID_CONFIGURATION", 'omit must be a list of "prod", "dev" and "optional"');
  const current = currentMember(open);
  const selection = await selectMembers(workspace, options, context.configuration.cwd);
  const members = selection ?? (current === workspace.root ? workspace.members : [current]);
  const graph = memberGraphOf(lock, workspace, members, omit);
  if (graph.starts.length > 0) return graph;
  const labels = members.map((member) => workspace.labelOf(member)).join(", ");
  throw new RookeryError("LOCK_OUTDATED", `${LOCK_FILE} does not have ${labels} yet`, {
    hint: "Run `rookery install`.",
  });
}

/** One warning if the lock is behind the manifests. */
export async function driftWarnings({ workspace, externals, context }: OpenWorkspace, lock: Lock): Promise<string[]> {
  const inputs = lockInputsOf(workspace, context.configuration.overrides);
  const drift = await driftOf(lock, inputs, workspace, externals, { frozen: true }).catch((error: unknown) => {
    // A patch or a path that cannot be read would stop an install, but the lock can still be shown.
    if (error instanceof RookeryError) return [error.message];
    throw error;
  });
  if (drift.length === 0) return [];
  const more = drift.length > MAX_DRIFT_SHOWN ? [`and ${drift.length - MAX_DRIFT_SHOWN} more`] : [];
  const reasons = [...drift.slice(0, MAX_DRIFT_SHOWN), ...more].map(withoutLogins).join("; ");
  return [`${LOCK_FILE} is behind the project (${reasons}); \`rookery install\` brings it up to date`];
}

/** Another manager's lock, as `install --frozen` reads it. That takes the listings of its bundles. */
async function converted(open: OpenWorkspace, path: string, { onProgress, signal }: LicenseOptions): Promise<Lock> {
  const { lockWorkspace } = await import("../resolve/lock-workspace.js");
  try {
    return (await lockWorkspace(open, { frozen: true }, { onProgress, signal })).lock;
  } catch (cause) {
    if (codeOf(cause) !== "OFFLINE") throw cause;
    const message = `There is no ${LOCK_FILE}, and to read ${basename(path)} takes listings that are not cached`;
    const hint = "Run `rookery import`, which converts it, or `rookery install --frozen`, which writes no lock.";
    throw new RookeryError("LOCK_OUTDATED", message, { hint, cause });
  }
}
