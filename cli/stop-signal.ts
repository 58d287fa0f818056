const STOP_SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** Resolves on the first signal. A second has its usual effect, and ends the process at once. */
export function stopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    const stop = (received: NodeJS.Signals): void => {
      for (const signal of STOP_SIGNALS) process.off(signal, stop);
      resolve(received);
    };
    for (const signal of STOP_SIGNALS) process.on(signal, stop);
  });
}
