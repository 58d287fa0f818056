// `rookery/build`: what a build script or a bundle of tasks imports. Every build loads it, so it stays tiny.
import type { Task } from "./task.js";

export type {
  Content,
  Delegate,
  LazyContent,
  ListFilter,
  TaskFiles,
  VisitedEntry,
  WriteOptions,
} from "./files/task-files.js";
export type {
  Build,
  InnerContext,
  InnerResult,
  InnerTask,
  Target,
  Task,
  TaskContext,
  TaskFuture,
  WithFutures,
  WorkerTask,
} from "./task.js";

/** Gives a task its types. A plain object of the same shape is a task too. */
export function defineTask<Given = unknown, Result = unknown, Checked = Given>(
  task: Task<Given, Result, Checked>,
): Task<Given, Result, Checked> {
  return task;
}
