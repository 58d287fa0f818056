const FLUSH_DELAY_MS = 5000;

interface UnwrittenFacts {
  readonly isPending: () => boolean;
  /** Writes what is pending. If it fails, that must still be pending. */
  readonly write: () => Promise<void>;
  readonly onFailure: (error: unknown) => void;
}

/** Stores in the background what requests note in memory, so that none of them waits for the catalog. */
export class WriteBehind {
  #timer: NodeJS.Timeout | undefined;
  #flushing = Promise.resolve();
  #isClosed = false;

  constructor(private readonly facts: UnwrittenFacts) {}

  /** Flushes in a few seconds, and then again for as long as something is pending. */
  schedule(): void {
    if (this.#timer || this.#isClosed) return;
    const next = (): void => {
      this.#timer = undefined;
      if (this.facts.isPending()) this.schedule();
    };
    this.#timer = setTimeout(() => void this.flush().then(next), FLUSH_DELAY_MS).unref();
  }

  /** Never rejects: what cannot be written is kept for the next flush. */
  flush(): Promise<void> {
    const { isPending, write, onFailure } = this.facts;
    return (this.#flushing = this.#flushing.then(() => (isPending() ? write() : undefined)).catch(onFailure));
  }

  close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    return this.flush();
  }
}
