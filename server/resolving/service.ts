import type { Worker } from "node:worker_threads";
import { codeOf, RookeryError } from "../../bundle/errors.js";
import { DEFAULT_LIMITS, type Limits } from "../../bundle/limits.js";
import { startThread } from "../../concurrency/thread.js";
import type { PreparedReply } from "../metadata/cache.js";
import type { Ask, FromResolver, ResolveError, ResolverResult, Shape, ToResolver } from "./messages.js";
import type { ResolveRequest } from "./request.js";

export interface ServiceLimits {
  /** For the search alone. A request may ask for less. */
  readonly searchMs: number;
  /** From start to end, with the waits for an upstream and for other searches. */
  readonly totalMs: number;
  /** How many names one resolution may look up. */
  readonly names: number;
  /** The size of their metadata. */
  readonly metadataBytes: number;
  /** How many resolutions may be under way. */
  readonly concurrent: number;
  /** The worker's heap, for all of them. */
  readonly heapMiB: number;
}

export interface ResolveJob {
  readonly request: ResolveRequest;
  readonly shape?: Shape;
  /** The server's public URL. */
  readonly base: string;
  readonly limits?: Limits;
  /** A name's compact metadata as the caller may see it. */
  readonly read: (name: string) => Promise<PreparedReply | undefined>;
  /** Aborts when nobody waits for the answer any more. */
  readonly signal?: AbortSignal;
}

/** Every name that the search looked up. Undefined stands for one that is absent. */
export type Documents = ReadonlyMap<string, PreparedReply | undefined>;

export type ResolveReply =
  { readonly json: string; readonly documents: Documents } | { readonly refusal: ResolveError };

interface Job extends Pick<ResolveJob, "read"> {
  readonly documents: Map<string, PreparedReply | undefined>;
  readonly failures: Map<string, unknown>;
  names: number;
  bytes: number;
  /** The limit that it was stopped for. */
  excess?: string;
  readonly end: (verdict: ResolverResult) => void;
}

const DEFAULTS: ServiceLimits = {
  searchMs: 10_000,
  totalMs: 60_000,
  names: 10_000,
  metadataBytes: 128 * 1024 * 1024,
  concurrent: 32,
  heapMiB: 1024,
};

/** A worker that takes longer to heed a stop is stuck, and is replaced. */
const GRACE_MS = 5000;

/** Resolves in a thread of its own, which starts on first use, so that no search holds up a request. */
export class ResolverService {
  readonly #limits: ServiceLimits;
  readonly #jobs = new Map<number, Job>();
  #worker: Worker | undefined;
  #lastId = 0;

  constructor(limits: Partial<ServiceLimits> = {}) {
    this.#limits = { ...DEFAULTS, ...limits };
  }

  /** Rejects with what `read` threw, if the search needed that name. */
  async resolve({
    request,
    shape = "lock",
    base,
    limits = DEFAULT_LIMITS,
    read,
    signal,
  }: ResolveJob): Promise<ResolveReply> {
    const { concurrent, searchMs, totalMs } = this.#limits;
    if (this.#jobs.size >= concurrent) {
      throw new RookeryError("TOO_MANY_REQUESTS", `The server is busy with ${concurrent} resolutions`, {
        hint: "Try again shortly, or resolve on the client.",
      });
    }
    const id = ++this.#lastId;
    const timeoutMs = Math.min(request.timeoutMs ?? searchMs, searchMs);
    this.#worker ??= this.#startWorker();
    this.#send({ job: id, kind: "start", request: { ...request, timeoutMs }, shape, base, limits });

    const abandon = (): void => this.#stop(id, "lost its client");
    signal?.addEventListener("abort", abandon);
    const timers = [
      setTimeout(() => this.#stop(id, `took more than ${totalMs} ms`), totalMs),
      setTimeout(() => void this.#retire(pastLimit("was stopped, as its thread was stuck")), totalMs + GRACE_MS),
    ];
    const [job, verdict] = await new Promise<[Job, ResolverResult]>((resolve) => {
      const end = (last: ResolverResult): void => resolve([started, last]);
      const started: Job = { read, documents: new Map(), failures: new Map(), names: 0, bytes: 0, end };
      this.#jobs.set(id, started);
    });
    this.#jobs.delete(id);
    timers.forEach(clearTimeout);
    signal?.removeEventListener("abort", abandon);
    return answerOf(job.excess === undefined ? verdict : pastLimit(job.excess), job);
  }

  close(): Promise<void> {
    return this.#retire({ kind: "crashed", error: new RookeryError("SERVER_UNAVAILABLE", "The server is stopping") });
  }

  #startWorker(): Worker {
    const worker = startThread("server/resolving/worker.js", {
      resourceLimits: { maxOldGenerationSizeMb: this.#limits.heapMiB },
    });
    worker.on("message", (message: FromResolver) => {
      if (message.kind === "ask") void this.#deliver(message.job, message);
      else this.#jobs.get(message.job)?.end(message);
    });
    worker.on("error", (error) => {
      if (worker !== this.#worker) return;
      const isFull = codeOf(error) === "ERR_WORKER_OUT_OF_MEMORY";
      void this.#retire(isFull ? pastLimit("ran out of memory") : { kind: "crashed", error });
    });
    worker.unref();
    return worker;
  }

  async #deliver(id: number, { name, etag }: Ask): Promise<void> {
    const { names, metadataBytes } = this.#limits;
    const job = this.#jobs.get(id);
    if (!job || job.excess !== undefined) return;
    if (++job.names > names) {
      this.#stop(id, `looks up more than ${names} names`);
      return;
    }
    try {
      const document = await job.read(name);
      job.bytes += document?.body.length ?? 0;
      if (job.bytes > metadataBytes) {
        this.#stop(id, `reads more than ${metadataBytes} bytes of metadata`);
        return;
      }
      job.documents.set(name, document);
      if (!document || document.etag === etag) this.#send({ job: id, kind: document ? "unchanged" : "absent", name });
      else this.#send({ job: id, kind: "document", name, body: document.body, etag: document.etag });
    } catch (error) {
      job.failures.set(name, error);
      this.#send({ job: id, kind: "unavailable", name });
    }
  }

  #stop(id: number, excess: string): void {
    const job = this.#jobs.get(id);
    if (job) job.excess ??= excess;
    this.#send({ job: id, kind: "stop" });
  }

  /** Ends the worker and all its jobs. The next question starts another. */
  async #retire(verdict: ResolverResult): Promise<void> {
    const worker = this.#worker;
    this.#worker = undefined;
    for (const job of this.#jobs.values()) job.end(verdict);
    await worker?.terminate();
  }

  #send(message: ToResolver): void {
    this.#worker?.postMessage(message);
  }
}

function pastLimit(excess: string): ResolverResult {
  const error = `The resolution ${excess}. There may still be an answer.`;
  return { kind: "refused", refusal: { error, code: "RESOLUTION_LIMIT", hint: "Resolve it on the client." } };
}

function answerOf(verdict: ResolverResult, { documents, failures }: Job): ResolveReply {
  if (verdict.kind === "resolved") return { json: verdict.json, documents };
  if (verdict.kind === "refused") return { refusal: verdict.refusal };
  throw verdict.kind === "lacked" ? failures.get(verdict.name) : verdict.error;
}
