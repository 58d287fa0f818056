import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { MessageChannel, SHARE_ENV, type Worker } from "node:worker_threads";
import { messageOf, RookeryError } from "../../../bundle/errors.js";
import { startThread } from "../../../concurrency/thread.js";
import type { InnerContext, WorkerTask } from "../task.js";
import { ChannelClosed } from "./channel.js";
import { hostItem } from "./host.js";
import type { WorkerEntry } from "./protocol.js";

interface Thread {
  readonly worker: Worker;
  /** Why it has ended, once it has. */
  readonly end: Promise<{ readonly status: number; readonly error: unknown }>;
}

/** How long a worker has to heed a stop. */
const GRACE_MS = 1000;

/** One build's worker threads. Each does one item at a time, so the limit on jobs is theirs too. */
export class WorkerPool {
  readonly #threads = new Set<Thread>();
  readonly #idle = new Set<Thread>();

  /** @param folder What a module's relative path starts from. */
  constructor(private readonly folder: string) {}

  entryOf(task: WorkerTask): WorkerEntry {
    const module: unknown = (task as Partial<WorkerTask> | undefined)?.worker;
    const name = typeof module === "string" || module instanceof URL ? String(module) : undefined;
    if (name === undefined) {
      throw new RookeryError("INVALID_TASK", "each() takes a function, or { worker } with a module's URL or path");
    }
    const url = name.startsWith("file:") ? name : pathToFileURL(resolve(this.folder, name)).href;
    return { url, export: task.export ?? "default" };
  }

  async run(entry: WorkerEntry, item: unknown, context: InnerContext): Promise<unknown> {
    const { signal } = context;
    signal.throwIfAborted();
    const [thread = this.#start()] = this.#idle;
    const { worker } = thread;
    this.#idle.delete(thread);
    worker.ref();
    const { port1, port2 } = new MessageChannel();
    worker.postMessage(port2, [port2]);

    let grace: NodeJS.Timeout | undefined;
    const hurry = (): void => void (grace = setTimeout(() => void worker.terminate(), GRACE_MS));
    signal.addEventListener("abort", hurry);
    try {
      return await hostItem(port1, entry, item, context);
    } catch (error) {
      if (!(error instanceof ChannelClosed)) throw error;
      const { status, error: cause } = await thread.end;
      signal.throwIfAborted();
      const fate = cause === undefined ? `exited with status ${status}` : `crashed: ${messageOf(cause)}`;
      throw new RookeryError("WORKER_FAILED", `The worker for ${fileURLToPath(entry.url)} ${fate}`, { cause });
    } finally {
      signal.removeEventListener("abort", hurry);
      clearTimeout(grace);
      port1.close();
      worker.unref();
      if (this.#threads.has(thread)) this.#idle.add(thread);
    }
  }

  /** A worker keeps the modules that it has loaded, so none may serve the next build. */
  async close(): Promise<void> {
    this.#idle.clear();
    await Promise.all([...this.#threads].map(({ worker }) => worker.terminate()));
  }

  #start(): Thread {
    const worker = startThread("repository/build/inner/worker.js", { env: SHARE_ENV });
    const retire = (): void => {
      this.#threads.delete(thread);
      this.#idle.delete(thread);
    };
    const end: Thread["end"] = new Promise((ended) => {
      let error: unknown;
      worker.on("error", (thrown) => {
        error = thrown;
        retire();
      });
      worker.once("exit", (status) => {
        retire();
        ended({ status, error });
      });
    });
    const thread = { worker, end };
    this.#threads.add(thread);
    return thread;
  }
}
