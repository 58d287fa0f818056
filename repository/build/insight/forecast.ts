// The options and the report of a dry run.
import type { BuildOptions, TaskReport } from "../report.js";

export type GraphFormat = "dot" | "mermaid" | "svg" | "html";

export interface DryRunOptions extends Pick<
  BuildOptions,
  "filter" | "recursive" | "force" | "frozen" | "overlay" | "signal" | "onWarning"
> {
  /** Also draws the tasks, in this format. */
  readonly graph?: GraphFormat | undefined;
}

export interface TaskForecast extends Pick<TaskReport, "id" | "label" | "fullLabel"> {
  /** `may-run` if that turns on what another task does. */
  readonly outcome: "would-run" | "may-run" | "would-restore" | "up-to-date";
  /** The cache that it would be restored from. */
  readonly restored?: "local" | "server";
  readonly reason: string;
  /** The ids of the tasks that it starts. For one that would run, these and `awaits` are those of its last run. */
  readonly starts: readonly string[];
  readonly awaits: readonly string[];
}

export interface TargetForecast {
  readonly name: string;
  /** The ids of the tasks that it starts. */
  readonly starts: readonly string[];
}

export interface BuildForecast {
  /** As in a build's report. */
  readonly target: string;
  readonly targets: readonly TargetForecast[];
  /** Each after those that it awaits. */
  readonly tasks: readonly TaskForecast[];
  /** The outputs that would be removed. They are known, and listed, only if no task would run. */
  readonly removed: readonly string[];
  /** In words, what only a build would reveal. If there is nothing, a build has no tasks but these. */
  readonly unknown: readonly string[];
  /** Present with the option `graph`. */
  readonly graph?: string;
}
