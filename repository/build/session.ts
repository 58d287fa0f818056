// Puts together what a build and a dry run both need: the source, the state, and all that the tasks share.
import { setMaxListeners } from "node:events";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { messageOf } from "../../bundle/errors.js";
import type { HeldLock } from "../../concurrency/file-lock.js";
import type { ProjectContext } from "../project/context.js";
import { checkOverlay } from "../project/options.js";
import { CacheAccess } from "./cache/cache-access.js";
import { TaskFinder } from "./code/task-finder.js";
import { Ownership } from "./engine/ownership.js";
import { Reporter } from "./engine/reporter.js";
import type { RoundContext } from "./engine/round-context.js";
import { BuildState, stateFolderOf } from "./engine/state.js";
import { BuildFiles, type BuildFilesOptions } from "./files/build-files.js";
import { BuildWorkers } from "./inner/build-workers.js";
import { checkJobLimit, Jobs } from "./inner/jobs.js";
import type { Profile } from "./insight/profile.js";
import { BuildLookup } from "./lookup/build-lookup.js";
import { BuildOutput } from "./output/build-output.js";
import type { BuildPlan, BuildSource } from "./plan.js";
import { BuildFailedError, type BuildOptions, type BuildReport, type TargetNames } from "./report.js";
import { observeModule, openSource } from "./source.js";

const NOWHERE = { write: () => undefined };

export interface SessionSetting {
  readonly project: ProjectContext;
  readonly options: BuildOptions;
  readonly source: BuildSource;
  readonly plan: BuildPlan;
  readonly signal: AbortSignal;
  readonly held?: HeldLock;
  readonly profile?: Profile | undefined;
  /** Set for a dry run, which writes only in its own `scratch` folder. */
  readonly dry?: { readonly scratch: string; readonly Files: typeof BuildFiles };
}

/** Writes nothing. */
export async function prepareSession(
  project: ProjectContext,
  names: TargetNames,
  options: BuildOptions,
): Promise<SessionSetting> {
  checkOverlay(options);
  checkJobLimit(options.jobs);
  // A signal of our own, because every task may listen to it and the caller's would warn of too many listeners.
  const signal = AbortSignal.any(options.signal ? [options.signal] : []);
  setMaxListeners(0, signal);
  signal.throwIfAborted();

  const source = await openSource(project, options.observer);
  return { project, options, source, plan: await source.plan(names, options), signal };
}

/** Saves the state once `work` has ended, in whichever way. */
export async function withSession<Result>(
  { project, options, source, plan, signal, held, profile, dry }: SessionSetting,
  work: (newContext: () => RoundContext, overlaid: BuildReport["overlaid"]) => Promise<Result>,
): Promise<Result> {
  const { jobs, frozen, overlay, observer } = options;
  const stateFolder = stateFolderOf(source.folder);
  const reporter = new Reporter(options);
  const onWarning = (message: string): void => reporter.warn(message);
  const state = new BuildState(stateFolder, held, onWarning);
  state.keepTargets((name) => plan.keeps(name));
  const finder = new TaskFinder(source, project, { signal, frozen, overlay, isDryRun: dry !== undefined, onWarning });
  const overlaid = await finder.checkLock();
  const files = openFiles(source, finder, state, { observer, onWarning }, dry);
  const workers = new BuildWorkers(source.folder, (path) => finder.scanModule(path));
  const queue =
    options.queue === undefined
      ? undefined
      : new (await import("./queue/build-queue.js")).BuildQueue(options.queue, signal, onWarning);
  const shown = options.output ?? NOWHERE;
  const terminal = { stdout: shown, stderr: options.errorOutput ?? shown };
  const output = new BuildOutput({ logFile: join(dry?.scratch ?? stateFolder, "build.log"), terminal, onWarning });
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
    inputCheck: options.checkInputs ? new (await import("./input-check/input-check.js")).InputCheck() : undefined,
    profile,
  };
  try {
    return await work(() => ({ ...shared, ownership: new Ownership(state, files) }), overlaid);
  } finally {
    await queue?.close();
    await output.close();
    await workers.close();
    try {
      state.setHashes(files.hashesToStore());
      if (files.hasRenewedRecords) state.noteChanged();
      if (!dry) {
        state.save();
        source.keepCompiled?.();
      }
    } finally {
      await cache.close();
    }
  }
}

export function failureOf(report: BuildReport, errors: readonly unknown[]): BuildFailedError {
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

export function openFiles(
  source: BuildSource,
  finder: TaskFinder,
  state: BuildState,
  listeners?: Pick<BuildFilesOptions, "observer" | "onWarning">,
  dry?: SessionSetting["dry"],
): BuildFiles {
  return new (dry?.Files ?? BuildFiles)({
    scratch: dry && join(dry.scratch, "files"),
    folder: source.folder,
    config: source.config,
    scriptFingerprint: source.fingerprint,
    bundleFolder: (spec) => finder.bundleFolder(spec),
    cachedHashes: state.hashes,
    madeFolders: state.folders,
    ...listeners,
  });
}
