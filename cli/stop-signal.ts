import { endBy, ENDING_SIGNALS, statusAfter } from "../concurrency/clean-up.js";

const STOP_SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** Resolves on the first signal. A second signal has its usual effect, and ends the process at once. */
export function stopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    const stop = (received: NodeJS.Signals): void => {
      for (const signal of STOP_SIGNALS) process.off(signal, stop);
      resolve(received);
    };
    for (const signal of STOP_SIGNALS) process.on(signal, stop);
  });
}

/**
 * Aborts the work on the first signal. There is then no result, and the exit status is 128 + the signal's number. A
 * second signal ends the process without waiting for the work.
 */
export async function untilStopped<Result>(
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result | undefined> {
  const stop = new AbortController();
  let first: NodeJS.Signals | undefined;
  const onSignal = (received: NodeJS.Signals): void => {
    if (first) endBy(received);
    first = received;
    stop.abort();
  };
  for (const signal of ENDING_SIGNALS) process.on(signal, onSignal);
  try {
    return await work(stop.signal);
  } catch (error) {
    if (!first) throw error;
    process.exitCode = statusAfter(first);
    return undefined;
  }
}

/** For work that cannot be aborted. A signal ends the process as usual, but not before its locks and drafts are gone. */
export function cleanUpOnSignals(): void {
  for (const signal of ENDING_SIGNALS) process.on(signal, endBy);
}
