// A lock between processes, also on different machines. A contender creates a lock file under a name of its own, and
// then looks for other lock files. So of two contenders at least one sees the other, and backs off.
import { lstatSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { asFileFailure, RookeryError } from "../bundle/errors.js";
import { FILE_LOCK_SUFFIX } from "../bundle/working-files.js";
import { cleanUpAtExit } from "./clean-up.js";
import { startHeartbeat, type startHeartbeatThread, touch } from "./heartbeat.js";
import { ownedName, ownedPathsIn, ownerOf, processIdOf } from "./owned-files.js";
import { removeFile } from "./portable-files.js";

const POLL_MS = 50;
/** A shorter wait is not worth a message. */
const QUIET_MS = 500;
/**
 * A holder's death cannot be seen from another machine or container, nor once its process id is reused. So a lock also
 * expires after this long without a heartbeat. The price is that a holder which is suspended for as long loses it too.
 */
const STALE_MS = 120_000;

export interface WaitOptions {
  /** Ends the wait. */
  readonly signal?: AbortSignal | undefined;
  /** Hears once of each holder that is waited for. */
  readonly onWait?: ((message: string) => void) | undefined;
}

export interface HeldLock {
  /** Throws `LostLockError` unless the lock is still this holder's. Call it before each write that the lock guards. */
  readonly confirm: () => void;
}

export class LostLockError extends RookeryError {
  constructor(folder: string) {
    super("CONFLICT", `This process has lost its file lock on ${folder}, so it writes no more there`, {
      hint: "Another process takes the lock from one that is suspended for two minutes. Run the command again.",
    });
  }
}

/** Locks a project or its build state. The lock file is in that folder, as two containers may share no other. */
export function withFileLock<Result>(
  folder: string,
  work: (held: HeldLock) => Promise<Result> | Result,
  options?: WaitOptions,
): Promise<Result> {
  return new FileLock(folder, FILE_LOCK_SUFFIX, `write to the project ${folder}`).run(work, options);
}

/** Removes the lock files that a child process, which has been killed, has in a project or its build state. */
export function removeFileLocksOf(processId: number | undefined, folder: string): void {
  for (const path of ownedPathsIn(folder)) {
    const isTheirs = processIdOf(path) === processId && ownerOf(path) !== "remote";
    if (isTheirs && path.endsWith(FILE_LOCK_SUFFIX)) removeFile(path);
  }
}

export class FileLock {
  /** The lock file of the last holder that a listener was told of. */
  #announced: string | undefined;

  constructor(
    private readonly folder: string,
    /** Tells the lock files from other files that processes own in the folder. */
    private readonly suffix: string,
    /** Completes "Cannot …" if the lock file cannot be written. */
    private readonly purpose: string,
    private readonly heartbeat: typeof startHeartbeat | typeof startHeartbeatThread = startHeartbeat,
  ) {}

  /** Waits for the lock, and holds it while `work` runs. The folder must exist. */
  async run<Result>(work: (held: HeldLock) => Promise<Result> | Result, options: WaitOptions = {}): Promise<Result> {
    const ownFile = join(this.folder, ownedName() + this.suffix);
    const confirm = (): void => this.#confirm(ownFile);
    await this.#waitWhile(() => this.#tryToLock(ownFile), options);
    const cancelCleanUp = cleanUpAtExit(() => removeFile(ownFile));
    let stopHeartbeat: (() => void) | undefined;
    try {
      stopHeartbeat = await this.heartbeat(ownFile);
      return await work({ confirm });
    } catch (error) {
      // The next holder clears away this one's work, which then fails in ways that would only mislead.
      if (!options.signal?.aborted) confirm();
      throw error;
    } finally {
      stopHeartbeat?.();
      cancelCleanUp();
      removeFile(ownFile);
    }
  }

  /** Waits until nobody holds the lock, without taking it. This writes nothing. */
  waitUntilFree(options: WaitOptions = {}): Promise<void> {
    return this.#waitWhile(() => this.#lockFiles().find(isHeld), options);
  }

  /** `obstacle` gives the lock file that is in the way, if any. */
  async #waitWhile(obstacle: () => string | undefined, { signal, onWait }: WaitOptions): Promise<void> {
    let since: number | undefined;
    for (let file = obstacle(); file !== undefined; file = obstacle()) {
      since ??= performance.now();
      if (onWait && file !== this.#announced && performance.now() - since >= QUIET_MS) {
        this.#announced = file;
        onWait(describeWait(file));
      }
      // The jitter keeps two contenders that both backed off from colliding again.
      await sleep(POLL_MS * (0.5 + Math.random()));
      signal?.throwIfAborted();
    }
  }

  /** Takes the lock, or else returns the lock file that is in the way. */
  #tryToLock(ownFile: string): string | undefined {
    try {
      for (const file of this.#lockFiles()) {
        if (isHeld(file)) return file;
        removeFile(file);
      }
      writeFileSync(ownFile, "");
      const rival = this.#lockFiles().find((file) => file !== ownFile);
      if (rival !== undefined) removeFile(ownFile);
      return rival;
    } catch (error) {
      throw asFileFailure(error, this.purpose);
    }
  }

  /** A contender removes a stale lock file before it goes on, so the lock is held for as long as the file is there. */
  #confirm(ownFile: string): void {
    const status = lstatSync(ownFile, { throwIfNoEntry: false });
    if (!status) throw new LostLockError(this.folder);
    // After a suspension the heartbeat is overdue, and may have to wait for the work that follows.
    if (Date.now() - status.mtimeMs > STALE_MS / 2) touch(ownFile);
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

function describeWait(lockFile: string): string {
  const where = ownerOf(lockFile) === "remote" ? " of another machine or container" : "";
  return `waiting for process ${processIdOf(lockFile)}${where}, which holds ${lockFile}`;
}
