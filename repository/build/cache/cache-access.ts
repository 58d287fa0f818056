// The engine's door to the caches. It loads and opens nothing until a task turns out not to be up to date.
import type { TaskCode } from "../code/task-code.js";
import type { FinishedRun, Restored, RoundContext, Scheduler, TaskCaches } from "../engine/round-context.js";
import type { TaskNode } from "../engine/task-node.js";
import type { Task } from "../task.js";
import type { LocalCache } from "./local-cache.js";
import type { ResultCacheOptions } from "./options.js";
import type { ResultCache } from "./result-cache.js";
import { hasUnseenEffects } from "./unseen-effects.js";

export class CacheAccess implements TaskCaches {
  #opened: Promise<ResultCache> | undefined;
  readonly #runs = new Map<string, FinishedRun>();

  constructor(private readonly options: ResultCacheOptions) {}

  async restore(scheduler: Scheduler, node: TaskNode, code: TaskCode): Promise<Restored | undefined> {
    return (await this.#open())?.restore({ scheduler, node, code, writes: true });
  }

  async wouldRestore(scheduler: Scheduler, node: TaskNode, code: TaskCode): Promise<Restored | undefined> {
    return (await this.#open())?.restore({ scheduler, node, code, writes: false });
  }

  async local(): Promise<LocalCache | undefined> {
    return (await this.#open())?.local;
  }

  noteRun(task: Task, run: FinishedRun): void {
    const { record, code } = run;
    if (task.cache === false || record.retry !== undefined || record.isWithheld || code.captured?.opaque !== undefined)
      return;
    if (task.cache === true || !hasUnseenEffects(run)) this.#runs.set(run.id, run);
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
