import type { Task } from "../task.js";

/**
 * The key of the global listener that a build sets while it loads modules, which may import another copy of Rookery.
 */
export const ON_DEFINED = Symbol.for("rookery.onTaskDefined");

type WithListener = Partial<Record<typeof ON_DEFINED, (task: object) => void>>;

/** Gives a task its types. Tasks defined while a module loads are told apart, even if one factory made them. */
export function defineTask<Given = unknown, Result = unknown, Checked = Given>(
  task: Task<Given, Result, Checked>,
): Task<Given, Result, Checked> {
  (globalThis as WithListener)[ON_DEFINED]?.(task);
  return task;
}
