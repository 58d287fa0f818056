import { existsSync, type FSWatcher, statSync, watch } from "node:fs";
import { basename, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { foldersUpFrom } from "../../../configuration/file.js";
import { type DiskSnapshot, firstChange, hasChangedAt } from "./snapshot.js";

/** The pause after an event, since an editor's save or a checkout takes several steps. */
export const DEBOUNCE_MS = 50;
const MIN_POLL_MS = 1000;
/** The pause between polls is this many times as long as a poll took. */
const POLL_PAUSE_FACTOR = 50;

/**
 * Waits until the disk differs from the snapshot, and returns a changed path, or undefined once aborted. A file system
 * event causes a look at its path alone. A slow poll finds what events miss, as behind a link or on a network drive.
 */
export async function nextChange(snapshot: DiskSnapshot, signal?: AbortSignal): Promise<string | undefined> {
  const folders = new Set([...snapshot.folders.keys(), ...[...snapshot.files.keys()].map(dirname)]);
  while (!signal?.aborted) {
    const startedAt = performance.now();
    // Created anew each time, as a watcher stays attached to a folder that has been removed or renamed.
    const events = new FolderEvents(folders);
    try {
      const polled = firstChange(snapshot);
      if (polled !== undefined) return polled;
      const pollAt = performance.now() + Math.max(MIN_POLL_MS, (performance.now() - startedAt) * POLL_PAUSE_FACTOR);
      for (let paths; (paths = await events.next(pollAt, signal));) {
        if (paths.some((path) => hasChangedAt(snapshot, path) || events.isReplaced(path))) break;
      }
    } finally {
      events.close();
    }
  }
  return undefined;
}

/** The paths that the system announces in some folders, or in the nearest above them that exist. */
class FolderEvents {
  /** The folders and all above them, as they were when the watchers started. */
  readonly #identities = new Map<string, string>();
  readonly #watchers: FSWatcher[];
  readonly #paths = new Set<string>();
  #wake: (() => void) | undefined;

  constructor(folders: ReadonlySet<string>) {
    for (const folder of new Set([...folders].flatMap(foldersUpFrom))) this.#identities.set(folder, identityOf(folder));
    this.#watchers = [...new Set([...folders].map(nearestExisting))].flatMap((folder) => this.#tryToWatch(folder));
  }

  /** The paths of the next events. Undefined once the deadline has passed, or the signal is aborted. */
  async next(deadline: number, signal: AbortSignal | undefined): Promise<string[] | undefined> {
    if (this.#paths.size === 0 && !signal?.aborted) {
      const woken = new AbortController();
      const wake = (this.#wake = (): void => woken.abort());
      signal?.addEventListener("abort", wake);
      const pause = Math.max(0, deadline - performance.now());
      await sleep(pause, undefined, { signal: woken.signal }).catch(() => undefined);
      signal?.removeEventListener("abort", wake);
    }
    if (this.#paths.size === 0) return undefined;
    await sleep(DEBOUNCE_MS);
    if (signal?.aborted || performance.now() >= deadline) return undefined;
    const paths = [...this.#paths];
    this.#paths.clear();
    return paths;
  }

  /** Whether one of the folders has come, gone or been swapped. Anything in it may then differ, with no event. */
  isReplaced(path: string): boolean {
    return this.#identities.has(path) && this.#identities.get(path) !== identityOf(path);
  }

  close(): void {
    for (const watcher of this.#watchers) watcher.close();
  }

  /** The folder may be gone by now, or the system out of watchers. Polling then finds the change. */
  #tryToWatch(folder: string): FSWatcher[] {
    const note = (name: string | null): void => {
      if (name !== null) this.#paths.add(join(folder, name));
      // An event of the folder itself carries its own name.
      if (name === null || name === basename(folder)) this.#paths.add(folder);
      this.#wake?.();
    };
    try {
      return [watch(folder, (_, name) => note(name)).on("error", () => note(null))];
    } catch {
      return [];
    }
  }
}

function identityOf(folder: string): string {
  try {
    const stats = statSync(folder);
    // A new folder may get the inode of the one that it replaces.
    return stats.isDirectory() ? `${stats.ino} ${stats.birthtimeMs}` : "";
  } catch {
    return "";
  }
}

function nearestExisting(folder: string): string {
  return existsSync(folder) || dirname(folder) === folder ? folder : nearestExisting(dirname(folder));
}
