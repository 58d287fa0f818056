// Turns what a dry run's round has found into its report.
import { breadthFirst } from "../../../resolver/model/graph.js";
import { startedIn } from "../engine/record.js";
import type { RoundEnd, Scheduler } from "../engine/round-context.js";
import type { TaskNode } from "../engine/task-node.js";
import type { TargetForecast, TaskForecast } from "./forecast.js";
import type { TaskVerdict } from "./foresight.js";

const MAX_NAMED = 3;

type Verdicts = ReadonlyMap<TaskNode, TaskVerdict>;

/** A task with no verdict only stands for files. It is left out, and those that it awaits take its place. */
export function forecastTasks(
  verdicts: Verdicts,
  { targets }: RoundEnd,
  scheduler: Scheduler,
): { targets: TargetForecast[]; tasks: TaskForecast[] } {
  const awaitedBy = ({ steps }: TaskNode): TaskNode[] =>
    steps.flatMap((step) => (step.kind === "use" && scheduler.requestOf(step.id)?.node) || []);
  const shown = (nodes: Iterable<TaskNode>): TaskNode[] =>
    [...breadthFirst(nodes, (node) => (verdicts.has(node) ? [] : awaitedBy(node)))].filter((node) =>
      verdicts.has(node),
    );
  const ids = new Set(Array.from(verdicts.keys(), ({ id }) => id));
  const known = (started: readonly string[]): string[] => [...new Set(started)].filter((id) => ids.has(id));
  const doubts = doubtfulStarters(
    verdicts,
    targets.flatMap(({ started }) => started),
  );

  const tasks = Array.from(verdicts, ([node, verdict]): TaskForecast => {
    const { id, label, fullLabel } = node;
    const { outcome, restored, deciders = [] } = verdict;
    const reason = verdict.reason ?? whyItMayRun(shown(deciders), [...deciders]);
    const starter = outcome === "would-run" ? doubts.get(id) : undefined;
    return {
      id,
      label,
      fullLabel,
      outcome: starter ? "may-run" : outcome,
      ...(restored && { restored }),
      reason: starter ? `${reason}, but ${starter.fullLabel} may not start it again` : reason,
      starts: known(startedIn(node.steps)),
      awaits: shown(awaitedBy(node)).map((each) => each.id),
    };
  });
  return { targets: targets.map(({ name, started }) => ({ name, starts: known(started) })), tasks };
}

/** As in `a, b, c and 2 more`. */
export function someOf(nodes: Iterable<TaskNode>, conjunction = "and"): string {
  const labels = Array.from(nodes, ({ fullLabel }) => fullLabel);
  const parts =
    labels.length > MAX_NAMED + 1 ? [...labels.slice(0, MAX_NAMED), `${labels.length - MAX_NAMED} more`] : labels;
  return parts.length > 1 ? `${parts.slice(0, -1).join(", ")} ${conjunction} ${String(parts.at(-1))}` : parts.join("");
}

function whyItMayRun(shown: readonly TaskNode[], deciders: readonly TaskNode[]): string {
  return `if the result or files of ${someOf(shown.length > 0 ? shown : deciders, "or")} change`;
}

/** For each task that nothing is sure to start, by its id, a task that started it last time. */
function doubtfulStarters(verdicts: Verdicts, ofTargets: readonly string[]): Map<string, TaskNode> {
  const starters = new Map<string, TaskNode>();
  const sureStarts = new Map<string, string[]>();
  for (const [node, { doubtful }] of verdicts) {
    const started = startedIn(node.steps);
    for (const id of started) starters.set(id, node);
    sureStarts.set(node.id, doubtful ? started.filter((id) => !doubtful.has(id)) : started);
  }
  const roots = [...ofTargets, ...[...sureStarts.keys()].filter((id) => !starters.has(id))];
  for (const id of breadthFirst(roots, (each) => sureStarts.get(each) ?? [])) starters.delete(id);
  return starters;
}
