// What is kept of a task's last run.
import { digestOf } from "../../../storage/build-cache/digest.js";
import type { CommandStep } from "../command/steps.js";
import type { FileInput, FileOutput } from "../files/records.js";
import type { LookupStep } from "../lookup/questions.js";
import type { RecordedOutput } from "../output/recording.js";
import type { EncodedValue, FutureReference } from "./plain-data.js";

export interface TaskRecord extends TaskSuccess {
  /** Of the task's code and of Node. Absent if the run did not finish. */
  readonly fingerprint?: string;
  /** In the order in which they happened, since each step may depend on those before it. */
  readonly steps: readonly TaskStep[];
  readonly printed?: RecordedOutput | undefined;
  readonly warning?: string | undefined;
  /** If set, why the task must run again. Its steps then only keep its subtasks and outputs from being swept. */
  readonly retry?: string | undefined;
  /** The run is good for this checkout, but must not go into a cache. Not stored. */
  readonly isWithheld?: boolean;
}

export interface TaskSuccess {
  readonly result: EncodedValue;
  readonly resultHash: string;
}

export type TaskStep =
  | FileInput
  | FileOutput
  | LookupStep
  | CommandStep
  | StartStep
  | UseStep
  /** A variable may hold a secret, so only its hash is kept. */
  | { readonly kind: "env"; readonly name: string; readonly hash: string }
  /** The Rookery that was lent. A published bundle's fingerprint lacks it, as only loading the bundle shows the need. */
  | { readonly kind: "rookery"; readonly version: string }
  | { readonly kind: "worker"; readonly url: string; readonly fingerprint: string }
  /** A call of `ifFinished`, whatever it gave. */
  | { readonly kind: "peek"; readonly id: string }
  /** A future that the task still listened to when it ended, as a race's loser. Its failure does not fail the build. */
  | { readonly kind: "listen"; readonly id: string };

export interface StartStep {
  readonly kind: "start";
  /** The id of the future. */
  readonly id: string;
  readonly key: string;
  readonly parameters: EncodedValue;
  /** The id of the task that was found, if it differs from `id`: several specs may name one task. */
  readonly found?: string;
  /** The `TaskCode.key` of a task that a bundle lists. While it stays the same, `found` need not be computed again. */
  readonly foundKey?: string | undefined;
}

export interface FutureUse extends FutureReference {
  readonly aspect: "result" | "files" | "stamp";
}

export interface UseStep extends FutureUse {
  readonly kind: "use";
  readonly hash: string;
}

export function successOf(result: EncodedValue): TaskSuccess {
  // The order of an object's keys counts, since a dependent can observe it.
  return { result, resultHash: digestOf(result) };
}

export function hashOfVariable(name: string): string {
  return digestOf([name, process.env[name]]);
}

export function outputsIn(steps: readonly TaskStep[]): FileOutput[] {
  return steps.filter((step) => step.kind === "output");
}

/** The ids of the tasks that were started. */
export function startedIn(steps: readonly TaskStep[]): string[] {
  return steps.filter((step) => step.kind === "start").map(({ id, found }) => found ?? id);
}

/**
 * A later build can check a task's outputs only against their final state. So each step that read or wrote such a file
 * is replaced by the last write to it. An earlier write stays if a subtask was started in between, as that subtask may
 * have read it.
 */
export function withFinalOutputs(steps: readonly TaskStep[]): TaskStep[] {
  const lastWrites = new Map<string, { output: FileOutput; index: number }>();
  const final = [...steps];
  let nextStart = Infinity;
  for (let index = steps.length - 1; index >= 0; index--) {
    const step = steps[index];
    if (step?.kind === "start") nextStart = index;
    if (step?.kind !== "output") continue;
    const last = lastWrites.get(step.path);
    if (!last) lastWrites.set(step.path, { output: step, index });
    else if (nextStart > last.index) final[index] = last.output;
  }
  return [...new Set(final.map((step) => (isFileInput(step) ? (lastWrites.get(step.path)?.output ?? step) : step)))];
}

function isFileInput(
  step: TaskStep,
): step is Extract<FileInput, { kind: "content" | "absence" | "presence" | "mode" | "attributes" }> {
  return ["content", "absence", "presence", "mode", "attributes"].includes(step.kind);
}

/**
 * The record of a failed or stopped run. It keeps the subtasks and outputs of the previous run from being swept too.
 */
export function unfinishedRecord(
  retry: string,
  steps: readonly TaskStep[],
  earlier: TaskRecord | undefined,
): TaskRecord {
  const kept = new Map<string, TaskStep>();
  for (const step of [...(earlier?.steps ?? []), ...steps]) {
    if (step.kind === "start") kept.set(`task ${step.id}`, step);
    if (step.kind === "output") kept.set(`file ${step.location}`, step);
    // These name the files that a command has left beside its outputs.
    if (step.kind === "command") {
      const { question } = step;
      kept.set(`${question.about} of ${"cwd" in question ? question.cwd : ""}`, step);
    }
  }
  return { ...successOf(null), steps: [...kept.values()], retry };
}
