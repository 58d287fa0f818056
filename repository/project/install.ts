// The one path of `install`, `import`, `add`, `remove` and `update`:
//
//   read the workspace → read the lock → resolve what drifted → fetch → lay out → run scripts → record
//
// Manifests are written before the lock, the lock before node_modules, and the record last. So if an install is killed,
// the next one finishes its work.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { withFileLock } from "../../concurrency/file-lock.js";
import { workspaceRootOf } from "../../configuration/workspace-root.js";
import type { ProjectContext } from "./context.js";
import { deprecationsAmong } from "./deprecations.js";
import { fetchUnverified, type Installation, type LaidOut, layOutWorkspace, planInstallation } from "./installation.js";
import { changesBetween } from "./lock/changes.js";
import { writeLock } from "./lock/file.js";
import { LOCK_FILE } from "./lock/lock.js";
import { type OpenWorkspace, openWorkspace } from "./open.js";
import { checkOptions, type InstallOptions, type InstallReport } from "./options.js";
import { type LockedWorkspace, type LockIntent, lockWorkspace } from "./resolve/lock-workspace.js";
import { isInsideOwnScript, runOwnScripts } from "./scripts/own-scripts.js";
import {
  type InstallRecord,
  lockHashOf,
  markUpToDate,
  recordScriptsDone,
  takeRecord,
  writeRecord,
} from "./up-to-date.js";
import { selectMembers } from "./workspace/filter.js";
import type { Member } from "./workspace/member.js";

/** What sets one command apart from another. */
export interface InstallCommand {
  /** True to read another manager's lock in place of ours, or the path of the lock to read. */
  readonly importing?: boolean | string | undefined;
  /** `selection` has the members that `filter` or `recursive` pick, and is undefined without those options. */
  plan(open: OpenWorkspace, selection: readonly Member[] | undefined): Promise<InstallPlan> | InstallPlan;
}

export interface InstallPlan extends LockIntent {
  /** The members to install, with what they need. By default all. */
  readonly only?: readonly Member[] | undefined;
  /** Saves the command's edits, once the new lock has passed every check and before it is written. May throw. */
  readonly save?: (locked: LockedWorkspace) => Promise<void>;
}

export async function installWorkspace(
  context: ProjectContext,
  command: InstallCommand,
  options: InstallOptions,
): Promise<InstallReport> {
  checkOptions(options);
  const folder = workspaceRootOf(context.folder);
  const exclusively = <Result>(work: () => Promise<Result> | Result): Promise<Result> =>
    withFileLock(folder, work, options.signal);

  const { installation, record, report } = await exclusively(async () => {
    // Read the workspace and its lock.
    const open = await openWorkspace(context, options, command.importing);
    const selection = await selectMembers(open.workspace, options, context.configuration.cwd);
    const plan = await command.plan(open, selection);
    // Resolve what drifted.
    const locked = await lockWorkspace(open, plan, options);
    const installation = await planInstallation(open, locked, plan.only, options);
    // Fetch, and lay out. No file of the project changes before `saveProjectFiles`.
    await fetchUnverified(installation);
    await saveProjectFiles(installation, plan, options);
    const lastRecord = takeRecord(folder);
    const laidOut = await layOutWorkspace(installation, lastRecord);
    const record = recordInstall(installation, laidOut, lastRecord, options);
    return { installation, record, report: reportOf(installation, laidOut) };
  });

  // Run the members' scripts, and record that. The file lock is released meanwhile, so a script may call Rookery.
  if (record.scripts.areDue && !isInsideOwnScript(folder)) {
    await runOwnScripts(installation.ownScripts, installation.locked.workspace, options, report.warnings);
    await exclusively(() => recordScriptsDone(folder, record));
  }
  return report;
}

/** Writes the edited manifests and the lock. */
async function saveProjectFiles(
  { locked, bundles }: Installation,
  plan: InstallPlan,
  { signal }: InstallOptions,
): Promise<void> {
  const { folder, reads } = locked.workspace;
  signal?.throwIfAborted();
  await plan.save?.(locked);
  if (locked.needsWriting) writeLock(folder, locked.lock);

  // Reading a file adds its hash to `reads`, so that a later change to the lock or a patch starts a new install.
  reads.bytes(join(folder, LOCK_FILE), Infinity);
  for (const { patch } of bundles) if (patch) reads.bytes(join(folder, patch.path), Infinity);
}

/** Writes what the next install needs to tell that it has nothing to do. */
function recordInstall(
  installation: Installation,
  { changed, bundleCount, isComplete, strayImports }: LaidOut,
  last: InstallRecord | undefined,
  options: InstallOptions,
): InstallRecord {
  const { open, locked, ownScripts } = installation;
  const { folder, members, reads } = locked.workspace;
  const haveRun = last?.scripts.hash === ownScripts.hash && !last.scripts.areDue && !changed;
  const record = {
    bundles: bundleCount,
    members: members.map(({ path }) => path),
    isUnlocked: !existsSync(join(folder, LOCK_FILE)),
    reads: reads.all,
    lastRepair: installation.lastRepair,
    lock: lockHashOf(folder, options),
    warnings: [...installation.peerWarnings, ...strayImports, ...installation.settingWarnings],
    scripts: { hash: ownScripts.hash, areDue: ownScripts.scripts.length > 0 && !haveRun },
  };
  writeRecord(folder, record);
  if (installation.isReproducible && isComplete) markUpToDate(folder, record.members, open.context.settings, options);
  return record;
}

function reportOf(installation: Installation, laidOut: LaidOut): InstallReport {
  const { workspace, previous, lock, needsWriting, resolution, warnings } = installation.locked;
  const usesForeignLock = installation.open.saved.foreign !== undefined && !needsWriting;
  // A new resolution's warnings include its unmet peers, in more detail than the lock has.
  const lockWarnings = resolution ? warnings : installation.peerWarnings;
  const deprecations = deprecationsAmong(installation.bundles, laidOut.added, installation.locked);
  return {
    folder: workspace.folder,
    upToDate: !needsWriting && !laidOut.changed,
    bundles: laidOut.bundleCount,
    changes: usesForeignLock ? [] : changesBetween(previous, lock),
    warnings: [...deprecations, ...lockWarnings, ...laidOut.warnings, ...installation.settingWarnings],
  };
}
