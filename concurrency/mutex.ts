/** A lock within one process. Callers get it in the order in which they asked. */
export class Mutex {
  readonly #waiting = new Set<() => void>();
  #isLocked = false;

  /** `what` names the lock in the error of a timeout. */
  constructor(private readonly what: string) {}

  /** Resolves once the caller holds the lock. Rejects at `deadline`, a time as `performance.now()` gives it. */
  acquire(deadline: number): Promise<void> {
    if (!this.#isLocked) {
      this.#isLocked = true;
      return Promise.resolve();
    }
    return new Promise((resolve, reject) => {
      const grant = (): void => {
        clearTimeout(timer);
        resolve();
      };
      const giveUp = (): void => {
        this.#waiting.delete(grant);
        reject(new Error(`Gave up waiting for ${this.what}`));
      };
      const timer = setTimeout(giveUp, Math.max(0, deadline - performance.now()));
      this.#waiting.add(grant);
    });
  }

  /** Hands the lock to the caller that has waited longest, if any. */
  release(): void {
    const [next] = this.#waiting;
    this.#isLocked = next !== undefined;
    if (!next) return;
    this.#waiting.delete(next);
    next();
  }
}
