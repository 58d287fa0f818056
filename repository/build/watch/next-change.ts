import { existsSync, type FSWatcher, watch } from "node:fs";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type DiskSnapshot, firstChange } from "./snapshot.js";

/** The pause after an event, since an editor's save or a checkout takes several steps. */
export const DEBOUNCE_MS = 50;
const MIN_POLL_MS = 1000;
/** The pause between polls is this many times as long as a poll took. */
const POLL_PAUSE_FACTOR = 50;

/**
 * Waits until the disk differs from the snapshot, and returns a changed path, or undefined once aborted. File system
 * events only trigger a comparison. A slow poll finds what they miss, as behind a link or on a network drive.
 */
export async function nextChange(snapshot: DiskSnapshot, signal?: AbortSignal): Promise<string | undefined> {
  const folders = new Set([...snapshot.folders.keys(), ...[...snapshot.files.keys()].map(dirname)]);
  while (!signal?.aborted) {
    const woken = new AbortController();
    const wake = (): void => woken.abort();
    // Created anew each time, as a watcher stays attached to a folder that has been removed or renamed.
    const watchers = [...new Set([...folders].map(nearestExisting))].flatMap((folder) => tryToWatch(folder, wake));
    signal?.addEventListener("abort", wake);
    const startedAt = performance.now();
    const changed = firstChange(snapshot);
    if (changed === undefined) {
      const pause = Math.max(MIN_POLL_MS, (performance.now() - startedAt) * POLL_PAUSE_FACTOR);
      await sleep(pause, undefined, { signal: woken.signal }).catch(() => undefined);
    }
    signal?.removeEventListener("abort", wake);
    for (const watcher of watchers) watcher.close();
    if (changed !== undefined) return changed;
    await sleep(DEBOUNCE_MS);
  }
  return undefined;
}

function nearestExisting(folder: string): string {
  return existsSync(folder) || dirname(folder) === folder ? folder : nearestExisting(dirname(folder));
}

/** The folder may be gone by now, or the system out of watchers. Polling then finds the change. */
function tryToWatch(folder: string, wake: () => void): FSWatcher[] {
  try {
    return [watch(folder, wake).on("error", wake)];
  } catch {
    return [];
  }
}
