import { setImmediate } from "node:timers/promises";
import { WatchedPromise } from "../engine/future.js";
import type { TaskCaller } from "../engine/task-caller.js";
import type { TaskFiles } from "./task-files.js";

/** The file operations of one run of a task, which ends only after them all, awaited or not. */
export class FileWork {
  readonly #underWay = new Set<Promise<unknown>>();
  /** Those to which the task has attached no rejection handler. If one fails, so does the task. */
  readonly #unhandled = new Set<{ error?: unknown }>();
  readonly #listed: string[][] = [];

  constructor(private readonly task: Pick<TaskCaller, "ensureRunning" | "retry">) {}

  get isUnderWay(): boolean {
    return this.#underWay.size > 0;
  }

  /** The paths that the task's listings found. */
  get listed(): string[] {
    return this.#listed.flat();
  }

  /** Waits for those under way, and lets them start more: a read that nobody awaited may be followed by a write. */
  async settle(): Promise<void> {
    await Promise.all(this.#underWay);
    await setImmediate();
  }

  throwIfFailedUnseen(): void {
    for (const failure of this.#unhandled) if ("error" in failure) throw failure.error;
  }

  watch(files: TaskFiles): TaskFiles {
    const watch = <Value>(method: keyof TaskFiles, work: () => Promise<Value>): Promise<Value> => {
      this.task.ensureRunning(`files.${method}`);
      const promise = work();
      const operation: { error?: unknown } = {};
      const done: Promise<unknown> = promise
        .catch((error: unknown) => {
          operation.error = error;
          if (method === "write" || method === "declare") this.task.retry ??= "it could not write last time";
        })
        .then(() => this.#underWay.delete(done));
      this.#underWay.add(done);
      this.#unhandled.add(operation);
      return new WatchedPromise(
        () => promise,
        () => this.#unhandled.delete(operation),
      );
    };
    const list = async (...query: Parameters<TaskFiles["list"]>): Promise<string[]> => {
      const paths = await files.list(...query);
      this.#listed.push([...paths]);
      return paths;
    };
    const listFolder: TaskFiles["listFolder"] = async (folder) => {
      const entries = await files.listFolder(folder);
      this.#listed.push(entries.map(({ path }) => path));
      return entries;
    };
    return {
      readText: (path) => watch("readText", () => files.readText(path)),
      readBytes: (path) => watch("readBytes", () => files.readBytes(path)),
      readStream: (path) => watch("readStream", () => files.readStream(path)),
      compute: (path, computation) => watch("compute", () => files.compute(path, computation)),
      readJson: (path) => watch("readJson", () => files.readJson(path)),
      exists: (path) => watch("exists", () => files.exists(path)),
      attributes: (path) => watch("attributes", () => files.attributes(path)),
      listFolder: (folder) => watch("listFolder", () => listFolder(folder)),
      list: (...query: unknown[]) => watch("list", () => list(...(query as Parameters<TaskFiles["list"]>))),
      write: (path, content, options) => watch("write", () => files.write(path, content, options)),
      localPath: (path) => watch("localPath", () => files.localPath(path)),
      declare: (use) => watch("declare", () => files.declare(use)),
    };
  }
}
