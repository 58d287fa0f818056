import { RookeryError } from "../../bundle/errors.js";
import { ThreadEndedError, ThreadPool } from "../../concurrency/thread-pool.js";
import type { Advisories, AuditedVersions } from "../../storage/advisories/bulk-route.js";
import * as worker from "./worker.js";

/** A body of this size takes a few milliseconds, which is not worth a thread. */
const MAX_INLINE_BYTES = 128 * 1024;

/** Reads audits and writes their replies, so that a large one holds up no other kind of request. */
export class AuditReader {
  readonly #pool = new ThreadPool<typeof worker>({
    module: "server/auditing/worker.js",
    threads: 1,
    idleMs: 30_000,
    heapMiB: 1024,
  });

  async versionsIn(body: worker.AuditBody): Promise<AuditedVersions> {
    return isSmall(body) ? worker.versionsIn(body) : this.#pool.run("versionsIn", body).catch(explain);
  }

  async replyTo(body: worker.AuditBody, advisories: Advisories): Promise<string> {
    const input = { ...body, advisories };
    return isSmall(body) ? worker.replyTo(input) : this.#pool.run("replyTo", input).catch(explain);
  }

  close(): Promise<void> {
    return this.#pool.close();
  }
}

function isSmall({ bytes }: worker.AuditBody): boolean {
  return bytes.length <= MAX_INLINE_BYTES;
}

function explain(error: unknown): never {
  const reason = error instanceof ThreadEndedError ? error.reason : undefined;
  if (reason === "memory") throw new RookeryError("REQUEST_TOO_LARGE", "The audit ran out of memory");
  throw reason === "closed" ? new RookeryError("SERVER_UNAVAILABLE", "The server is stopping") : error;
}
