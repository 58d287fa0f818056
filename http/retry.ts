import { setTimeout as sleep } from "node:timers/promises";
import { Outage } from "./outage.js";
import type { Backoff, HttpSettings } from "./settings.js";

/** npm's defaults. */
export const NPM_BACKOFF: Backoff = { firstMs: 10_000, factor: 10, maxMs: 60_000 };
const DEFAULT_RETRIES = 2;
/** How long npm's defaults wait in all. Where nothing is set, a 429 is waited out for as long. */
const PATIENCE_MS = 70_000;
/** Where nothing is set, a server that is down fails a command quickly. */
const QUICK_BACKOFF: Backoff = { firstMs: 250, factor: 4, maxMs: 10_000 };
const NOTICEABLE_MS = 2000;
const TOO_MANY_REQUESTS = 429;

interface RetryOptions extends HttpSettings {
  /** Whether it does no harm if the server acts on the request twice. */
  readonly isIdempotent: boolean;
  /** Whether another server can answer in this one's place, so that a 429 is not worth waiting out. */
  readonly hasFallback?: boolean | undefined;
  /** Cancels the wait for a retry. The last failure is then thrown. */
  readonly signal: AbortSignal;
}

/** Retries after each transient outage. */
export async function withRetries<Result>(attempt: () => Promise<Result>, options: RetryOptions): Promise<Result> {
  const { network, signal } = options;
  for (let failures = 0, waitedMs = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof Outage) || signal.aborted) throw error;
      const ms = pauseAfter(error, { failures, waitedMs }, options);
      if (ms === undefined) throw error;
      const { origin, reason, status, retryAfterMs } = error.details;
      if (status === TOO_MANY_REQUESTS || retryAfterMs || network?.backoff || ms >= NOTICEABLE_MS)
        network?.onWait?.(origin, reason);
      waitedMs += ms;
      await sleep(ms, undefined, { signal }).catch(() => {
        throw error;
      });
    }
  }
}

/** How long to wait for the next attempt, or undefined to give up. `failures` counts those before this outage. */
export function pauseAfter(
  { details: { isTransient, hadNoEffect, status, retryAfterMs = 0 } }: Outage,
  { failures, waitedMs }: { readonly failures: number; readonly waitedMs: number },
  { network = {}, retries = network.retries, isIdempotent, hasFallback }: Omit<RetryOptions, "signal">,
): number | undefined {
  if (!isTransient || !(isIdempotent || hadNoEffect)) return undefined;
  const isPatient = status === TOO_MANY_REQUESTS && !hasFallback;
  const backoff = network.backoff ?? (isPatient && network.retries !== undefined ? NPM_BACKOFF : undefined);
  const waitsItOut = isPatient && retries === undefined && !backoff && waitedMs < PATIENCE_MS;
  if (!waitsItOut && failures >= (retries ?? DEFAULT_RETRIES)) return undefined;
  if (retryAfterMs > Math.max(PATIENCE_MS, backoff?.maxMs ?? 0)) return undefined;
  // With 20% of jitter, so that requests which failed together are not retried together. npm's pauses have none.
  const ms = backoff ? backoffMs(backoff, failures) : backoffMs(QUICK_BACKOFF, failures) * (0.8 + 0.4 * Math.random());
  return Math.max(ms, retryAfterMs);
}

/** Reads `Retry-After`, which is a number of seconds or a date. */
export function parseRetryAfter(header = ""): number | undefined {
  const waitMs = /^\d+(\.\d+)?$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(waitMs) ? undefined : Math.max(waitMs, 0);
}

function backoffMs({ firstMs, factor, maxMs }: Backoff, failures: number): number {
  return Math.min(firstMs * factor ** failures, maxMs);
}
