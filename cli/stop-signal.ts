import { constants } from "node:os";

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

/** Aborts the work on the first signal. There is then no result, and the exit status is 128 + the signal's number. */
export async function untilStopped<Result>(
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result | undefined> {
  const stop = new AbortController();
  const stopped = stopSignal();
  void stopped.then(() => stop.abort());
  try {
    return await work(stop.signal);
  } catch (error) {
    if (!stop.signal.aborted) throw error;
    process.exitCode = 128 + constants.signals[await stopped];
    return undefined;
  }
}
