// A lock between processes, also on different machines. A contender creates a lock file under a name of its own, and
// then looks for other lock files. So of two contenders at least one sees the other, and backs off.
import { lstatSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { asFileFailure } from "../bundle/errors.js";
import { startHeartbeat, type startHeartbeatThread } from "./heartbeat.js";
import { ownedName, ownedPathsIn, ownerOf } from "./owned-files.js";
import { removeFile } from "./portable-files.js";

/** Released versions look for this suffix. With another, two versions would no longer exclude each other. */
const PROJECT_LOCK_SUFFIX = ".rookery-turn";
const POLL_MS = 50;
/**
 * A holder's death cannot be seen from another machine or container, nor once its process id is reused. So a lock also
 * expires after this long without a heartbeat. The price is that a holder which is suspended for as long loses it too.
 */
const STALE_MS = 120_000;

/** Locks a project or its build state. The lock file is in that folder, as two containers may share no other. */
export function withFileLock<Result>(
  folder: string,
  work: () => Promise<Result> | Result,
  signal?: AbortSignal,
): Promise<Result> {
  return new FileLock(folder, PROJECT_LOCK_SUFFIX, `write to the project ${folder}`).run(work, signal);
}

export class FileLock {
  constructor(
    private readonly folder: string,
    /** Tells the lock files from other files that processes own in the folder. */
    private readonly suffix: string,
    /** Completes "Cannot …" if the lock file cannot be written. */
    private readonly purpose: string,
    private readonly heartbeat: typeof startHeartbeat | typeof startHeartbeatThread = startHeartbeat,
  ) {}

  /** Waits for the lock, and holds it while `work` runs. The folder must exist. */
  async run<Result>(work: () => Promise<Result> | Result, signal?: AbortSignal): Promise<Result> {
    const ownFile = join(this.folder, ownedName() + this.suffix);
    let stopHeartbeat: (() => void) | undefined;
    try {
      while (!this.#tryToLock(ownFile)) {
        // The jitter keeps two contenders that both backed off from colliding again.
        await sleep(POLL_MS * (0.5 + Math.random()));
        signal?.throwIfAborted();
      }
      stopHeartbeat = await this.heartbeat(ownFile);
      return await work();
    } finally {
      stopHeartbeat?.();
      removeFile(ownFile);
    }
  }

  /** Waits until nobody holds the lock, without taking it. This writes nothing. */
  async waitUntilFree(): Promise<void> {
    while (this.#lockFiles().some(isHeld)) await sleep(POLL_MS);
  }

  #tryToLock(ownFile: string): boolean {
    try {
      for (const file of this.#lockFiles()) {
        if (isHeld(file)) return false;
        removeFile(file);
      }
      writeFileSync(ownFile, "");
      if (this.#lockFiles().every((file) => file === ownFile)) return true;
      removeFile(ownFile);
      return false;
    } catch (error) {
      throw asFileFailure(error, this.purpose);
    }
  }

  #lockFiles(): string[] {
    return ownedPathsIn(this.folder).filter((path) => path.endsWith(this.suffix));
  }
}

function isHeld(lockFile: string): boolean {
  const lastHeartbeat = lstatSync(lockFile, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  // A heartbeat far in the future, from before the clock was set back, is stale too.
  return ownerOf(lockFile) !== "dead" && Math.abs(Date.now() - lastHeartbeat) <= STALE_MS;
}
