// The one way to run work in threads. tinypool starts, reuses and retires them. This file adds types, time limits and
// calls back to the main thread, and makes up for the cases in which tinypool would leave a job waiting for ever.
import { pathToFileURL } from "node:url";
import { MessageChannel, receiveMessageOnPort, SHARE_ENV } from "node:worker_threads";
import type { Tinypool, TinypoolWorker } from "tinypool";
import { codeOf, messageOf, RookeryError } from "../bundle/errors.js";
import { Channel, type ChannelMessage, type RemoteMethods } from "./channel.js";
import { entryPointPath } from "./entry-point.js";
import type { ThreadJobRequest, ThreadJobResult } from "./thread-worker.js";
import { unpackThrown } from "./thrown.js";

export interface ThreadPoolOptions {
  /** The path below `dist/` of a module whose exports are the jobs. Each takes an input and a `ThreadJobContext`. */
  readonly module: string;
  /** Each thread runs one job at a time, and further jobs wait. With "shared", one thread runs all jobs at once. */
  readonly threads: number | "shared";
  /** By default, an idle thread stays until the pool is closed. It never keeps the process alive. */
  readonly idleMs?: number;
  readonly heapMiB?: number;
  /** For new objects. The smaller it is, the sooner the buffers that they held are freed. */
  readonly youngHeapMiB?: number;
  /** Whether threads see later changes to `process.env`. */
  readonly sharesEnv?: boolean;
}

export interface ThreadJobOptions<Remote extends RemoteMethods<Remote>> {
  /** Makes the methods that the job may call. They can call the job in turn, through the channel. */
  readonly host?: (job: Channel<Remote>) => object;
  /** Aborts the job's own signal. */
  readonly signal?: AbortSignal;
  /** How long after an abort the job's thread is ended. */
  readonly graceMs?: number;
  /** How long after the job's start its thread is ended. Waiting for a free thread does not count. */
  readonly timeoutMs?: number;
}

/** A job's thread ended before the job did. */
export class ThreadEndedError extends Error {
  constructor(
    readonly reason: "time" | "memory" | "crash" | "closed",
    /** Completes "A worker thread …", as in "exited with status 1". */
    readonly fate: string,
    options?: ErrorOptions,
  ) {
    super(`A worker thread ${fate}`, options);
  }
}

/** The longest delay that `setTimeout` takes. */
const MAX_DELAY_MS = 2 ** 31 - 1;
const JOB_ENDED = new RookeryError("WORKER_FAILED", "The job in the worker thread has ended");

let tinypoolClass: Promise<typeof Tinypool> | undefined;
/** What threads have crashed with, to tell it from the errors of tinypool itself. */
const uncaughtErrors = new WeakSet<Error>();

/** Threads start when they are needed, and one that ends is replaced. `Jobs` is the type of the module. */
export class ThreadPool<Jobs extends RemoteMethods<Jobs>> {
  /** Each thread until it has exited, with a promise of that. */
  readonly #exits = new Map<TinypoolWorker, Promise<unknown>>();
  /** tinypool's queue is not used for these jobs, as it starts no thread for them when one has ended. */
  readonly #waiting: (() => void)[] = [];
  #running = 0;
  #tinypool: Tinypool | undefined;
  #closedBy: ThreadEndedError | undefined;

  constructor(private readonly options: ThreadPoolOptions) {}

  /** Starts a thread ahead of the first job. */
  async warmUp(): Promise<void> {
    this.#open(await loadTinypool());
  }

  /** Rejects with what the job threw, or with a `ThreadEndedError`. */
  async run<Name extends keyof Jobs & string, Remote extends RemoteMethods<Remote> = object>(
    name: Name,
    input: Parameters<Jobs[Name]>[0],
    options: ThreadJobOptions<Remote> = {},
  ): Promise<Awaited<ReturnType<Jobs[Name]>>> {
    const Tinypool = await loadTinypool();
    const { threads } = this.options;
    if (threads === "shared" || this.#running < threads) this.#running++;
    else await new Promise<void>((start) => this.#waiting.push(start));
    try {
      let result: ThreadJobResult | undefined;
      while (!result) {
        options.signal?.throwIfAborted();
        result = await this.#attempt(this.#open(Tinypool), { name, input }, options);
      }
      if ("thrown" in result) throw unpackThrown(result.thrown);
      return result.value as Awaited<ReturnType<Jobs[Name]>>;
    } finally {
      const startNext = this.#waiting.shift();
      if (startNext) startNext();
      else this.#running--;
    }
  }

  /** Ends all threads and their jobs, and refuses further jobs. */
  async close(): Promise<void> {
    this.#closedBy = new ThreadEndedError("closed", "was ended, as its pool was closed");
    this.#endThreads(this.#closedBy);
    await Promise.all(this.#exits.values());
  }

  /** Undefined if the job never started. */
  async #attempt<Remote extends RemoteMethods<Remote>>(
    tinypool: Tinypool,
    job: Omit<ThreadJobRequest, "port">,
    { host, signal, graceMs, timeoutMs }: ThreadJobOptions<Remote>,
  ): Promise<ThreadJobResult | undefined> {
    const { port1: port, port2: jobPort } = new MessageChannel();
    const channel = new Channel<Remote>(port);
    let result: ThreadJobResult | undefined;
    channel.serve({ ...host?.(channel), settleJob: (settled: ThreadJobResult) => void (result = settled) });

    // tinypool gives an abortable job a thread to itself. So a shared pool passes no signal, and ends the thread itself.
    const killer = this.options.threads === "shared" ? undefined : new AbortController();
    const timers: NodeJS.Timeout[] = [];
    const kill = (): void => {
      const overdue = new ThreadEndedError("time", "was ended, as a job took too long");
      if (killer) killer.abort(overdue);
      else this.#endThreads(overdue);
    };
    const abort = (): void => {
      port.postMessage({ method: "abortJob", values: [] } satisfies ChannelMessage);
      if (graceMs !== undefined) timers.push(setTimeout(kill, graceMs));
    };
    if (timeoutMs !== undefined) timers.push(setTimeout(kill, timeoutMs));
    signal?.addEventListener("abort", abort);

    let failure: unknown;
    try {
      const request: ThreadJobRequest = { ...job, port: jobPort };
      const finished = tinypool.run(request, { transferList: [jobPort], signal: killer?.signal ?? null });
      this.#watchThreads(tinypool);
      await finished;
    } catch (error) {
      failure = killer?.signal.reason ?? error;
    }
    timers.forEach(clearTimeout);
    signal?.removeEventListener("abort", abort);
    // tinypool's reply comes through another port, and may overtake the job's last messages.
    for (let last; (last = receiveMessageOnPort(port));) channel.receive(last.message as ChannelMessage);
    channel.close(JOB_ENDED);
    port.close();
    if (result || neverStarted(failure)) return result;
    throw describeFailure(failure);
  }

  /** Replaces a tinypool that has lost all its threads. A thread added to it would run the queued jobs one at a time. */
  #open(Pool: typeof Tinypool): Tinypool {
    if (this.#closedBy) throw this.#closedBy;
    const { module, threads, idleMs = MAX_DELAY_MS, heapMiB, youngHeapMiB, sharesEnv } = this.options;
    if (!this.#tinypool?.threads.length) {
      this.#tinypool = new Pool({
        filename: entryPointPath("concurrency/thread-worker.js"),
        workerData: pathToFileURL(entryPointPath(module)).href,
        minThreads: 1,
        maxThreads: 1,
        concurrentTasksPerWorker: threads === "shared" ? Infinity : 1,
        idleTimeout: idleMs,
        resourceLimits: { maxOldGenerationSizeMb: heapMiB, maxYoungGenerationSizeMb: youngHeapMiB },
        // With atomics, an idle thread blocks its event loop.
        useAtomics: false,
        // Some of the host's flags, such as --input-type, are refused for a worker's file.
        execArgv: [],
        ...(sharesEnv && { env: SHARE_ENV as never }),
      });
      // The first thread has started, and may end when idle like any other.
      this.#tinypool.options.minThreads = 0;
      // This tells of a thread that failed between jobs, which concerns no caller.
      this.#tinypool.on("error", () => undefined);
      this.#watchThreads(this.#tinypool);
    }
    // tinypool adds a thread for every job that finds none free, even while earlier ones are still starting.
    if (threads !== "shared") this.#tinypool.options.maxThreads = this.#running;
    return this.#tinypool;
  }

  #watchThreads(tinypool: Tinypool): void {
    for (const thread of tinypool.threads) {
      if (this.#exits.has(thread)) continue;
      this.#exits.set(thread, new Promise((exited) => thread.once("exit", exited)));
      thread.on("error", (error) => error instanceof Error && uncaughtErrors.add(error));
      thread.once("exit", (status: number) => {
        this.#exits.delete(thread);
        // tinypool does not notice a `process.exit()`.
        const isUnnoticed = tinypool.threads.includes(thread);
        if (isUnnoticed) thread.emit("error", new ThreadEndedError("crash", `exited with status ${status}`));
        // This hands back the jobs that waited for a thread which failed to start.
        if (tinypool.threads.length === 0) void tinypool.destroy();
      });
    }
  }

  /** On an error, tinypool terminates a thread and rejects its jobs. Its `destroy` throws if a thread crashes meanwhile. */
  #endThreads(reason: ThreadEndedError): void {
    for (const thread of this.#tinypool?.threads ?? []) thread.emit("error", reason);
  }
}

/** Most commands use no thread, and should not pay for loading it. */
function loadTinypool(): Promise<typeof Tinypool> {
  return (tinypoolClass ??= import("tinypool").then(({ Tinypool }) => Tinypool));
}

/** Whether the job may run again. tinypool says this of a job that it gave to an ending thread, or had no thread for. */
function neverStarted(failure: unknown): boolean {
  return !isCrash(failure) && messageOf(failure) === "Terminating worker thread";
}

function isCrash(failure: unknown): boolean {
  return !(failure instanceof Error) || uncaughtErrors.has(failure);
}

/** Anything but a crash stays as it is, such as the error for an input that cannot be cloned. */
function describeFailure(failure: unknown): unknown {
  if (failure instanceof ThreadEndedError || !isCrash(failure)) return failure;
  const reason = codeOf(failure) === "ERR_WORKER_OUT_OF_MEMORY" ? "memory" : "crash";
  return new ThreadEndedError(reason, `crashed: ${messageOf(failure)}`, { cause: failure });
}
