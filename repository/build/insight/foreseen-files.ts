import { join } from "node:path";
import { outputsIn, type TaskStep } from "../engine/record.js";
import { stateFolderOf } from "../engine/state.js";
import type { TaskNode } from "../engine/task-node.js";
import { BuildFiles } from "../files/build-files.js";
import type { FileInput, FileOutput } from "../files/records.js";

const BUILD_SCRATCH = join(stateFolderOf("."), "scratch");

/** A file that a task would write. Its hash is known if the task would be restored. */
interface PendingFile {
  readonly writer: TaskNode;
  readonly hash: string | undefined;
}

/** The files as the tasks of a dry run would find them, with the outputs of the tasks before them. */
export class ForeseenFiles extends BuildFiles {
  readonly #pending = new Map<string, PendingFile>();

  /** `steps` are those of the run that would be restored, or else of the last. */
  noteOutputs(writer: TaskNode, steps: readonly TaskStep[], isRestored: boolean): void {
    for (const { path, hash } of outputsIn(steps))
      this.#pending.set(path, { writer, hash: isRestored ? hash : undefined });
  }

  /** The task that has to act before it is known what this step finds. */
  deciderOf(step: TaskStep): TaskNode | undefined {
    const pending = this.#pendingFor(step);
    return pending && !(isByHash(step) && pending.hash !== undefined) ? pending.writer : undefined;
  }

  override changeOf(step: FileInput | FileOutput): ReturnType<BuildFiles["changeOf"]> {
    // Such a copy is in the same place in every build, and elsewhere only in a dry run.
    if (step.kind === "local-path" && step.local.includes(BUILD_SCRATCH)) return undefined;
    const pending = this.#pendingFor(step);
    if (!pending || !("path" in step)) return super.changeOf(step);
    if (step.kind === "presence" && step.exists && pending.hash !== undefined) return undefined;
    return isByHash(step) && step.hash === pending.hash ? undefined : `${step.path} changed`;
  }

  override inputNow(question: Parameters<BuildFiles["inputNow"]>[0]): ReturnType<BuildFiles["inputNow"]> {
    const pending = "path" in question ? this.#pending.get(question.path) : undefined;
    if (!pending) return super.inputNow(question);
    const { hash } = pending;
    if (hash === undefined) return undefined;
    return question.kind === "content" ? { kind: "content", path: question.path, hash } : super.inputNow(question);
  }

  #pendingFor(step: TaskStep): PendingFile | undefined {
    const looksAtFile = "path" in step && !["output", "local-path", "unsettled"].includes(step.kind);
    return looksAtFile ? this.#pending.get(step.path) : undefined;
  }
}

function isByHash(step: TaskStep): step is Extract<FileInput, { kind: "content" }> {
  return step.kind === "content" && step.hash !== undefined;
}
