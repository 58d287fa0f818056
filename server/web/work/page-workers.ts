import { createHash } from "node:crypto";
import type { Readable } from "node:stream";
import { deserialize } from "node:v8";
import { LRUCache } from "lru-cache";
import { RookeryError } from "../../../bundle/errors.js";
import { PromiseCache } from "../../../concurrency/promise-cache.js";
import { ThreadEndedError, ThreadPool } from "../../../concurrency/thread-pool.js";
import type * as worker from "./worker.js";
import type { PageJobHost, PageJobs } from "./worker.js";

export interface WorkLimits {
  readonly threads: number;
  /** How many jobs may be under way or waiting. */
  readonly jobs: number;
  /** For one job. A thread that takes longer is ended. */
  readonly jobMs: number;
  /** How long a thread waits for another job. */
  readonly idleMs: number;
  readonly heapMiB: number;
  readonly cacheBytes: number;
}

/** A result, which is shared and must not be changed, or a sentence that tells the reader why there is none. */
export type JobOutcome<Value> =
  { readonly value: Value; readonly note?: undefined } | { readonly value?: undefined; readonly note: string };

export interface JobOptions {
  /** Identifies the input and the tarball in the cache. By default, it is the input as JSON. */
  readonly key?: string;
  /** Opened only if the job has to run. */
  readonly tarball?: () => Promise<Readable>;
  /** The second tarball of a job that compares two. */
  readonly olderTarball?: () => Promise<Readable>;
}

const MiB = 1024 * 1024;
const DEFAULTS: WorkLimits = {
  threads: 2,
  jobs: 64,
  jobMs: 10_000,
  idleMs: 30_000,
  heapMiB: 512,
  cacheBytes: 64 * MiB,
};
/** Long enough that reloading a page does not tie up a thread, and short enough to retry soon after a busy spell. */
const REFUSAL_TTL_MS = 60_000;
/** Objects take more room than their serialized form. */
const HEAP_FACTOR = 2;
const ENTRY_BYTES = 256;

/** Does the slow work of pages in threads of its own, so that no page holds up the registry. */
export class PageWorkers {
  readonly #limits: WorkLimits;
  readonly #pool: ThreadPool<typeof worker>;
  readonly #cache: LRUCache<string, JobOutcome<unknown>>;
  readonly #underWay = new PromiseCache<JobOutcome<unknown>>("none");
  #jobs = 0;
  #closed = false;

  constructor(limits: Partial<WorkLimits> = {}) {
    this.#limits = { ...DEFAULTS, ...limits };
    const { threads, idleMs, heapMiB, cacheBytes } = this.#limits;
    this.#pool = new ThreadPool({ module: "server/web/work/worker.js", threads, idleMs, heapMiB });
    this.#cache = new LRUCache({ maxSize: cacheBytes });
  }

  /** Equal jobs run once. Rejects only for a bug: every expected failure is a note. */
  async run<Name extends keyof PageJobs>(
    name: Name,
    input: Parameters<PageJobs[Name]>[0],
    { key = JSON.stringify(input), tarball, olderTarball }: JobOptions = {},
  ): Promise<JobOutcome<Awaited<ReturnType<PageJobs[Name]>>>> {
    const id = createHash("sha256").update(`${name} ${key}`).digest("base64");
    const load = (): Promise<JobOutcome<unknown>> => this.#load(id, name, input, [tarball, olderTarball]);
    const outcome = this.#cache.get(id) ?? (await this.#underWay.get(id, load));
    return outcome as JobOutcome<Awaited<ReturnType<PageJobs[Name]>>>;
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.#pool.close();
  }

  async #load(
    id: string,
    name: keyof PageJobs,
    input: unknown,
    openers: readonly JobOptions["tarball"][],
  ): Promise<JobOutcome<unknown>> {
    if (this.#jobs >= this.#limits.jobs) return { note: "The server is busy. Try again shortly." };
    this.#jobs++;
    const tarballs: (Readable | undefined)[] = [];
    try {
      // Opened first, so that no thread waits for an upstream to answer. An early failure shows when it is read.
      for (const open of openers) tarballs.push((await open?.())?.on("error", () => undefined));
      return await this.#runInThread(id, name, input, tarballs);
    } catch (error) {
      if (this.#closed) return { note: "The server is stopping." };
      if (error instanceof RookeryError) return { note: `${error.message}.` };
      throw error;
    } finally {
      this.#jobs--;
      for (const tarball of tarballs) tarball?.destroy();
    }
  }

  /** Caches a result, or a refusal that the same input would meet again. A failure to read the tarball is thrown. */
  async #runInThread(
    id: string,
    name: keyof PageJobs,
    input: unknown,
    tarballs: readonly (Readable | undefined)[],
  ): Promise<JobOutcome<unknown>> {
    const chunks = tarballs.map((tarball): AsyncIterator<Uint8Array, undefined> | undefined =>
      tarball?.[Symbol.asyncIterator](),
    );
    const reading = new AbortController();
    const host = (): PageJobHost => ({
      async nextChunk(tarball) {
        const next = await chunks[tarball]?.next().catch((error: unknown) => reading.abort(error));
        reading.signal.throwIfAborted();
        return next?.value;
      },
    });
    try {
      const result = await this.#pool.run("runPageJob", { name, input }, { host, timeoutMs: this.#limits.jobMs });
      const outcome = { value: deserialize(result) as unknown };
      this.#cache.set(id, outcome, { size: ENTRY_BYTES + HEAP_FACTOR * result.length });
      return outcome;
    } catch (error) {
      reading.signal.throwIfAborted();
      const refusal = { note: refusalFor(error) };
      this.#cache.set(id, refusal, { size: ENTRY_BYTES, ttl: REFUSAL_TTL_MS });
      return refusal;
    }
  }
}

/** Throws the error again if the job's input is not to blame. */
function refusalFor(error: unknown): string {
  if (error instanceof RookeryError) return `${error.message}.`;
  if (error instanceof ThreadEndedError && (error.reason === "time" || error.reason === "memory")) {
    return `It takes more ${error.reason} than a page may use.`;
  }
  throw error;
}
