// What a future reveals of its task: the result, the task's files, or both as a stamp. A task's files include those of
// the tasks that it waited for, which may have changed though it was skipped, so they are hashed anew in each round.
import { digestOf } from "../../../storage/build-cache/digest.js";
import { select, textsIn } from "./plain-data.js";
import { type FutureUse, outputsIn, type TaskRecord } from "./record.js";

export class Stamps {
  /** Empty for a task with no files. */
  readonly #filesHashes = new Map<TaskRecord, string>();
  /** The records behind the futures that have been used. A task's uses have all come by here before it ends. */
  readonly #used = new Map<string, TaskRecord>();

  /** The hash of what a use of a task's future reveals. */
  hashOfUse({ id, aspect, selection }: FutureUse, record: TaskRecord): string {
    this.#used.set(id, record);
    if (aspect === "files") return this.#hashOfFiles(record);
    const result = selection.length > 0 ? digestOf(select(record.result, selection)) : record.resultHash;
    return aspect === "stamp" ? digestOf([result, this.#hashOfFiles(record)]) : result;
  }

  /** Not recursive, as a chain of tasks may be longer than the call stack is deep. */
  #hashOfFiles(root: TaskRecord): string {
    const hashes = this.#filesHashes;
    const entered = new Map<TaskRecord, TaskRecord[]>();
    const stack = [root];
    for (let record; (record = stack.pop());) {
      if (hashes.has(record)) continue;
      const sources = entered.get(record);
      if (sources) {
        const own = outputsIn(record.steps).map(({ path, hash, mode }) => `${path} ${hash} ${mode}`);
        const parts = new Set([...own, ...sources.flatMap((source) => hashes.get(source) || [])]);
        hashes.set(record, parts.size > 0 ? digestOf([...parts].sort()) : "");
      } else {
        const found = sourcesOfFiles(record).flatMap((id) => this.#used.get(id) ?? []);
        entered.set(record, found);
        stack.push(record);
        for (const source of found) stack.push(source);
      }
    }
    return hashes.get(root) ?? "";
  }
}

/**
 * The futures whose files count as the task's own: those of its subtasks, and those that it was given, since its result
 * may pass on their paths. A result that names only the task's outputs cannot, so a change can stop at that task.
 */
export function sourcesOfFiles({ steps, result }: TaskRecord): string[] {
  const written = new Set(outputsIn(steps).map(({ path }) => path));
  const passesOn = written.size === 0 || textsIn(result).some((text) => !written.has(text));
  const started = new Set(steps.flatMap((step) => (step.kind === "start" ? step.id : [])));
  return steps.flatMap((step) => (step.kind === "use" && (passesOn || started.has(step.id)) ? step.id : []));
}
