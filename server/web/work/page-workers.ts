import { createHash } from "node:crypto";
import type { Readable } from "node:stream";
import { deserialize } from "node:v8";
import { LRUCache } from "lru-cache";
import { RookeryError } from "../../../bundle/errors.js";
import type { InputOf, JobName, ResultOf } from "./jobs.js";
import type { Verdict } from "./messages.js";
import { Thread, type ThreadLimits } from "./thread.js";

export interface WorkLimits extends ThreadLimits {
  readonly threads: number;
  /** How many jobs may be under way or waiting. */
  readonly jobs: number;
  readonly cacheBytes: number;
}

/** A result, which is shared and must not be changed, or a sentence that tells the reader why there is none. */
export type JobOutcome<Value> =
  { readonly value: Value; readonly note?: undefined } | { readonly value?: undefined; readonly note: string };

export interface JobOptions {
  /** Stands for the input and the tarball in the cache. By default, the input as JSON does. */
  readonly key?: string;
  /** Opened only if the job has to run. */
  readonly tarball?: () => Promise<Readable>;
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
/** Long enough that reloading a page does not tie up a thread, and short enough to outlive a busy spell. */
const REFUSAL_MS = 60_000;
/** Objects take more room than their serialized form. */
const HEAP_FACTOR = 2;
const ENTRY_BYTES = 256;

/** Does the slow work of pages in threads of its own, so that no page holds up the registry. */
export class PageWorkers {
  readonly #limits: WorkLimits;
  readonly #cache: LRUCache<string, JobOutcome<unknown>>;
  readonly #underWay = new Map<string, Promise<JobOutcome<unknown>>>();
  readonly #threads: readonly Thread[];
  /** The last to be freed is the first to be taken, so that the others may end. */
  readonly #free: Thread[];
  readonly #waiting: ((thread: Thread) => void)[] = [];
  #closed = false;

  constructor(limits: Partial<WorkLimits> = {}) {
    this.#limits = { ...DEFAULTS, ...limits };
    this.#cache = new LRUCache({ maxSize: this.#limits.cacheBytes });
    this.#threads = Array.from({ length: this.#limits.threads }, () => new Thread(this.#limits));
    this.#free = [...this.#threads];
  }

  /** Equal jobs run once. Rejects only for a bug: every expected failure is a note. */
  async run<Name extends JobName>(
    job: Name,
    input: InputOf<Name>,
    { key = JSON.stringify(input), tarball }: JobOptions = {},
  ): Promise<JobOutcome<ResultOf<Name>>> {
    const id = createHash("sha256").update(`${job} ${key}`).digest("base64");
    let outcome = this.#cache.get(id) ?? this.#underWay.get(id);
    if (!outcome) {
      if (this.#underWay.size >= this.#limits.jobs) return { note: "The server is busy. Try again shortly." };
      outcome = this.#perform(job, input, tarball)
        .then((verdict) => this.#conclude(id, verdict))
        .finally(() => this.#underWay.delete(id));
      this.#underWay.set(id, outcome);
    }
    return (await outcome) as JobOutcome<ResultOf<Name>>;
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all(this.#threads.map((thread) => thread.end()));
  }

  async #perform(job: JobName, input: unknown, open: JobOptions["tarball"]): Promise<Verdict> {
    let tarball: Readable | undefined;
    let thread: Thread | undefined;
    try {
      // Opened first, so that no thread waits for an upstream to answer. An early failure shows when it is read.
      tarball = (await open?.())?.on("error", () => undefined);
      thread = this.#free.pop() ?? (await new Promise<Thread>((take) => this.#waiting.push(take)));
      return this.#closed ? { kind: "failed", error: undefined } : await thread.run(job, input, tarball);
    } catch (error) {
      return { kind: "failed", error };
    } finally {
      tarball?.destroy();
      if (thread) this.#release(thread);
    }
  }

  #release(thread: Thread): void {
    const take = this.#waiting.shift();
    if (take) take(thread);
    else this.#free.push(thread);
  }

  #conclude(id: string, verdict: Verdict): JobOutcome<unknown> {
    if (this.#closed) return { note: "The server is stopping." };
    if (verdict.kind === "failed") {
      if (verdict.error instanceof RookeryError) return { note: `${verdict.error.message}.` };
      throw verdict.error;
    }
    if (verdict.kind === "refused") {
      const refusal = { note: verdict.note };
      this.#cache.set(id, refusal, { size: ENTRY_BYTES, ttl: REFUSAL_MS });
      return refusal;
    }
    const outcome = { value: deserialize(verdict.result) as unknown };
    this.#cache.set(id, outcome, { size: ENTRY_BYTES + HEAP_FACTOR * verdict.result.length });
    return outcome;
  }
}
