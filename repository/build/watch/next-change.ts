import { existsSync, type FSWatcher, watch } from "node:fs";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { firstChange, type Sightings } from "./sightings.js";

/** An editor's save, or a checkout, is several steps. */
const SETTLE_MS = 50;
const SHORTEST_POLL_MS = 1000;
/** Polling takes at most one part in this many of the time. */
const POLL_THRIFT = 50;

/**
 * Waits until the disk differs from what a build saw, and gives a path that does, or undefined once aborted.
 * The system's events only say when to look. A slow poll finds what they miss, as behind a link or on a network drive.
 */
export async function nextChange(sightings: Sightings, signal?: AbortSignal): Promise<string | undefined> {
  const folders = new Set([...sightings.folders.keys(), ...[...sightings.files.keys()].map(dirname)]);
  while (!signal?.aborted) {
    const woken = new AbortController();
    const wake = (): void => woken.abort();
    // Made anew each time, as a watcher stays with a folder that has been removed or renamed.
    const watchers = [...new Set([...folders].map(nearestExisting))].flatMap((folder) => tryToWatch(folder, wake));
    signal?.addEventListener("abort", wake);
    const startedAt = performance.now();
    const changed = firstChange(sightings);
    if (changed === undefined) {
      const pause = Math.max(SHORTEST_POLL_MS, (performance.now() - startedAt) * POLL_THRIFT);
      await sleep(pause, undefined, { signal: woken.signal }).catch(() => undefined);
    }
    signal?.removeEventListener("abort", wake);
    for (const watcher of watchers) watcher.close();
    if (changed !== undefined) return changed;
    await sleep(SETTLE_MS);
  }
  return undefined;
}

function nearestExisting(folder: string): string {
  return existsSync(folder) || dirname(folder) === folder ? folder : nearestExisting(dirname(folder));
}

/** The folder may be gone by now, or the system out of watchers. Then the poll has to do. */
function tryToWatch(folder: string, wake: () => void): FSWatcher[] {
  try {
    return [watch(folder, wake).on("error", wake)];
  } catch {
    return [];
  }
}
