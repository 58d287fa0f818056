// The one path of `install`, `import`, `add`, `remove` and `update`:
//
//   read the workspace → read the lock → resolve what drifted → fetch → lay out → run scripts → record
//
// Each file is written after what it follows from, so the next install completes one that was killed.
import { join } from "node:path";
import { withFileLock } from "../../concurrency/file-lock.js";
import { workspaceRootOf } from "../../configuration/workspace-root.js";
import type { ProjectContext } from "./context.js";
import { fetchUnverified, layOutWorkspace, planInstallation } from "./lay-out.js";
import { changesBetween } from "./lock/changes.js";
import { writeLock } from "./lock/file.js";
import { LOCK_FILE } from "./lock/lock.js";
import { type OpenWorkspace, openWorkspace } from "./open.js";
import { checkOptions, type InstallOptions, type InstallReport } from "./options.js";
import { warningsOfMember } from "./policy/member-warnings.js";
import { type LockedWorkspace, type LockIntent, lockWorkspace } from "./resolve/lock-workspace.js";
import { isInsideOwnScript, type OwnScript, planOwnScripts, runOwnScripts } from "./scripts/own-scripts.js";
import {
  forgetInstalled,
  hashOf,
  type InstallRecord,
  lockHashOf,
  markUpToDate,
  readRecord,
  writeRecord,
} from "./up-to-date.js";
import { selectMembers } from "./workspace/filter.js";
import type { Member } from "./workspace/member.js";
import type { Workspace } from "./workspace/workspace.js";

/** What sets one command apart from another. */
export interface InstallCommand {
  /** Whether to read another manager's lock in place of ours, or the file to read. */
  readonly importing?: boolean | string | undefined;
  /** `selection` is undefined where no option picks members. */
  plan(open: OpenWorkspace, selection: readonly Member[] | undefined): Promise<InstallPlan> | InstallPlan;
}

export interface InstallPlan extends LockIntent {
  /** With its manifests as they are to be. By default as they are. */
  readonly workspace?: Workspace;
  /** The members to install, with what they need. By default all. */
  readonly only?: readonly Member[] | undefined;
  /** Called once nothing speaks against the new lock, and before it is written. It may refuse by throwing. */
  readonly save?: (locked: LockedWorkspace) => Promise<void>;
}

interface LaidOut {
  readonly workspace: Workspace;
  readonly report: InstallReport;
  readonly record: InstallRecord;
  readonly scripts: readonly OwnScript[];
}

export async function installWorkspace(
  context: ProjectContext,
  command: InstallCommand,
  options: InstallOptions,
): Promise<InstallReport> {
  checkOptions(options);
  const folder = workspaceRootOf(context.folder);
  const inTurn = <Result>(work: () => Promise<Result> | Result): Promise<Result> =>
    withFileLock(folder, work, options.signal);
  const { workspace, report, record, scripts } = await inTurn(() => lockAndLayOut(context, command, options));
  if (!record.scripts.areDue || isInsideOwnScript(workspace)) return report;

  // The turn is given up meanwhile, so that a script may call Rookery itself.
  await runOwnScripts(scripts, workspace, options, report.warnings);
  await inTurn(() => recordScriptsDone(folder, record));
  return report;
}

async function lockAndLayOut(
  context: ProjectContext,
  command: InstallCommand,
  given: InstallOptions,
): Promise<LaidOut> {
  const open = await openWorkspace(context, given, command.importing);
  const options = { ...given, omit: given.omit ?? open.workspace.policy.omit };
  const change = await command.plan(open, await selectMembers(open.workspace, options, context.configuration.cwd));
  const locked = await lockWorkspace({ ...open, workspace: change.workspace ?? open.workspace }, change, options);
  const { workspace, lock, previous, resolution, needsWriting } = locked;
  const { folder, policy, reads } = workspace;
  const installation = await planInstallation(locked, change.only, context.lookup, options);

  if (needsWriting) await fetchUnverified(open, locked, installation);
  options.signal?.throwIfAborted();
  await change.save?.(locked);
  if (needsWriting) writeLock(folder, lock);
  const isUnlocked = !reads.bytes(join(folder, LOCK_FILE), Infinity);
  for (const { patch } of installation.bundles) if (patch) reads.bytes(join(folder, patch.path), Infinity);

  const earlier = readRecord(folder)?.scripts;
  forgetInstalled(folder);
  const { changed, warnings } = await layOutWorkspace(open, workspace, installation);

  const plan = planOwnScripts(installation.selected, workspace, lock, options);
  const hash = hashOf([
    lock,
    options.omit,
    plan.scripts.map(({ member, event, command }) => [member.path, event, command]),
  ]);
  const areDue = plan.scripts.length > 0 && (earlier?.hash !== hash || earlier.areDue || changed);
  const bundles = new Set(installation.bundles.map(({ id }) => id.toString())).size;
  const members = workspace.members.map(({ path }) => path);
  const standing = [...policy.warnings, ...workspace.members.slice(1).flatMap(warningsOfMember), ...plan.warnings];
  const record = {
    ...{ bundles, members, isUnlocked, reads: reads.all, lock: lockHashOf(folder, options) },
    warnings: [...installation.unmet, ...standing],
    scripts: { hash, areDue },
  };
  writeRecord(folder, record);
  if (installation.isReproducible && open.externals.areTracked) markUpToDate(folder, members, context.settings, given);

  const report = {
    folder,
    upToDate: !needsWriting && !changed,
    bundles,
    changes: open.saved.foreign && !needsWriting ? [] : changesBetween(previous, lock),
    warnings: [...(resolution ? locked.warnings : installation.unmet), ...warnings, ...standing],
  };
  return { workspace, report, record, scripts: plan.scripts };
}

/** Unless a script, or somebody else, has installed something else since. */
function recordScriptsDone(folder: string, { scripts: { hash } }: InstallRecord): void {
  const record = readRecord(folder);
  if (record?.scripts.hash === hash) writeRecord(folder, { ...record, scripts: { hash, areDue: false } });
}
