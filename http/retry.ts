import { setTimeout as sleep } from "node:timers/promises";
import { Outage } from "./outage.js";

const DEFAULT_RETRIES = 2;
const FIRST_BACKOFF_MS = 250;
const BACKOFF_FACTOR = 4;
const MAX_BACKOFF_MS = 10_000;
/** A request is not retried if the server asks for a longer wait. */
const MAX_RETRY_AFTER_MS = 60_000;

interface RetryOptions {
  readonly retries: number | undefined;
  /** Whether it does no harm if the server acts on the request twice. */
  readonly isIdempotent: boolean;
  /** Cancels the wait for a retry. The last failure is then thrown. */
  readonly signal: AbortSignal;
}

/** Retries after each transient outage. */
export async function withRetries<Result>(
  attempt: () => Promise<Result>,
  { retries = DEFAULT_RETRIES, isIdempotent, signal }: RetryOptions,
): Promise<Result> {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof Outage) || failures >= retries) throw error;
      const { isTransient, hadNoEffect, retryAfterMs = 0 } = error.details;
      if (!isTransient || !(isIdempotent || hadNoEffect) || retryAfterMs > MAX_RETRY_AFTER_MS) throw error;
      await sleep(Math.max(retryAfterMs, backoffMs(failures)), undefined, { signal }).catch(() => {
        throw error;
      });
    }
  }
}

/** Reads `Retry-After`, which is a number of seconds or a date. */
export function parseRetryAfter(header = ""): number | undefined {
  const waitMs = /^\d+(\.\d+)?$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(waitMs) ? undefined : Math.max(waitMs, 0);
}

/** With 20% of jitter, so that requests which failed together are not retried together. */
function backoffMs(failures: number): number {
  return Math.min(FIRST_BACKOFF_MS * BACKOFF_FACTOR ** failures, MAX_BACKOFF_MS) * (0.8 + 0.4 * Math.random());
}
