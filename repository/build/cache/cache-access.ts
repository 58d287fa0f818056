// The engine's door to the caches. It loads and opens nothing until a task turns out not to be up to date.
import type { ProjectContext } from "../../project/context.js";
import type { TaskCode } from "../code/task-code.js";
import type { TaskRecord, TaskStep } from "../engine/record.js";
import type { RoundContext, Scheduler } from "../engine/round-context.js";
import type { TaskNode } from "../engine/task-node.js";
import type { TaskReport } from "../report.js";
import type { Task } from "../task.js";
import type { LocalCache } from "./local-cache.js";
import type { ResultCache } from "./result-cache.js";

export interface CacheOptions {
  readonly project: ProjectContext;
  /** The folder of the build, and that of its state. */
  readonly folder: string;
  readonly stateFolder: string;
  /** What is being built. After `--clean`, the first build of each restores nothing. */
  readonly targets: readonly string[];
  /** Whether only some of the targets' tasks are asked for. */
  readonly isFiltered: boolean;
  readonly scriptImportsInstalled: boolean;
  readonly signal: AbortSignal;
  readonly onWarning: (message: string) => void;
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

export class CacheAccess {
  #opened: Promise<ResultCache> | undefined;
  readonly #runs = new Map<string, FinishedRun>();

  constructor(private readonly options: CacheOptions) {}

  /** Writes the task's files, and gives the record that a run would have left. Undefined if the task has to run. */
  async restore(scheduler: Scheduler, node: TaskNode, code: TaskCode): Promise<Restored | undefined> {
    return (await this.#open())?.restore({ scheduler, node, code, writes: true });
  }

  /** What `restore` would give. It starts and awaits subtasks through the scheduler, but fetches and writes no file. */
  async wouldRestore(scheduler: Scheduler, node: TaskNode, code: TaskCode): Promise<Restored | undefined> {
    return (await this.#open())?.restore({ scheduler, node, code, writes: false });
  }

  /** Where the build keeps files by hash. Undefined if the cache is turned off. */
  async local(): Promise<LocalCache | undefined> {
    return (await this.#open())?.local;
  }

  noteRun(task: Task, run: FinishedRun): void {
    const { record, code } = run;
    if (task.cache === false || record.retry !== undefined || record.isWithheld || code.captured?.opaque !== undefined)
      return;
    this.#runs.set(run.id, run);
  }

  /** Call this after the last round: only then is it known which tasks were in a race, or failed after they ended. */
  async keep(
    { state, files }: RoundContext,
    succeeded: boolean,
    findRacing?: () => ReadonlySet<string>,
  ): Promise<void> {
    const racing = this.#runs.size > 0 ? findRacing?.() : undefined;
    const runs = [...this.#runs.values()].filter(
      ({ id, label, record }) => state.records.get(id) === record && !racing?.has(label),
    );
    const cache = await (runs.length > 0 ? this.#open() : this.#opened);
    if (succeeded) cache?.noteBuilt();
    cache?.keep(runs, files);
  }

  /** Ends once the server has what was kept. */
  async close(): Promise<void> {
    await (await this.#opened?.catch(() => undefined))?.close();
  }

  #open(): Promise<ResultCache> | undefined {
    if (this.options.project.configuration.buildCacheSize === 0) return undefined;
    return (this.#opened ??= import("./result-cache.js").then(({ ResultCache }) => new ResultCache(this.options)));
  }
}
