import type { Task } from "../task.js";

/** A task's code, as far as it is known without loading it. */
export interface TaskCode {
  /** Which task this is: the same however it was asked for, and after an edit or an update of the lock. */
  readonly key: string;
  readonly label: string;
  /** Changes with the code. */
  readonly fingerprint: string;
  /** Undefined if only the task's starter can supply the object. */
  load(): Promise<Task | undefined>;
}

export function isTask(value: unknown): value is Task {
  return typeof value === "object" && value !== null && "run" in value && typeof value.run === "function";
}
