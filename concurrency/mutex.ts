/** Lets callers use something one at a time, in the order in which they asked. */
export class Mutex {
  readonly #waiting = new Set<() => void>();
  #isTaken = false;

  /** `what` completes "Gave up waiting for". */
  constructor(private readonly what: string) {}

  /** Resolves when it is the caller's turn, and rejects at `deadline`, which is on the monotonic clock. */
  take(deadline: number): Promise<void> {
    if (!this.#isTaken) {
      this.#isTaken = true;
      return Promise.resolve();
    }
    return new Promise((resolve, reject) => {
      const begin = (): void => {
        clearTimeout(timer);
        resolve();
      };
      const giveUp = (): void => {
        this.#waiting.delete(begin);
        reject(new Error(`Gave up waiting for ${this.what}`));
      };
      const timer = setTimeout(giveUp, Math.max(0, deadline - performance.now()));
      this.#waiting.add(begin);
    });
  }

  /** Ends the caller's turn. */
  pass(): void {
    const [next] = this.#waiting;
    this.#isTaken = next !== undefined;
    if (!next) return;
    this.#waiting.delete(next);
    next();
  }
}
