import type { Task } from "../task.js";

/** Holds a function while a build loads modules. It is global, as they may import another copy of Rookery. */
export const ON_DEFINED = Symbol.for("rookery.onTaskDefined");

export type WithListener = Partial<Record<typeof ON_DEFINED, (task: object) => void>>;

/** Gives a task its types. Tasks that are defined while a module loads are told apart, even if one factory made them. */
export function defineTask<Given = unknown, Result = unknown, Checked = Given>(
  task: Task<Given, Result, Checked>,
): Task<Given, Result, Checked> {
  (globalThis as WithListener)[ON_DEFINED]?.(task);
  return task;
}
