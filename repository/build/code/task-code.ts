import type { Task } from "../task.js";

/** A task's code, as far as it is known without loading it. */
export interface TaskCode {
  /** Identifies the task: the same however it was requested, and after an edit or an update of the lock. */
  readonly key: string;
  readonly label: string;
  /** Changes with the code. */
  readonly fingerprint: string;
  /** Set if the task is a closure, and its caller has passed the object in this build. */
  readonly captured?: CapturedValues | undefined;
  /** Undefined if the task object exists only while its caller runs. */
  load(): Promise<Task | undefined>;
}

/** A digest of the values that a closure captures, or else the name of one value that cannot be compared. */
export type CapturedValues =
  { readonly digest: string; readonly opaque?: never } | { readonly digest?: never; readonly opaque: string };

export function isTask(value: unknown): value is Task {
  return typeof value === "object" && value !== null && "run" in value && typeof value.run === "function";
}
