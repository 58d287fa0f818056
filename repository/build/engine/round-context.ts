import type { ProjectContext } from "../../project/context.js";
import type { LocalCache } from "../cache/local-cache.js";
import type { TaskCode } from "../code/task-code.js";
import type { TaskFinder } from "../code/task-finder.js";
import type { SideDoors } from "../command/side-doors.js";
import type { BuildFiles } from "../files/build-files.js";
import type { BuildWorkers } from "../inner/build-workers.js";
import type { Jobs } from "../inner/jobs.js";
import type { InputCheck } from "../input-check/input-check.js";
import type { Profile } from "../insight/profile.js";
import type { BuildLookup } from "../lookup/build-lookup.js";
import type { BuildOutput } from "../output/build-output.js";
import type { BuildQueue } from "../queue/build-queue.js";
import type { TaskReport } from "../report.js";
import type { Task } from "../task.js";
import type { RoundHistory } from "../timing/order.js";
import type { Ownership } from "./ownership.js";
import type { StartStep, TaskRecord, TaskStep } from "./record.js";
import type { Reporter } from "./reporter.js";
import type { Stamps } from "./stamps.js";
import type { BuildState } from "./state.js";
import type { TaskNode, TaskOutcome, TaskRequest, Waiter } from "./task-node.js";
import type { UncaughtErrors } from "./uncaught-errors.js";

/** What the tasks of a round share. */
export interface RoundContext {
  readonly project: ProjectContext;
  readonly state: BuildState;
  readonly finder: TaskFinder;
  readonly files: BuildFiles;
  readonly cache: TaskCaches;
  /** Whether every task runs, even one that is up to date or could be restored. */
  readonly isForced: boolean;
  readonly lookup: BuildLookup;
  readonly ownership: Ownership;
  readonly jobs: Jobs;
  readonly workers: BuildWorkers;
  /** Set in the build of a workspace with no script. */
  readonly sideDoors: SideDoors | undefined;
  /** Undefined in a build that has none. */
  readonly queue: BuildQueue | undefined;
  /** Changes with the module at this URL and all that it imports. */
  readonly fingerprintWorker: (url: string) => Promise<string>;
  readonly output: BuildOutput;
  readonly signal: AbortSignal;
  readonly reporter: Reporter;
  readonly dryRun?: DryRunHooks;
  readonly profile?: Profile | undefined;
  /** If set, every command runs, on this machine and under a watch. */
  readonly inputCheck?: InputCheck | undefined;
}

/** What takes the place of running in a dry run. */
export interface DryRunHooks {
  readonly foresight: {
    foresee(scheduler: Scheduler, node: TaskNode, code: TaskCode, whyNew: string | undefined): Promise<TaskOutcome>;
  };
  /** Gives a target something in place of the result of a task that would run. */
  readonly standIns: {
    isNeededFor(node: TaskNode): boolean;
    outcomeFor(target: Waiter, node: TaskNode, outcome: TaskOutcome): TaskOutcome | Promise<never>;
  };
}

/** The part of a `Round` that running tasks and freshness checks use. */
export interface Scheduler {
  readonly context: RoundContext;
  readonly uncaught: UncaughtErrors;
  readonly stamps: Stamps;
  readonly targetNames: readonly string[];
  start(step: StartStep, task: Task | string, caller: TaskCode | undefined): TaskRequest;
  /** Starts a subtask from its caller's record. Undefined if the recorded key no longer leads to the same task. */
  restart(step: StartStep): Promise<TaskNode | undefined>;
  /** The request behind the future with this id. */
  requestOf(id: string): TaskRequest | undefined;
}

export interface TargetEnd {
  readonly name: string;
  readonly result: unknown;
  /** The ids of the tasks that it started. */
  readonly started: readonly string[];
  /** What it threw, and what its tasks threw that nobody waited for. */
  readonly errors: readonly unknown[];
}

export interface RoundEnd {
  readonly targets: readonly TargetEnd[];
  /** The tasks that the targets started, directly or indirectly. */
  readonly reached: readonly TaskNode[];
  /** Those of all targets, and what tasks left running that failed. */
  readonly errors: readonly unknown[];
  /** The files that failed tasks found in listings. */
  readonly listedByFailed: ReadonlySet<string>;
  readonly history: RoundHistory;
}

export interface FinishedRun {
  readonly id: string;
  readonly label: string;
  readonly code: TaskCode;
  readonly record: TaskRecord;
  /** As they happened, with the reads of its own outputs that the record leaves out. */
  readonly steps: readonly TaskStep[];
}

export interface Restored {
  readonly record: TaskRecord;
  readonly from: NonNullable<TaskReport["restored"]>;
}

/** The caches of results, as the engine uses them. */
export interface TaskCaches {
  /** Writes the task's files, and gives the record that a run would have left. Undefined if the task has to run. */
  restore(scheduler: Scheduler, node: TaskNode, code: TaskCode): Promise<Restored | undefined>;
  /** What `restore` would give. It starts and awaits subtasks through the scheduler, but fetches and writes no file. */
  wouldRestore(scheduler: Scheduler, node: TaskNode, code: TaskCode): Promise<Restored | undefined>;
  /** Undefined if the build uses no cache. */
  local(): Promise<LocalCache | undefined>;
  noteRun(task: Task, run: FinishedRun): void;
  /** Turns the runs that were noted into entries. */
  keep(context: RoundContext, succeeded: boolean, findRacing?: () => ReadonlySet<string>): Promise<void>;
}
