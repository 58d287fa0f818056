import type { Task } from "../task.js";

/** A task's code, as far as it is known without loading it. */
export interface TaskCode {
  /** Which task this is: the same however it was asked for, and after an edit or an update of the lock. */
  readonly key: string;
  readonly label: string;
  /** Changes with the code. */
  readonly fingerprint: string;
  /** Set if the task is a closure, and its starter has supplied it. */
  readonly held?: Held | undefined;
  /** Undefined if only the task's starter can supply the object. */
  load(): Promise<Task | undefined>;
}

/** What a closure holds: a digest of it, or else the name of a value that cannot be compared. */
export type Held =
  { readonly digest: string; readonly opaque?: never } | { readonly digest?: never; readonly opaque: string };

export function isTask(value: unknown): value is Task {
  return typeof value === "object" && value !== null && "run" in value && typeof value.run === "function";
}
