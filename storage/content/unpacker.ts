import type { Worker } from "node:worker_threads";
import type { Integrity } from "../../bundle/integrity.js";
import { startThread } from "../../concurrency/thread.js";
import type { IntakeOptions, Received } from "./receive.js";

export interface UnpackJob {
  readonly id: number;
  /** The store's folder. */
  readonly root: string;
  readonly integrity: string;
  readonly tarball: Received;
  readonly options: IntakeOptions;
}

export interface UnpackReport {
  readonly id: number;
  readonly isStored: boolean;
}

/** Enough to keep it busy. With more, the main thread would run out of work. */
const MAX_JOBS = 12;

/**
 * A second thread that unpacks tarballs into the store. It only ever helps: whatever it has no room for, or fails at,
 * the caller does itself, and so meets the error at first hand.
 */
export class Unpacker {
  readonly #jobs = new Map<number, (isStored: boolean) => void>();
  #lastId = 0;
  #hasEnded = false;

  /** Undefined where no thread may start, as under Node's permission model. */
  static tryToStart(root: string): Unpacker | undefined {
    try {
      return new Unpacker(root, startThread("storage/content/unpacker-thread.js", {}));
    } catch {
      return undefined;
    }
  }

  private constructor(
    private readonly root: string,
    private readonly worker: Worker,
  ) {
    worker.on("message", ({ id, isStored }: UnpackReport) => {
      this.#jobs.get(id)?.(isStored);
      this.#jobs.delete(id);
    });
    // An exit follows, which hands the jobs back.
    worker.on("error", () => undefined);
    worker.on("exit", () => {
      this.#hasEnded = true;
      for (const settle of this.#jobs.values()) settle(false);
    });
  }

  /** Whether the bundle is now in the store. */
  tryToStore(integrity: Integrity, tarball: Received, options: IntakeOptions): Promise<boolean> {
    if (this.#hasEnded || this.#jobs.size >= MAX_JOBS) return Promise.resolve(false);
    const id = ++this.#lastId;
    // Names of its own, since what a failed attempt wrote stays until the caller's has ended.
    const own = { ...options, staging: `${options.staging}thread-` };
    this.worker.postMessage({
      id,
      root: this.root,
      integrity: integrity.toString(),
      tarball,
      options: own,
    } satisfies UnpackJob);
    return new Promise((resolve) => this.#jobs.set(id, resolve));
  }

  close(): void {
    void this.worker.terminate();
  }
}
