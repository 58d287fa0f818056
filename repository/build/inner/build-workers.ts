import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { RookeryError } from "../../../bundle/errors.js";
import type { Channel } from "../../../concurrency/channel.js";
import { ThreadEndedError, ThreadPool } from "../../../concurrency/thread-pool.js";
import type { LoadNeeds } from "../code/load-needs.js";
import { sourceFileFor } from "../code/typescript/names.js";
import type { InnerContext, WorkerTask } from "../task.js";
import { hostFor } from "./host.js";
import type { HostSide, WorkerEntry, WorkerSide } from "./protocol.js";
import { SharedStreams } from "./remote-streams.js";
import type * as worker from "./worker.js";

/** How long an item may go on after the build is aborted, before its thread is ended. */
const GRACE_MS = 1000;

/** One build's worker threads. Each does one item at a time, so the build's limit on jobs also limits the threads. */
export class BuildWorkers {
  readonly #pool = new ThreadPool<typeof worker>({
    module: "repository/build/inner/worker.js",
    threads: Infinity,
    sharesEnv: true,
  });

  constructor(
    /** What a module's relative path starts from. */
    private readonly folder: string,
    private readonly needsOf: (path: string) => Promise<LoadNeeds>,
  ) {}

  entryOf(task: WorkerTask): WorkerEntry {
    const module: unknown = (task as Partial<WorkerTask> | undefined)?.worker;
    const name = typeof module === "string" || module instanceof URL ? String(module) : undefined;
    if (name === undefined) {
      throw new RookeryError("INVALID_TASK", "each() takes a function, or { worker } with a module's URL or path");
    }
    const url = name.startsWith("file:") ? name : pathToFileURL(resolve(this.folder, name)).href;
    const source = sourceFileFor(fileURLToPath(url));
    return { url: source === undefined ? url : pathToFileURL(source).href, export: task.export ?? "default" };
  }

  async run(entry: WorkerEntry, item: unknown, context: InnerContext, warn: HostSide["warn"]): Promise<unknown> {
    const { signal } = context;
    const { borrowers, withTypeScript } = await this.needsOf(fileURLToPath(entry.url));
    const streams = new SharedStreams();
    const host = (channel: Channel<WorkerSide>): HostSide => hostFor(channel, context, streams, warn);
    try {
      return await this.#pool.run(
        "runItem",
        { entry, item, needs: { borrowers, withTypeScript } },
        { host, signal, graceMs: GRACE_MS },
      );
    } catch (error) {
      if (!(error instanceof ThreadEndedError)) throw error;
      signal.throwIfAborted();
      const message = `The worker for ${fileURLToPath(entry.url)} ${error.fate}`;
      throw new RookeryError("WORKER_FAILED", message, { cause: error.cause });
    } finally {
      await streams.dropAll();
    }
  }

  /** A worker keeps the modules that it has loaded, so none may serve the next build. */
  close(): Promise<void> {
    return this.#pool.close();
  }
}
