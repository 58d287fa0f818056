// Says what a build would do. It is a round like any other, over a state that is never saved.
import assert from "node:assert";
import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf, RookeryError } from "../../../bundle/errors.js";
import { cleanUpAtExit } from "../../../concurrency/clean-up.js";
import { removeTree } from "../../../concurrency/portable-files.js";
import type { ProjectContext } from "../../project/context.js";
import { Round } from "../engine/round.js";
import type { RoundContext, RoundEnd } from "../engine/round-context.js";
import { noteStarted, staleFilesIn } from "../engine/sweep.js";
import { labelOfTarget } from "../engine/target-call.js";
import type { TaskNode } from "../engine/task-node.js";
import type { BuildPlan } from "../plan.js";
import type { TargetNames } from "../report.js";
import { failureOf, prepareSession, withSession } from "../session.js";
import { reportOfTargets } from "../targets.js";
import type { BuildForecast, DryRunOptions } from "./forecast.js";
import { forecastTasks, someOf } from "./forecast-tasks.js";
import { ForeseenFiles } from "./foreseen-files.js";
import { Foresight, NOT_RUN } from "./foresight.js";
import { drawGraph, GRAPH_FORMATS } from "./graph.js";
import { StandIns } from "./stand-ins.js";

export async function dryRun(
  project: ProjectContext,
  names: TargetNames,
  options: DryRunOptions,
): Promise<BuildForecast> {
  const { graph, filter, recursive, force, frozen, overlay, signal, onWarning } = options;
  if (graph !== undefined && !GRAPH_FORMATS.includes(graph)) {
    throw new RookeryError(
      "INVALID_CONFIGURATION",
      `graph must be one of ${GRAPH_FORMATS.join(", ")}, and not ${graph}`,
    );
  }
  const setting = await prepareSession(project, names, {
    filter,
    recursive,
    force,
    frozen,
    overlay,
    signal,
    onWarning,
  });
  // For the copies of roots that are not on disk. The build's own folder for them may be in use by a real build.
  const scratch = mkdtempSync(join(tmpdir(), "rookery-dry-run-"));
  const cancelCleanUp = cleanUpAtExit(() => removeTree(scratch));
  try {
    const dry = { scratch, Files: ForeseenFiles };
    const forecast = await withSession({ ...setting, dry }, (newContext) => foresee(setting.plan, newContext()));
    return graph === undefined ? forecast : { ...forecast, graph: await drawGraph(forecast, graph) };
  } finally {
    cancelCleanUp();
    removeTree(scratch);
  }
}

async function foresee(plan: BuildPlan, context: RoundContext): Promise<BuildForecast> {
  const { state, files, reporter, signal } = context;
  assert(files instanceof ForeseenFiles);
  const foresight = new Foresight(files);
  const standIns = new StandIns(state, plan.ignoresResults === true);
  const round = new Round({ ...context, dryRun: { foresight, standIns } });
  const targets = Array.from(
    plan.targets,
    ([name, target]) => [name, standIns.untilHeldUp(labelOfTarget(name), target)] as const,
  );
  const end = await round.run(new Map(targets));
  signal.throwIfAborted();

  const { target } = reportOfTargets(plan.names, end.targets);
  const failed = reporter.finish().filter(({ outcome, error }) => outcome === "failed" && error !== NOT_RUN);
  const errors = end.targets.flatMap(({ name, errors }) => (standIns.assumed.has(labelOfTarget(name)) ? [] : errors));
  const certain = [
    ...errors.filter((error) => error !== NOT_RUN),
    ...failed.map(({ error }) => error).filter((error) => end.errors.includes(error)),
  ];
  if (certain.length > 0) throw failureOf({ target, result: undefined, tasks: failed, removed: [] }, certain);

  const found = forecastTasks(foresight.verdicts, end, round);
  const isSettled = found.tasks.every(({ outcome }) => outcome === "up-to-date" || outcome === "would-restore");
  for (const { name, started } of plan.rootsOf(end.targets)) noteStarted(state, name, started, true);
  const stale = isSettled ? staleFilesIn(state).filter((file) => !file.isSource && files.hasFileAt(file.location)) : [];
  const removed = stale.map(({ path }) => path).sort();
  return { target, ...found, removed, unknown: unknownsOf(end, standIns, foresight) };
}

function unknownsOf({ targets }: RoundEnd, { assumed, lacking }: StandIns, { verdicts }: Foresight): string[] {
  const sentences = targets.flatMap(({ name, errors }) => {
    const [old, missing] = [assumed, lacking].map((notes) => notes.get(labelOfTarget(name)));
    const failures = errors.filter((error) => error !== NOT_RUN);
    const sequel =
      failures.length > 0 ? `and then failed: ${messageOf(failures[0])}` : "and may start other tasks after a new one";
    return [
      ...(old ? [`The target ${name} was given the last result of ${someOf(old)}, ${sequel}`] : []),
      ...(missing ? [`The target ${name} waits for ${someOf(missing)}, and may start more tasks after that`] : []),
    ];
  });
  const starters = [...verdicts].flatMap(([node, { mayStartMore }]): TaskNode[] => (mayStartMore ? [node] : []));
  if (starters.length > 0) sentences.push(`Only running ${someOf(starters)} shows which tasks are started there`);
  return sentences;
}
