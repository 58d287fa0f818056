// Puts a build together: its source, the state, and the rounds in which tasks are brought up to date.
import { setMaxListeners } from "node:events";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { asFileFailure, messageOf, RookeryError } from "../../bundle/errors.js";
import { type HeldLock, withFileLock } from "../../concurrency/file-lock.js";
import { entriesOf, isOwnedName } from "../../concurrency/owned-files.js";
import { removeTree } from "../../concurrency/portable-files.js";
import type { ProjectContext } from "../project/context.js";
import { checkOverlay } from "../project/options.js";
import { CacheAccess } from "./cache/cache-access.js";
import { TaskFinder } from "./code/task-finder.js";
import { Ownership } from "./engine/ownership.js";
import { Reporter } from "./engine/reporter.js";
import { Round, type RoundEnd } from "./engine/round.js";
import type { RoundContext } from "./engine/round-context.js";
import { BuildState, prepareStateFolder } from "./engine/state.js";
import { isOutdated, noteStarted, removeFiles, sweep, sweepAfterFailure } from "./engine/sweep.js";
import { BuildFiles, type BuildFilesOptions } from "./files/build-files.js";
import { BuildWorkers } from "./inner/build-workers.js";
import { checkJobLimit, Jobs } from "./inner/jobs.js";
import { BuildLookup } from "./lookup/build-lookup.js";
import { BuildOutput } from "./output/build-output.js";
import type { BuildPlan, BuildSource } from "./plan.js";
import { BuildFailedError, type BuildOptions, type BuildReport, type CleanReport, type TargetNames } from "./report.js";
import { observeModule, openSource } from "./source.js";
import { reportOfTargets } from "./targets.js";
import { racingLabels, timingWarnings } from "./timing/races.js";

/** Another round starts only after one that removed files, so only tasks that undo each other's work reach this. */
const MAX_ROUNDS = 20;

const NOWHERE = { write: () => undefined };

export async function build(project: ProjectContext, names: TargetNames, options: BuildOptions): Promise<BuildReport> {
  const { jobs, frozen, overlay, observer } = options;
  checkOverlay(options);
  checkJobLimit(jobs);
  // A signal of our own, because every task may listen to it and the caller's would warn of too many listeners.
  const signal = AbortSignal.any(options.signal ? [options.signal] : []);
  setMaxListeners(0, signal);
  signal.throwIfAborted();

  const begun = performance.now();
  const source = await openSource(project, observer);
  const plan = await source.plan(names, options);
  const stateFolder = prepareStateFolder(source.folder);
  const trace = options.profile === true ? join(stateFolder, "profile.json") : options.profile;
  const profile = trace
    ? new (await import("./insight/profile.js")).Profile(resolve(project.configuration.cwd, trace), begun)
    : undefined;

  const buildWithLock = async (held: HeldLock): Promise<BuildReport> => {
    const reporter = new Reporter(options);
    const onWarning = (message: string): void => reporter.warn(message);
    const state = new BuildState(stateFolder, held, onWarning);
    state.keepTargets((name) => plan.keeps(name));
    const finder = new TaskFinder(source, project, { signal, frozen, overlay, onWarning });
    const overlaid = await finder.checkLock();
    const files = openFiles(source, finder, state, { observer, onWarning });
    const workers = new BuildWorkers(source.folder, (path) => finder.scanModule(path));
    const queue =
      options.queue === undefined
        ? undefined
        : new (await import("./queue/build-queue.js")).BuildQueue(options.queue, signal, onWarning);
    const shown = options.output ?? NOWHERE;
    const terminal = { stdout: shown, stderr: options.errorOutput ?? shown };
    const output = new BuildOutput({ logFile: join(stateFolder, "build.log"), terminal, onWarning });
    const fingerprintWorker = async (url: string): Promise<string> => {
      const path = fileURLToPath(url);
      if (observer) await observeModule(path, observer);
      return (await finder.scanModule(path)).fingerprint;
    };
    const cache = new CacheAccess({
      project,
      folder: source.folder,
      stateFolder,
      targets: [...plan.targets.keys()],
      isFiltered: (options.filter?.length ?? 0) > 0,
      scriptImportsInstalled: source.importsInstalled,
      signal,
      onWarning,
    });
    const shared = {
      project,
      cache,
      isForced: options.force === true,
      state,
      finder,
      files,
      lookup: new BuildLookup(project, signal),
      workers,
      sideDoors: plan.sideDoors,
      queue,
      fingerprintWorker,
      output,
      reporter,
      signal,
      jobs: new Jobs(jobs, profile),
      profile,
    };
    try {
      return await runRounds(plan, () => ({ ...shared, ownership: new Ownership(state, files) }), overlaid);
    } finally {
      await queue?.close();
      await output.close();
      await workers.close();
      try {
        state.setHashes(files.hashesToStore());
        if (files.hasRenewedRecords) state.noteChanged();
        state.save();
      } finally {
        await cache.close();
      }
    }
  };
  const onWait = options.onWarning ?? project.settings.onWarning;
  return withFileLock(stateFolder, buildWithLock, { signal, onWait }).finally(() => profile?.save());
}

export async function cleanBuild(project: ProjectContext): Promise<CleanReport> {
  // Only the script says which roots there are, and nothing is removed outside them.
  const source = await openSource(project);
  const stateFolder = prepareStateFolder(source.folder);
  const cleanWithLock = async (held: HeldLock): Promise<CleanReport> => {
    const state = new BuildState(stateFolder, held);
    const files = openFiles(source, new TaskFinder(source, project), state);
    const removed = await removeFiles(state, files, [...state.made.values()]);
    held.confirm();
    try {
      for (const entry of entriesOf(stateFolder)) {
        if (!isOwnedName(entry)) removeTree(join(stateFolder, entry));
      }
      (await import("./cache/clean-mark.js")).markCleaned(stateFolder);
    } catch (error) {
      throw asFileFailure(error, "remove the build's state");
    }
    return { removed };
  };
  return withFileLock(stateFolder, cleanWithLock, { onWait: project.settings.onWarning });
}

/** Stale outputs are known only after a round. If a task of that round saw one, another round follows. */
async function runRounds(
  plan: BuildPlan,
  newContext: () => RoundContext,
  overlaid: BuildReport["overlaid"],
): Promise<BuildReport> {
  const { names, targets } = plan;
  const removed = new Set<string>();
  for (let rounds = 1; rounds <= MAX_ROUNDS; rounds++) {
    const context = newContext();
    const { state, ownership, reporter, cache, signal } = context;
    context.profile?.phase("tasks");
    const round = await new Round(context).run(targets);
    context.profile?.phase("finish");
    ownership.dropUnwrittenClaims();
    const succeeded = round.errors.length === 0 && !signal.aborted;
    for (const { name, started } of plan.rootsOf(round.targets)) noteStarted(state, name, started, succeeded);
    if (signal.aborted) await cache.keep(context, false, () => racingLabels(round, context));
    signal.throwIfAborted();

    state.confirmLock();
    const stale = await (succeeded ? sweep(context) : sweepAfterFailure(context, round));
    for (const path of stale) removed.add(path);
    if (stale.length > 0 && (!succeeded || (await isOutdated(context, round)))) {
      reporter.forgetFailures();
      continue;
    }
    const races = timingWarnings(round, context);
    for (const warning of races) reporter.warn(warning);
    await cache.keep(context, succeeded, races.length > 0 ? () => racingLabels(round, context) : undefined);
    const report = {
      ...reportOfTargets(names, round.targets),
      tasks: reporter.finish(),
      removed: [...removed],
      ...(overlaid && { overlaid }),
      ...(context.profile && { profile: context.profile.path }),
    };
    if (succeeded) return report;
    // It is no task's fault, and a caller tells it by its code.
    throw round.errors.find(isLockOutdated) ?? failureOf(report, round);
  }
  const name = [...targets.keys()].join(", ");
  throw new RookeryError("TASK_CYCLE", `The build of ${name} does not settle: ${[...removed].join(", ")} come and go`, {
    hint: "A task should not decide what to write by whether its own outputs are there.",
  });
}

function isLockOutdated(error: unknown): error is RookeryError {
  return error instanceof RookeryError && error.code === "LOCK_OUTDATED";
}

function failureOf(report: BuildReport, { errors }: RoundEnd): BuildFailedError {
  // Dependents fail with the same error, but end later. In reverse order, the task that threw it is set last.
  const throwers = new Map<unknown, string>();
  for (const { name, outcome, error } of report.targets ?? []) {
    if (outcome === "failed") throwers.set(error, `The target ${name}`);
  }
  for (const { outcome, error, fullLabel: label } of report.tasks.toReversed()) {
    if (outcome === "failed") throwers.set(error, label);
  }
  const [first] = errors;
  const others = [...throwers.keys()].filter((error) => error !== first).length;
  const message = `${throwers.get(first) ?? `The target ${report.target}`} failed: ${messageOf(first)}`;
  return new BuildFailedError(others > 0 ? `${message} (and ${others} more)` : message, report, first);
}

function openFiles(
  source: BuildSource,
  finder: TaskFinder,
  state: BuildState,
  listeners?: Pick<BuildFilesOptions, "observer" | "onWarning">,
): BuildFiles {
  return new BuildFiles({
    folder: source.folder,
    config: source.config,
    scriptFingerprint: source.fingerprint,
    bundleFolder: (spec) => finder.bundleFolder(spec),
    cachedHashes: state.hashes,
    madeFolders: state.folders,
    ...listeners,
  });
}
