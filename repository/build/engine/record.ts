// What is kept of a task's last run.
import { digest, digestOf } from "../digest.js";
import type { FileInput, FileOutput } from "../files/records.js";
import type { RecordedOutput } from "../output/recording.js";
import { type Encoded, type FutureReference, select } from "./plain-data.js";

export interface TaskRecord extends Success {
  /** Of its code. A run that did not finish has none. */
  readonly fingerprint?: string;
  /** In the order in which they happened: each may be a consequence of those before it. */
  readonly steps: readonly Step[];
  readonly printed?: RecordedOutput | undefined;
  readonly warning?: string | undefined;
  /** Why the task must run again whatever its steps say. They then only tell what it holds on to. */
  readonly retry?: string | undefined;
}

export interface Success {
  readonly result: Encoded;
  readonly resultHash: string;
  readonly stamp: string;
}

export type Step =
  | FileInput
  | FileOutput
  | StartStep
  | UseStep
  /** A variable may hold a secret, so only its hash is kept. */
  | { readonly kind: "env"; readonly name: string; readonly hash: string }
  | { readonly kind: "worker"; readonly url: string; readonly fingerprint: string }
  /** A future that it still listened to when it ended, as the loser of a race. Its failure is no failure of the build. */
  | { readonly kind: "listen"; readonly id: string };

export interface StartStep {
  readonly kind: "start";
  /** The future's. */
  readonly id: string;
  readonly key: string;
  readonly parameters: Encoded;
  /** The id of the task that was found, if it is another: several specs may name one task. */
  readonly found?: string;
  /** The key of its code, if a bundle lists it. While that is found again, the id need not be worked out. */
  readonly foundKey?: string | undefined;
}

export interface FutureUse extends FutureReference {
  readonly aspect: "result" | "stamp";
}

export interface UseStep extends FutureUse {
  readonly kind: "use";
  readonly hash: string;
}

export function successOf(result: Encoded, steps: readonly Step[]): Success {
  // The order of an object's keys counts, since whoever is given the value can see it.
  const resultHash = digestOf(result);
  const written = outputsIn(steps).map(({ path, hash, mode }) => `${path} ${hash} ${mode}`);
  return { result, resultHash, stamp: digest([resultHash, ...written.sort()].join("\n")) };
}

/** The hash of what a use shows of a task. */
export function hashOfUse({ aspect, selection }: FutureUse, { result, resultHash, stamp }: Success): string {
  if (selection.length > 0) return digestOf(select(result, selection));
  return aspect === "stamp" ? stamp : resultHash;
}

export function hashOfVariable(name: string): string {
  return digestOf([name, process.env[name]]);
}

export function outputsIn(steps: readonly Step[]): FileOutput[] {
  return steps.filter((step) => step.kind === "output");
}

/** The ids of the tasks that were started. */
export function startedIn(steps: readonly Step[]): string[] {
  return steps.filter((step) => step.kind === "start").map(({ id, found }) => found ?? id);
}

/**
 * A task's own files can only be checked against how it left them. So whatever it saw of one, or wrote there
 * meanwhile, gives way to the last write; except an earlier content that a subtask may have seen.
 */
export function withOwnFilesSettled(steps: readonly Step[]): Step[] {
  const lastWrites = new Map<string, { output: FileOutput; index: number }>();
  const settled = [...steps];
  let nextStart = Infinity;
  for (let index = steps.length - 1; index >= 0; index--) {
    const step = steps[index];
    if (step?.kind === "start") nextStart = index;
    if (step?.kind !== "output") continue;
    const last = lastWrites.get(step.path);
    if (!last) lastWrites.set(step.path, { output: step, index });
    else if (nextStart > last.index) settled[index] = last.output;
  }
  return [
    ...new Set(settled.map((step) => (isSightOfFile(step) ? (lastWrites.get(step.path)?.output ?? step) : step))),
  ];
}

function isSightOfFile(step: Step): step is Extract<FileInput, { kind: "content" | "absence" | "presence" | "mode" }> {
  return step.kind === "content" || step.kind === "absence" || step.kind === "presence" || step.kind === "mode";
}

/** A run that did not finish holds on to the subtasks and files of the one before it, too. */
export function unfinishedRecord(retry: string, steps: readonly Step[], earlier: TaskRecord | undefined): TaskRecord {
  const held = new Map<string, Step>();
  for (const step of [...(earlier?.steps ?? []), ...steps]) {
    if (step.kind === "start") held.set(`task ${step.id}`, step);
    if (step.kind === "output") held.set(`file ${step.location}`, step);
  }
  return { ...successOf(null, []), steps: [...held.values()], retry };
}
