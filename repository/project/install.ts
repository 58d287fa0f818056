// The one path of `install`, `import`, `add`, `remove` and `update`:
//
//   read the workspace → read the lock → resolve what drifted → fetch → lay out → run scripts → record
//
// Manifests are written before the lock, the lock before node_modules, and the record last. So if an install is killed,
// the next one finishes its work. An install starts again if a file that it read has changed by the time that it saves,
// or if it has lost the file lock. `lockfileOnly` stops once the lock is written, and `dryRun` just before.
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { HeldLock } from "../../concurrency/file-lock.js";
import { pathFrom, workspaceRootOf } from "../../configuration/workspace-root.js";
import { leaveRecipe } from "./checkouts/leave-recipe.js";
import type { ProjectContext } from "./context.js";
import { deprecationsAmong } from "./deprecations.js";
import { fetchUnverified, type Installation, type LaidOut, layOutWorkspace, planInstallation } from "./installation.js";
import { changesBetween, type LockChange } from "./lock/changes.js";
import { changeOfLock } from "./lock/file.js";
import { directDependency, LOCK_FILE, projectsOf, versionOf } from "./lock/lock.js";
import { type OpenWorkspace, openWorkspace, reopenedWith } from "./open.js";
import { checkOptions, type InstallOptions, type InstallReport, stopsAtLock } from "./options.js";
import type { Policy } from "./policy/policy.js";
import { type LockedWorkspace, type LockIntent, lockWorkspace, overlaidLockOf } from "./resolve/lock-workspace.js";
import { changeProjectFiles, type PendingWrite, removeDraftsIn, saveProjectFiles } from "./save-file.js";
import { isInsideOwnScript, runOwnScripts } from "./scripts/own-scripts.js";
import {
  declaredHashOf,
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
  /** The settings as they will be, if the command edits them. */
  readonly policy?: Policy;
  /** The command's edits. Asked once the new lock has passed every check, and before it is written. May throw. */
  readonly changes?: (locked: LockedWorkspace) => readonly PendingWrite[];
  /** What the command could not do. The report has these first. */
  readonly warnings?: readonly string[];
}

interface Prepared {
  readonly installation: Installation;
  /** The edited manifests, and then the lock. */
  readonly writes: readonly PendingWrite[];
  readonly warnings: readonly string[];
}

export async function installWorkspace(
  context: ProjectContext,
  command: InstallCommand,
  options: InstallOptions,
): Promise<InstallReport> {
  checkOptions(options);
  const folder = workspaceRootOf(context.folder);
  const exclusively = <Result>(work: (held: HeldLock) => Promise<Result> | Result): Promise<Result> =>
    changeProjectFiles(folder, work, { signal: options.signal, onWait: context.settings.onWarning });

  // Even the file lock is a file in the project, so a dry run does without it.
  if (options.dryRun) return { ...reportOfLock(await prepare(context, command, options)), dryRun: true };
  if (options.lockfileOnly) {
    return exclusively(async (held) => {
      const prepared = await prepare(context, command, options);
      save(prepared, held);
      return reportOfLock(prepared);
    });
  }

  const { installation, record, report } = await exclusively(async (held) => {
    const prepared = await prepare(context, command, options);
    const { installation } = prepared;
    save(prepared, held);
    held.confirm();
    const lastRecord = takeRecord(folder);
    const laidOut = await layOutWorkspace(installation, lastRecord, held);
    held.confirm();
    const record = recordInstall(installation, laidOut, lastRecord, options);
    const report = reportOf(prepared, laidOut, lastRecord);
    if (installation.locked.workspace.policy.layout === "shared") leaveRecipe(installation, laidOut, record, options);
    const leftOut = leftOutOf(report.changes, installation, laidOut);
    return { installation, record, report: leftOut.length > 0 ? { ...report, leftOut } : report };
  });

  // Run the members' scripts, and record that. The file lock is released meanwhile, so a script may call Rookery.
  if (record.scripts.areDue && !isInsideOwnScript(folder)) {
    await runOwnScripts(installation.ownScripts, installation.locked.workspace, options, report.warnings);
    await exclusively(() => recordScriptsDone(folder, record));
  }
  return report;
}

/** The steps that change no file of the project: read, resolve what drifted, and fetch what may prove the lock wrong. */
async function prepare(context: ProjectContext, command: InstallCommand, options: InstallOptions): Promise<Prepared> {
  // To read a git dependency's manifest would run its `prepare`.
  const reading = stopsAtLock(options) ? { ...options, ignoreScripts: true } : options;
  let open = await openWorkspace(context, reading, command.importing);
  if (!options.dryRun) for (const member of open.workspace.members) if (!member.linkedBy) removeDraftsIn(member.folder);
  const selection = await selectMembers(open.workspace, options, context.configuration.cwd);
  const plan = await command.plan(open, selection);
  if (plan.policy) open = reopenedWith(open, plan.policy);
  const installsAll = !stopsAtLock(options) && !plan.only && !(options.omit ?? open.workspace.policy.omit).length;
  const locked = await lockWorkspace(open, { ...plan, downloadsEarly: installsAll }, options);
  const installation = await planInstallation(open, locked, plan.only, options);
  await fetchUnverified(installation, { checksAdded: plan.changes !== undefined && !stopsAtLock(options) });
  options.signal?.throwIfAborted();
  const writes = [
    ...(plan.changes?.(locked) ?? []),
    ...(locked.needsWriting ? changeOfLock(locked.workspace.folder, locked.lock) : []),
  ];
  return { installation, writes, warnings: plan.warnings ?? [] };
}

function save({ installation: { open, locked, bundles }, writes }: Prepared, held: HeldLock): void {
  const { folder, reads } = locked.workspace;
  saveProjectFiles(writes, open.basis, held);

  // With its hash in `reads`, a later change to one of these files or to a patch starts a new install.
  for (const { path, content } of writes) reads.noteWritten(path, content);
  for (const { patch } of bundles) if (patch) reads.track(join(folder, patch.path));
}

/** Writes what the next install needs to tell that it has nothing to do. */
function recordInstall(
  installation: Installation,
  { changed, bundleCount, isComplete, strayImports }: LaidOut,
  last: InstallRecord | undefined,
  options: InstallOptions,
): InstallRecord {
  const { open, locked, graph, ownScripts } = installation;
  const { folder, members, reads } = locked.workspace;
  const folders = new Set([folder, ...graph.members.map(({ lentFrom }) => lentFrom)]);
  const laidOut = members.filter((member) => folders.has(member.folder));
  const haveRun = last?.scripts.hash === ownScripts.hash && !last.scripts.areDue && !changed;
  const record = {
    bundles: bundleCount,
    members: members.map(({ path }) => path),
    declared: Object.fromEntries(laidOut.map(({ path, manifest }) => [path, declaredHashOf(manifest.json)])),
    isUnlocked: !existsSync(join(folder, LOCK_FILE)),
    reads: reads.all,
    lastRepair: installation.lastRepair,
    lock: lockHashOf(folder, options, overlaidLockOf(locked)),
    isOverlaid: Boolean(locked.overlaid?.length),
    warnings: [...installation.peerWarnings, ...strayImports, ...installation.settingWarnings],
    scripts: { hash: ownScripts.hash, areDue: ownScripts.scripts.length > 0 && !haveRun },
  };
  writeRecord(folder, record);
  if (installation.isReproducible && isComplete) markUpToDate(folder, record.members, open.context.settings, options);
  return record;
}

/** A change names a member's own dependency by its slot, and any other bundle by its name. */
function leftOutOf(
  changes: readonly LockChange[],
  { locked: { lock } }: Installation,
  { installed }: LaidOut,
): LockChange[] {
  const additions = changes.filter(({ from, to }) => from === undefined && !to?.startsWith("workspace:"));
  if (additions.length === 0) return [];
  const ids = new Set(installed.map(({ id }) => id.toString()));
  const paths = [...projectsOf(lock).keys()];
  return additions.filter(({ name, to = "", direct }) => {
    const named = direct ? paths.flatMap((path) => directDependency(lock, path, name) ?? []) : [];
    return !ids.has(`${name}@${to}`) && !named.some((node) => versionOf(node) === to && ids.has(node.id));
  });
}

/** For a command that lays nothing out. */
function reportOfLock(prepared: Prepared): InstallReport {
  const { installation, writes } = prepared;
  const { bundles, locked } = installation;
  const known = new Set(Object.values(locked.previous?.nodes ?? {}).map(({ id }) => id));
  const ids = new Set(bundles.map(({ id }) => id.toString()));
  const added = [...ids].filter((id) => !known.has(id));
  const report = reportOf(prepared, { added, bundleCount: ids.size, changed: writes.length > 0, warnings: [] });
  return { ...report, files: writes.map(({ path }) => pathFrom(report.folder, path)) };
}

function reportOf(
  { installation, warnings: ofPlan }: Prepared,
  laidOut: Pick<LaidOut, "added" | "bundleCount" | "changed" | "warnings">,
  last?: InstallRecord,
): InstallReport {
  const { workspace, previous, lock, needsWriting, resolution, warnings, overlaid } = installation.locked;
  const endsOverlay = last?.isOverlaid === true && !overlaid?.length;
  const usesForeignLock = installation.open.saved.foreign !== undefined && !needsWriting;
  // A new resolution's warnings include its unmet peers, in more detail than the lock has.
  const lockWarnings = resolution ? warnings : installation.peerWarnings;
  const deprecations = deprecationsAmong(installation.bundles, laidOut.added, installation.locked);
  return {
    folder: workspace.folder,
    upToDate: !needsWriting && !laidOut.changed && !endsOverlay,
    bundles: laidOut.bundleCount,
    changes: usesForeignLock || overlaid ? [] : changesBetween(previous, lock),
    ...(overlaid && { overlaid }),
    warnings: [...ofPlan, ...deprecations, ...lockWarnings, ...laidOut.warnings, ...installation.settingWarnings],
  };
}
