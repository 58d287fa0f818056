// A task declares what an outside tool has read only after the tool has succeeded, and a build that crashes reports
// nothing. So the cause of a failure may be in any file, and all of them are watched.
import { statSync } from "node:fs";
import { basename, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { DEBOUNCE_MS } from "./next-change.js";
import { type DiskSnapshot, observerFor, OVERWRITTEN, signaturesOf } from "./snapshot.js";

const MAX_PATHS = 100_000;

export class FailureWatch {
  #startedAt = Date.now();
  /** The files that were watched before this build, as they were when it started. */
  #before: DiskSnapshot["files"] = new Map();
  /** The files that changed while a build failed. Its tools may write them each time, as they do a log. */
  readonly #suspects = new Set<string>();

  /** Call this before a build, with the last one's snapshot and the path that has changed in it. */
  restart({ files }: DiskSnapshot, changed: string): void {
    if (files.get(changed) !== OVERWRITTEN) this.#suspects.delete(changed);
    this.#startedAt = Date.now();
    this.#before = signaturesOf(files.keys());
  }

  /** Adds all other files to the snapshot of a failed build. They are looked at before `report` tells of the failure. */
  async widen(snapshot: DiskSnapshot, report: () => void): Promise<void> {
    const logs: string[] = [];
    for (const [path, signature] of signaturesOf([...this.#before.keys(), ...listRoots(snapshot)])) {
      if (snapshot.files.has(path)) continue;
      snapshot.files.set(path, signature);
      const change = this.#changeDuringBuild(path, signature);
      if (!change) continue;
      // Nothing tells an edit from a tool's write. So an older file gets one more build, but only once.
      if (change === "edited" && !this.#suspects.has(path)) snapshot.files.set(path, OVERWRITTEN);
      else logs.push(path);
      this.#suspects.add(path);
    }
    report();
    // The report may be on its way to one of the logs.
    await sleep(DEBOUNCE_MS);
    for (const [path, signature] of signaturesOf(logs)) snapshot.files.set(path, signature);
  }

  #changeDuringBuild(path: string, signature: string): "made" | "edited" | undefined {
    if (this.#before.has(path)) return this.#before.get(path) === signature ? undefined : "edited";
    try {
      const { ctimeMs, birthtimeMs } = statSync(path);
      if (Math.floor(ctimeMs) <= this.#startedAt) return undefined;
      return birthtimeMs > this.#startedAt ? "made" : "edited";
    } catch {
      return undefined;
    }
  }
}

/** Lists the folders of the snapshot's roots into it, and returns their files, nearest first. */
function listRoots(snapshot: DiskSnapshot): string[] {
  const observer = observerFor(snapshot);
  const files: string[] = [];
  const folders = new Set(snapshot.roots);
  for (const folder of folders) {
    if (files.length + folders.size > MAX_PATHS) break;
    observer.listing(folder);
    for (const entry of snapshot.folders.get(folder) ?? []) {
      // The top of `node_modules` shows that a missing tool has been installed.
      if (entry === ".git/" || (basename(folder) === "node_modules" && entry !== ".bin/")) continue;
      if (entry.endsWith("/")) folders.add(join(folder, entry.slice(0, -1)));
      else files.push(join(folder, entry));
    }
  }
  return files;
}
