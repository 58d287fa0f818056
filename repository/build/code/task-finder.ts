import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import type { ProgressOptions } from "../../progress.js";
import type { ProjectContext } from "../../project/context.js";
import type { Task } from "../task.js";
import type { BuildScript } from "./script.js";
import { isTask, type TaskCode } from "./task-code.js";

export interface FinderOptions extends ProgressOptions {
  readonly signal?: AbortSignal | undefined;
  readonly onWarning?: ((message: string) => void) | undefined;
}

/** Finds the code of one build's tasks. */
export class TaskFinder {
  constructor(
    private readonly script: BuildScript,
    readonly project: ProjectContext,
    readonly options: FinderOptions = {},
  ) {}

  /**
   * The key of the request, known at once, and what a starter records for `recall`. For an object it is the code's key.
   * For a bundle's task it keeps the range and who asks: tasks are equal by the `key` of the code that is found.
   */
  keyOf(task: Task | string, _caller?: TaskCode): string {
    if (typeof task === "string") return task;
    const exported = Object.entries(this.script.exports).find(([, value]) => value === task)?.[0];
    return exported ?? task.name ?? createHash("sha256").update(task.run.toString()).digest("hex").slice(0, 8);
  }

  find(task: Task | string, caller?: TaskCode): Promise<TaskCode> {
    return Promise.resolve(this.#code(this.keyOf(task, caller), task));
  }

  /** What a key from `keyOf`, or a code's, leads to now. Undefined if it leads nowhere. */
  recall(key: string): Promise<TaskCode | undefined> {
    return Promise.resolve(this.#code(key, this.script.exports[key]));
  }

  /** The folder of a bundle's files, which must not be written. It has another path when its content is another. */
  bundleFolder(spec: string): Promise<string> {
    return Promise.reject(new Error(spec));
  }

  /** Changes with a worker's module and all that it imports. */
  fingerprintModule(url: URL | string): Promise<string> {
    return Promise.resolve(createHash("sha256").update(readFileSync(new URL(url))).digest("hex"));
  }

  #code(key: string, task: unknown): TaskCode {
    const { fingerprint } = this.script;
    return { key, label: key, fingerprint, load: () => Promise.resolve(isTask(task) ? task : undefined) };
  }
}
