// A build: under the lock, the rounds in which tasks are brought up to date.
import { join, resolve } from "node:path";
import { asFileFailure, RookeryError } from "../../bundle/errors.js";
import { type HeldLock, withFileLock } from "../../concurrency/file-lock.js";
import { entriesOf, isOwnedName } from "../../concurrency/owned-files.js";
import { removeTree } from "../../concurrency/portable-files.js";
import type { ProjectContext } from "../project/context.js";
import { TaskFinder } from "./code/task-finder.js";
import { Round } from "./engine/round.js";
import type { RoundContext } from "./engine/round-context.js";
import { BuildState, prepareStateFolder } from "./engine/state.js";
import { isOutdated, noteStarted, removeFiles, sweep, sweepAfterFailure } from "./engine/sweep.js";
import type { BuildPlan } from "./plan.js";
import type { BuildOptions, BuildReport, CleanReport, TargetNames } from "./report.js";
import { failureOf, openFiles, prepareSession, withSession } from "./session.js";
import { openSource } from "./source.js";
import { reportOfTargets } from "./targets.js";
import { racingLabels, timingWarnings } from "./timing/races.js";

/** Another round starts only after one that removed files, so only tasks that undo each other's work reach this. */
const MAX_ROUNDS = 20;

export async function build(project: ProjectContext, names: TargetNames, options: BuildOptions): Promise<BuildReport> {
  const begun = performance.now();
  const setting = await prepareSession(project, names, options);
  const { source, plan, signal } = setting;
  const stateFolder = prepareStateFolder(source.folder);
  const trace = options.profile === true ? join(stateFolder, "profile.json") : options.profile;
  const profile = trace
    ? new (await import("./insight/profile.js")).Profile(resolve(project.configuration.cwd, trace), begun)
    : undefined;

  const buildWithLock = (held: HeldLock): Promise<BuildReport> =>
    withSession({ ...setting, held, profile }, (newContext, overlaid) => runRounds(plan, newContext, overlaid));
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
    const { removeShape, shapeIn } = await import("./command/outputs/shape.js");
    const shapes = [...state.records.values()].flatMap(({ steps }) => shapeIn(steps) ?? []);
    const links = shapes.flatMap((shape) => removeShape(shape, source.folder));
    const removed = [...links, ...(await removeFiles(state, files, [...state.made.values()]))].sort();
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
      ...(context.inputCheck && { inputCheck: context.inputCheck.report() }),
      ...(overlaid && { overlaid }),
      ...(context.profile && { profile: context.profile.path }),
    };
    if (succeeded) return report;
    // It is no task's fault, and a caller tells it by its code.
    throw round.errors.find(isLockOutdated) ?? failureOf(report, round.errors);
  }
  const name = [...targets.keys()].join(", ");
  throw new RookeryError("TASK_CYCLE", `The build of ${name} does not settle: ${[...removed].join(", ")} come and go`, {
    hint: "A task should not decide what to write by whether its own outputs are there.",
  });
}

function isLockOutdated(error: unknown): error is RookeryError {
  return error instanceof RookeryError && error.code === "LOCK_OUTDATED";
}
