import { setImmediate } from "node:timers/promises";
import { RookeryError } from "../../bundle/errors.js";
import { DEFAULT_LIMITS, type Limits } from "../../bundle/limits.js";
import { Semaphore } from "../../concurrency/semaphore.js";
import { ThreadEndedError, ThreadPool } from "../../concurrency/thread-pool.js";
import type { PreparedReply } from "../metadata/cache.js";
import { READS_AT_ONCE, type ResolveError, type ResolverHost, type Shape } from "./messages.js";
import { RememberedAnswers } from "./remembered.js";
import type { ResolveRequest } from "./request.js";
import type * as worker from "./worker.js";

export interface ServiceLimits {
  /** For the search alone. A request may ask for less. */
  readonly searchMs: number;
  /** From start to end, with the waits for an upstream and for other searches. */
  readonly totalMs: number;
  /** How many names one resolution may look up. */
  readonly names: number;
  /** How much metadata one resolution may read. */
  readonly metadataBytes: number;
  /** How many resolutions may be under way. */
  readonly concurrent: number;
  /** The heap of the one thread that all resolutions share. */
  readonly heapMiB: number;
}

export interface ResolveJob {
  readonly request: ResolveRequest | Uint8Array;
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
  | { readonly json: string; readonly documents: Documents; readonly expiresAt?: number }
  | { readonly refusal: ResolveError };

const DEFAULTS: ServiceLimits = {
  searchMs: 10_000,
  totalMs: 60_000,
  names: 10_000,
  metadataBytes: 128 * 1024 * 1024,
  concurrent: 32,
  heapMiB: 1024,
};

/** A thread that takes longer to stop a search is stuck, and is replaced. */
const GRACE_MS = 5000;

/** Resolves in a thread of its own, which starts on first use, so that no search holds up a request. */
export class ResolverService {
  readonly remembered = new RememberedAnswers();
  readonly #limits: ServiceLimits;
  readonly #pool: ThreadPool<typeof worker>;
  #underWay = 0;

  constructor(limits: Partial<ServiceLimits> = {}) {
    this.#limits = { ...DEFAULTS, ...limits };
    const { heapMiB } = this.#limits;
    this.#pool = new ThreadPool({ module: "server/resolving/worker.js", threads: "shared", heapMiB });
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
    const { concurrent, names, searchMs, totalMs } = this.#limits;
    if (this.#underWay >= concurrent) {
      throw new RookeryError("TOO_MANY_REQUESTS", `The server is busy with ${concurrent} resolutions`, {
        hint: "Try again shortly, or resolve on the client.",
      });
    }
    // The reason of an abort continues "The resolution".
    const stopping = new AbortController();
    const abandon = (): void => stopping.abort("lost its client");
    signal?.addEventListener("abort", abandon);
    const deadline = setTimeout(() => stopping.abort(`took more than ${totalMs} ms`), totalMs);
    const { host, documents, failures } = metadataHost(read, this.#limits, stopping);
    this.#underWay++;
    try {
      const result = await this.#pool.run(
        "resolve",
        { request, searchMs, maxNames: names, shape, base, limits },
        { host: () => host, signal: stopping.signal, timeoutMs: totalMs + GRACE_MS },
      );
      stopping.signal.throwIfAborted();
      if ("tooManyNames" in result) return pastLimit(tooManyNames(names));
      if ("unavailable" in result) throw failures.get(result.unavailable);
      return "json" in result ? { ...result, documents } : result;
    } catch (error) {
      return stopping.signal.aborted ? pastLimit(String(stopping.signal.reason)) : replyToFailure(error);
    } finally {
      // Drops the reads that still wait.
      stopping.abort("has ended");
      this.#underWay--;
      clearTimeout(deadline);
      signal?.removeEventListener("abort", abandon);
    }
  }

  close(): Promise<void> {
    return this.#pool.close();
  }
}

/** Serves metadata to one search, records what the search read, and stops the search when it reads too much. */
function metadataHost(
  read: ResolveJob["read"],
  { names: maxNames, metadataBytes: maxBytes }: ServiceLimits,
  stopping: AbortController,
): { host: ResolverHost; documents: Documents; failures: ReadonlyMap<string, unknown> } {
  const documents = new Map<string, PreparedReply | undefined>();
  const failures = new Map<string, unknown>();
  let names = 0;
  let bytes = 0;
  const reads = new Semaphore(READS_AT_ONCE);
  const readInTurn: ResolveJob["read"] = (name) =>
    reads.run(async () => {
      // SQLite answers without a turn of the event loop.
      await setImmediate();
      return stopping.signal.aborted ? undefined : read(name);
    });
  const host: ResolverHost = {
    async metadata(name, etag) {
      try {
        if (++names > maxNames) stopping.abort(tooManyNames(maxNames));
        stopping.signal.throwIfAborted();
        const document = await readInTurn(name);
        bytes += document?.body.length ?? 0;
        if (bytes > maxBytes) stopping.abort(`reads more than ${maxBytes} bytes of metadata`);
        stopping.signal.throwIfAborted();
        documents.set(name, document);
        if (!document) return "absent";
        return document.etag === etag ? "unchanged" : { body: document.body, etag: document.etag };
      } catch (error) {
        failures.set(name, error);
        return "unavailable";
      }
    },
  };
  return { host, documents, failures };
}

/** Throws, unless the thread ended at one of its limits. */
function replyToFailure(error: unknown): ResolveReply {
  if (!(error instanceof ThreadEndedError)) throw error;
  if (error.reason === "memory") return pastLimit("ran out of memory");
  if (error.reason === "time") return pastLimit("was stopped, as its thread was stuck");
  throw error.reason === "closed" ? new RookeryError("SERVER_UNAVAILABLE", "The server is stopping") : error;
}

function tooManyNames(maxNames: number): string {
  return `looks up more than ${maxNames} names`;
}

function pastLimit(excess: string): ResolveReply {
  const error = `The resolution ${excess}. There may still be an answer.`;
  return { refusal: { error, code: "RESOLUTION_LIMIT", hint: "Resolve it on the client." } };
}
