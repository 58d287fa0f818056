import { setTimeout as sleep } from "node:timers/promises";
import { Outage } from "./outage.js";

const DEFAULT_RETRIES = 2;
const FIRST_WAIT_MS = 250;
const GROWTH = 4;
const LONGEST_BACK_OFF_MS = 10_000;
/** A server that asks for more patience is not asked again. */
const LONGEST_RETRY_AFTER_MS = 60_000;

export interface RetryOptions {
  readonly retries: number | undefined;
  /** Whether it does no harm if the server acts on the request twice. */
  readonly isRepeatable: boolean;
  /** Ends a wait, and the last failure stands. */
  readonly signal: AbortSignal;
}

/** Repeats an attempt after each outage that may pass. */
export async function withRetries<Result>(
  attempt: () => Promise<Result>,
  { retries = DEFAULT_RETRIES, isRepeatable, signal }: RetryOptions,
): Promise<Result> {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof Outage) || failures >= retries) throw error;
      const { isTransient, hadNoEffect, retryAfterMs = 0 } = error.details;
      if (!isTransient || !(isRepeatable || hadNoEffect) || retryAfterMs > LONGEST_RETRY_AFTER_MS) throw error;
      await sleep(Math.max(retryAfterMs, backOffMs(failures)), undefined, { signal }).catch(() => {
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

/** Spread by a fifth either way, so that requests which failed together do not return together. */
function backOffMs(failures: number): number {
  return Math.min(FIRST_WAIT_MS * GROWTH ** failures, LONGEST_BACK_OFF_MS) * (0.8 + 0.4 * Math.random());
}
