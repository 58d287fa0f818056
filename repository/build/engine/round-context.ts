import type { TaskCode } from "../code/task-code.js";
import type { TaskFinder } from "../code/task-finder.js";
import type { BuildFiles } from "../files/build-files.js";
import type { Jobs } from "../inner/jobs.js";
import type { WorkerPool } from "../inner/worker-pool.js";
import type { BuildOutput } from "../output/build-output.js";
import type { Task } from "../task.js";
import type { Escapes } from "./escapes.js";
import type { Ownership } from "./ownership.js";
import type { StartStep } from "./record.js";
import type { Reporter } from "./reporter.js";
import type { BuildState } from "./state.js";
import type { TaskNode, TaskRequest } from "./task-node.js";

/** What the tasks of a round share. */
export interface RoundContext {
  readonly state: BuildState;
  readonly finder: TaskFinder;
  readonly workspace: BuildFiles;
  readonly ownership: Ownership;
  readonly jobs: Jobs;
  readonly workers: WorkerPool;
  /** Changes with the module at this URL and all that it imports. */
  readonly fingerprintWorker: (url: string) => Promise<string>;
  readonly output: BuildOutput;
  readonly signal: AbortSignal;
  readonly reporter: Reporter;
}

/** What runs and checks may ask of their round. */
export interface Scheduler {
  readonly session: RoundContext;
  readonly escapes: Escapes;
  start(step: StartStep, task: Task | string, caller: TaskCode | undefined): TaskRequest;
  /** Starts what a record says was started. Undefined if its key no longer leads to that task. */
  restart(step: StartStep): Promise<TaskNode | undefined>;
  /** What the future with this id stands for. */
  requestOf(id: string): TaskRequest | undefined;
}
