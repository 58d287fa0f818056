import { RookeryError } from "../../../bundle/errors.js";
import { excessOfClone } from "../engine/written-size.js";
import type { InnerContext, InnerResult, InnerTask, WorkerTask } from "../task.js";
import type { BuildWorkers } from "./build-workers.js";
import { Each, type Items } from "./each.js";
import type { Jobs } from "./jobs.js";
import type { WorkerEntry } from "./protocol.js";

/** Sends items to the workers of a queue. */
export interface ItemMover {
  capacity(): Promise<number>;
  /** Undefined if the item is to be done here. */
  moveItem(entry: WorkerEntry, item: unknown): Promise<{ readonly result: unknown } | undefined>;
}

export interface EnclosingTask {
  readonly jobs: Jobs;
  readonly workers: Pick<BuildWorkers, "entryOf" | "run">;
  /** Undefined in a build with no queue. */
  readonly mover?: (() => Promise<ItemMover>) | undefined;
  readonly context: InnerContext;
  readonly warn: (message: string) => void;
  /** Makes a worker's module, with its imports, an input. It is awaited before the module is loaded. */
  readonly useModule: (url: URL) => unknown;
  /** Fills in the results of an item's futures, which cannot be cloned. It is awaited. */
  readonly forWorker: (item: unknown) => unknown;
}

/** The inner tasks of one run of a task. */
export class InnerTasks {
  readonly #calls: Pick<Each<unknown, unknown>, "isUnstarted" | "finish" | "unseenErrors">[] = [];

  constructor(private readonly task: EnclosingTask) {}

  each<Item, Result>(
    items: Items<Item>,
    work: InnerTask<Item, Result> | WorkerTask,
  ): AsyncIterableIterator<InnerResult<Item, Result>> {
    const { jobs, context } = this.task;
    if (![Symbol.iterator, Symbol.asyncIterator].some((key) => key in Object(items))) {
      const hint = "then" in Object(items) ? "Await the promise first." : undefined;
      throw new RookeryError("INVALID_TASK", "The items of each() must be iterable", { hint });
    }
    const mover = (work as Partial<WorkerTask> | undefined)?.movable === true ? this.task.mover : undefined;
    const inner = typeof work === "function" ? work : this.#inWorkers<Item, Result>(work, mover);
    const roomElsewhere = mover && (async () => (await mover()).capacity());
    const call = new Each(items, (item) => inner(item, context), jobs, context.signal, roomElsewhere);
    this.#calls.push(call);
    return call.results();
  }

  /** Called when the task has returned or thrown. Waits for its inner tasks, whose reads and writes count as its own. */
  async finish(): Promise<void> {
    for (const call of this.#calls) {
      if (call.isUnstarted) this.task.context.log("An each() did nothing, as no `for await` took its results.");
      await call.finish();
    }
  }

  /** Throws a failure that no loop was given, as one after a `break`. */
  throwIfFailedUnseen(): void {
    for (const call of this.#calls) for (const error of call.unseenErrors) throw error;
  }

  #inWorkers<Item, Result>(work: WorkerTask, mover: EnclosingTask["mover"]): InnerTask<Item, Result> {
    const { workers, useModule, forWorker, warn } = this.task;
    const entry = workers.entryOf(work);
    let recorded: Promise<unknown> | undefined;
    return async (item, context) => {
      await (recorded ??= Promise.resolve(useModule(new URL(entry.url))));
      const sent = await forWorker(item);
      const excess = excessOfClone(sent);
      if (excess !== undefined) throw new RookeryError("INVALID_TASK", `An item for a worker holds ${excess}`);
      const moved = mover && (await (await mover()).moveItem(entry, sent));
      return (moved ? moved.result : await workers.run(entry, sent, context, warn)) as Result;
    };
  }
}
