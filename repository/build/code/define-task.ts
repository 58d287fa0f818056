import type { Task } from "../task.js";

/** Gives a task its types. */
export function defineTask<Given = unknown, Result = unknown, Checked = Given>(
  task: Task<Given, Result, Checked>,
): Task<Given, Result, Checked> {
  return task;
}
