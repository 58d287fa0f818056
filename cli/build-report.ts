import { relative } from "node:path";
import { excessOf } from "../repository/build/engine/written-size.js";
import { BuildFailedError, type BuildReport, type TargetReport, type TaskReport } from "../repository/build/report.js";
import { formatOverlaid } from "../repository/project/options.js";
import { reportFailure } from "./failure.js";
import { oneLine, print, printJson, printNote } from "./output.js";
import { linesOfInputCheck } from "./reports/input-check.js";
import { describeError, linesOfFailure, printFailure } from "./reports/task-failure.js";

interface Flags {
  readonly explain?: boolean;
  readonly json?: boolean;
  readonly watch?: boolean;
}

/** Prints a build, or the series of builds under `--watch`. */
export class BuildPrinter {
  readonly #flags: Flags;
  /** By error, the first task of this build that ended with it. */
  readonly #throwers = new Map<unknown, string>();
  #startedAt = performance.now();

  constructor(flags: Flags) {
    this.#flags = flags;
  }

  changed(path: string): void {
    printNote(["", `${oneLine(relative(".", path)) || "."} has changed`]);
    this.#startedAt = performance.now();
    this.#throwers.clear();
  }

  taskEnded(task: TaskReport): void {
    const { outcome, fullLabel, reason, restored, worker, error } = task;
    if (!this.#flags.explain || (outcome === "skipped" && !restored)) return;
    if (outcome === "failed" && !this.#throwers.has(error)) this.#throwers.set(error, fullLabel);
    const place = worker === undefined ? "" : ` on ${worker}`;
    const line = wasHeldBack(task, this.#throwers)
      ? `not run ${fullLabel}: ${String(this.#throwers.get(error))} failed`
      : `${restored ? "restored" : outcome} ${fullLabel}${place}: ${reason}`;
    (this.#flags.json ? printNote : print)(oneLine(line));
  }

  built(report: BuildReport): void {
    for (const [error, label] of failuresIn(report.tasks)) printNote(linesOfFailure(`warning: ${label}`, error));
    this.#summarize(report);
  }

  /** Returns the exit status. */
  failed(error: unknown): number {
    if (!(error instanceof BuildFailedError)) {
      return reportFailure(error, { json: this.#flags.json === true, printJson: (value) => this.#printJson(value) });
    }
    const failures = failuresIn(error.report.tasks);
    for (const { name, outcome, error: cause } of error.report.targets ?? []) {
      if (outcome === "failed" && !failures.has(cause)) failures.set(cause, `The target ${name}`);
    }
    if (!failures.has(error.cause)) failures.set(error.cause, `The target ${error.report.target}`);
    for (const [cause, label] of failures) printFailure(label, cause);
    this.#summarize(error.report, error);
    return 1;
  }

  #summarize(report: BuildReport, error?: BuildFailedError): void {
    const { target, tasks, removed, overlaid, profile, inputCheck } = report;
    if (this.#flags.json) {
      const result = isJson(report.result) ? report.result : undefined;
      const described = (each: TaskReport | TargetReport): object =>
        each.outcome === "failed" ? { ...each, error: describeError(each.error) } : each;
      const targets = report.targets?.map(described);
      this.#printJson({
        target,
        result,
        targets,
        tasks: tasks.map(described),
        removed,
        inputCheck,
        overlaid,
        profile,
        error: error && describeError(error),
      });
      return;
    }
    for (const bundle of overlaid ?? []) print(formatOverlaid(bundle));
    if (this.#flags.explain) for (const path of removed) print(`removed ${oneLine(path)}: no task makes it any more`);
    for (const line of inputCheck ? linesOfInputCheck(inputCheck) : []) print(line);
    if (profile !== undefined) print(`Wrote the profile to ${oneLine(relative(".", profile))}`);
    const counts = countsOf(tasks);
    if (removed.length > 0) counts.push(`${removed.length} removed`);
    const seconds = ((performance.now() - this.#startedAt) / 1000).toFixed(2);
    print(`${error ? "Could not build" : "Built"} ${target}: ${counts.join(", ")} (${seconds} s)`);
  }

  /** Under `--watch` each report takes one line, so that a reader can tell where it ends. */
  #printJson(value: unknown): void {
    if (this.#flags.watch) print(JSON.stringify(value));
    else printJson(value);
  }
}

function countsOf(tasks: readonly TaskReport[]): string[] {
  const count = (outcome: TaskReport["outcome"]): number => tasks.filter((task) => task.outcome === outcome).length;
  const restored = tasks.filter((task) => task.restored).length;
  const throwers = failuresIn(tasks);
  const heldBack = tasks.filter((task) => wasHeldBack(task, throwers)).length;
  return [
    `${count("ran")} ran${describeWorkers(tasks)}`,
    ...(restored > 0 ? [`${restored} restored`] : []),
    `${count("skipped") - restored} up to date`,
    ...(count("failed") > 0 ? [`${count("failed") - heldBack} failed`] : []),
    ...(heldBack > 0 ? [`${heldBack} not run`] : []),
  ];
}

/** Whether the task never began, because a task among its parameters failed. */
function wasHeldBack(
  { outcome, error, milliseconds, fullLabel }: TaskReport,
  throwers: ReadonlyMap<unknown, string>,
): boolean {
  return outcome === "failed" && milliseconds === 0 && (throwers.get(error) ?? fullLabel) !== fullLabel;
}

/** As in ` (3 on alpha, 1 on beta)`. Empty if all ran here. */
function describeWorkers(tasks: readonly TaskReport[]): string {
  const counts = new Map<string, number>();
  for (const { outcome, worker } of tasks) {
    if (outcome === "ran" && worker !== undefined) counts.set(worker, (counts.get(worker) ?? 0) + 1);
  }
  const parts = [...counts.keys()].sort().map((worker) => `${String(counts.get(worker))} on ${oneLine(worker)}`);
  return parts.length > 0 ? ` (${parts.join(", ")})` : "";
}

/** Each error with the label of the task that threw it, which is listed before the tasks that failed by awaiting it. */
function failuresIn(tasks: readonly TaskReport[]): Map<unknown, string> {
  const failures = new Map<unknown, string>();
  for (const { outcome, error, fullLabel: label } of tasks) {
    if (outcome === "failed" && !failures.has(error)) failures.set(error, label);
  }
  return failures;
}

/** A target may return anything, such as a BigInt, a cycle, or too much to write out. */
function isJson(value: unknown): boolean {
  try {
    if (excessOf(value) !== undefined) return false;
    JSON.stringify(value);
    return true;
  } catch {
    return false;
  }
}
