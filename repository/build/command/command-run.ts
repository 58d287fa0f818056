import type { TaskRecord } from "../engine/record.js";
import type { Scheduler } from "../engine/round-context.js";
import type { TaskCaller } from "../engine/task-caller.js";
import type { TaskNode } from "../engine/task-node.js";
import type { TaskOutput } from "../output/task-output.js";
import type { TaskContext } from "../task.js";
import type { CommandSpec } from "./spec.js";
import type { CommandQuestion } from "./steps.js";

/** What the engine gives a command, which is more than a task gets. */
export interface CommandRun {
  readonly spec: CommandSpec;
  /** With the results of its futures. */
  readonly parameters: unknown;
  readonly fingerprint: string;
  readonly context: TaskContext;
  readonly scheduler: Scheduler;
  readonly node: TaskNode;
  readonly caller: TaskCaller;
  readonly printer: TaskOutput;
  readonly earlier: TaskRecord | undefined;
}

export function warn({ scheduler, node }: Pick<CommandRun, "scheduler" | "node">, message: string): void {
  scheduler.context.reporter.warn(`${node.label}: ${message}`);
}

/** Keeps the result of this run out of the caches. */
export function withhold(run: CommandRun, reason: string): void {
  const { cache, outputs, always, persistent } = run.spec;
  run.caller.isWithheld = true;
  if (cache !== false && outputs && !always && !persistent) warn(run, `its result is not cached, as ${reason}`);
}

export function questionsIn(record: TaskRecord | undefined): CommandQuestion[] {
  return record?.steps.flatMap((step) => (step.kind === "command" ? step.question : [])) ?? [];
}

/** As in `a.js and 2 more`. */
export function firstOf([first = "", ...others]: readonly string[]): string {
  return others.length > 0 ? `${first} and ${others.length} more` : first;
}
