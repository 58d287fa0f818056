// The primary process. It loads neither the catalog nor the routes, and only keeps the workers running.
import cluster from "node:cluster";
import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, RookeryError } from "../../bundle/errors.js";
import { configurationError } from "../../configuration/errors.js";
import { freePort } from "../http/listener.js";
import type { Instance, Reporting } from "../instance.js";
import type { Log } from "../log.js";
import type { MetricsSnapshot } from "../metrics.js";
import type { ServerOptions } from "../options.js";
import type { Settings } from "../settings/settings.js";
import { WorkerProcess } from "./worker-process.js";

interface PoolReporting extends Omit<Reporting, "metrics"> {
  /** Where `log` writes. The workers' lines go through the primary, so that no two can interleave. */
  readonly destination: ServerOptions["log"];
}

const MIN_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 5000;
/** A worker that ran for this long was healthy, so the backoff before its replacement is reset. */
const HEALTHY_AFTER_MS = 10_000;
/** How long a worker has to close its catalog and blobs, after the time for finishing its requests. */
const CLOSING_MS = 3000;

/** Serves from several processes on one port. */
export class ProcessPool implements Instance {
  readonly #workers = new Set<WorkerProcess>();
  /** What ended workers had counted, so that no counter in the metrics goes down. */
  readonly #pastFigures: MetricsSnapshot = [];
  readonly #closing = new AbortController();

  private constructor(
    private settings: Settings,
    private reporting: PoolReporting,
  ) {
    setMaxListeners(settings.workers, this.#closing.signal);
  }

  static async open(settings: Settings, reporting: PoolReporting): Promise<ProcessPool> {
    if (!cluster.isPrimary) throw configurationError("A worker of node:cluster cannot have workers of its own");
    const pool = new ProcessPool(settings, reporting);
    try {
      await Promise.all(Array.from({ length: settings.workers }, () => pool.#fork().call("open", settings)));
      return pool;
    } catch (error) {
      await pool.close();
      throw error;
    }
  }

  async listen(wanted: number): Promise<string> {
    // The cluster would forget its choice of a port once all workers were gone.
    const port = wanted || (await freePort(this.settings.host));
    const workers = [...this.#workers];
    const [url = ""] = await Promise.all(workers.map((worker) => worker.call("listen", port)));
    for (const worker of workers) void this.#keepReplacing(worker, port);
    return url;
  }

  /** Left to one worker, once: a replacement must not bring back a token that has been retired since. */
  async admitAdministrator(): Promise<string | undefined> {
    const [first] = this.#workers;
    return first?.call("admitAdministrator");
  }

  /** One worker tries the settings. Another that then fails at them is replaced, so that none is left with the old. */
  async reload(settings: Settings, log: Log): Promise<void> {
    const [first] = this.#workers;
    if (!first) throw new RookeryError("WORKER_FAILED", "No worker is running to try them");
    await first.call("reload", settings);
    this.settings = settings;
    this.reporting = { ...this.reporting, log };
    const others = [...this.#workers].filter((worker) => worker !== first);
    await Promise.all(others.map((worker) => worker.call("reload", settings).catch(() => this.#stop(worker))));
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await Promise.all([...this.#workers].map((worker) => this.#stop(worker)));
  }

  #fork(): WorkerProcess {
    const { destination, onError } = this.reporting;
    const worker = new WorkerProcess({
      writeLine: (line) => void destination?.write(line),
      reportError: (description) => onError?.(new Error(description)),
      allFigures: () => this.#allFigures(),
    });
    this.#workers.add(worker);
    return worker;
  }

  #stop(worker: WorkerProcess): Promise<void> {
    return worker.close(this.settings.shutdownTimeoutMs + CLOSING_MS);
  }

  async #keepReplacing(first: WorkerProcess, port: number): Promise<void> {
    const { signal } = this.#closing;
    let backoffMs = MIN_BACKOFF_MS;
    for (let worker = first; ; backoffMs = Math.min(2 * backoffMs, MAX_BACKOFF_MS)) {
      const began = performance.now();
      const how = await worker.ended;
      this.#retire(worker);
      if (performance.now() - began >= HEALTHY_AFTER_MS) backoffMs = MIN_BACKOFF_MS;
      await sleep(backoffMs, undefined, { signal }).catch(() => undefined);
      if (signal.aborted) return;
      this.reporting.log.warn({ worker: worker.pid, how }, "replacing a worker that ended");
      worker = this.#fork();
      await this.#start(worker, port);
    }
  }

  async #start(worker: WorkerProcess, port: number): Promise<void> {
    try {
      await worker.call("open", this.settings);
      await worker.call("listen", port);
    } catch (error) {
      if (this.#closing.signal.aborted) return;
      this.reporting.log.error({ worker: worker.pid, cause: messageOf(error) }, "a worker could not start");
      await this.#stop(worker);
    }
  }

  #retire(worker: WorkerProcess): void {
    this.#workers.delete(worker);
    this.#pastFigures.push(...worker.lastFigures.filter(({ type }) => String(type) !== "gauge"));
  }

  async #allFigures(): Promise<MetricsSnapshot[]> {
    await Promise.all([...this.#workers].map((worker) => worker.refreshFigures()));
    return [...[...this.#workers].map((worker) => worker.lastFigures), this.#pastFigures];
  }
}
