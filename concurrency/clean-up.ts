// Removes file locks and drafts when the process ends in the middle of its work, so that no `finally` runs.

/** The signals by which a user, a supervisor or a closed terminal ends a command. */
export const ENDING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

const pending = new Set<() => void>();

/** Calls `cleanUp` if the process exits, unless the returned function is called first. */
export function cleanUpAtExit(cleanUp: () => void): () => void {
  if (pending.size === 0) process.on("exit", cleanUpAll);
  pending.add(cleanUp);
  return () => {
    pending.delete(cleanUp);
    if (pending.size === 0) process.off("exit", cleanUpAll);
  };
}

/** Cleans up, and ends the process as the signal would have. Only a command may call this: a program owns its signals. */
export function endBy(signal: NodeJS.Signals): void {
  cleanUpAll();
  process.removeAllListeners(signal);
  // Windows has no such ending, and the first process of a container is immune to it.
  if (process.platform !== "win32") process.kill(process.pid, signal);
  process.exit(statusAfter(signal));
}

/** The exit status that a shell reports for a program that this signal ended. */
export function statusAfter(signal: NodeJS.Signals): number {
  return 128 + process.getBuiltinModule("node:os").constants.signals[signal];
}

function cleanUpAll(): void {
  // The last first, so that a file lock outlasts the drafts that it guards.
  for (const cleanUp of [...pending].reverse()) {
    try {
      cleanUp();
    } catch {
      // What is left has a dead owner, so it blocks nobody.
    }
  }
  pending.clear();
}
