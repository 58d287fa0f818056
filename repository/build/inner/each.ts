import type { InnerResult } from "../task.js";
import type { Jobs } from "./jobs.js";

export type Items<Item> = Iterable<Item> | AsyncIterable<Item>;

/** How long a task that has ended waits for a source of items, which may never give the next one. */
const SOURCE_GRACE_MS = 1000;

/** One call of `each`. It takes items only as fast as they are worked on and their results are taken. */
export class Each<Item, Result> {
  readonly #ready: InnerResult<Item, Result>[] = [];
  readonly #underWay = new Set<Promise<void>>();
  readonly #sleepers: (() => void)[] = [];
  #state: "unstarted" | "feeding" | "fed" = "unstarted";
  #stopped = false;
  #isFinishing = false;
  /** What the items and their source threw. The loop is given only the first. */
  readonly #errors = new Set<unknown>();
  #wasErrorSeen = false;

  constructor(
    private readonly items: Items<Item>,
    private readonly work: (item: Item) => Result | PromiseLike<Result>,
    private readonly jobs: Jobs,
    private readonly signal: AbortSignal,
    /** How many items may be under way on other machines, beside those that take jobs here. */
    private readonly roomElsewhere?: () => Promise<number>,
  ) {}

  get isUnstarted(): boolean {
    return this.#state === "unstarted";
  }

  /** The errors that the task has had no chance to catch. */
  get unseenErrors(): unknown[] {
    return [...this.#errors].slice(this.#wasErrorSeen ? 1 : 0);
  }

  /** Nothing starts before the first result is asked for. */
  async *results(): AsyncGenerator<InnerResult<Item, Result>, void> {
    this.#state = "feeding";
    void this.#feed();
    try {
      while (true) {
        const result = this.#ready.shift();
        if (result) {
          this.#wake();
          yield result;
        } else if (this.#errors.size > 0) this.#throwFirstError();
        else if (this.#isOver()) return;
        else await this.jobs.waitForInner(this.#until(() => this.#ready.length > 0 || this.#isOver()));
      }
    } finally {
      // A late failure is not thrown from here: `for await` would drop it if the loop's body has thrown.
      await this.#stop();
    }
  }

  /** For when the task has ended. Waits for all that may still fail. */
  async finish(): Promise<void> {
    this.#isFinishing = true;
    await this.#stop();
    if (this.#state !== "feeding") return;
    const grace = setTimeout(() => this.#endFeeding(), SOURCE_GRACE_MS);
    await this.jobs.waitForInner(this.#until(() => this.#state === "fed"));
    clearTimeout(grace);
  }

  /** Starts no more items, and waits for the items under way. */
  async #stop(): Promise<void> {
    this.#stopped = true;
    this.#wake();
    if (this.#underWay.size > 0) await this.jobs.waitForInner(Promise.all(this.#underWay));
  }

  async #feed(): Promise<void> {
    let index = 0;
    try {
      for await (const item of this.items) {
        if (this.#stopped) break;
        this.#start(item, index++);
        if (!(await this.#roomForMore())) break;
      }
    } catch (error) {
      this.#fail(error);
    }
    this.#endFeeding();
  }

  #endFeeding(): void {
    this.#state = "fed";
    this.#wake();
  }

  async #roomForMore(): Promise<boolean> {
    const limit = this.jobs.limit + (this.roomElsewhere ? await this.roomElsewhere() : 0);
    await this.#until(() => this.#stopped || (this.#underWay.size < limit && this.#ready.length <= limit));
    return !this.#stopped;
  }

  #start(item: Item, index: number): void {
    const job = this.jobs
      .runInner(() => this.#attempt(item, index), item)
      .then(() => {
        this.#underWay.delete(job);
        this.#wake();
      });
    this.#underWay.add(job);
  }

  /** A failure is noted before the slot is given back, so that no further item begins. */
  async #attempt(item: Item, index: number): Promise<void> {
    if (this.#stopped) return;
    try {
      this.signal.throwIfAborted();
      const result = await this.work(item);
      this.#ready.push({ item, index, result });
    } catch (error) {
      this.#fail(error);
    }
  }

  #fail(error: unknown): void {
    this.#errors.add(error);
    this.#stopped = true;
  }

  #throwFirstError(): never {
    // Once the task has ended, only a `next()` that it gave up on can be waiting.
    if (!this.#isFinishing) this.#wasErrorSeen = true;
    const [first] = this.#errors;
    throw first;
  }

  #isOver(): boolean {
    return this.#underWay.size === 0 && (this.#stopped || this.#state === "fed");
  }

  async #until(condition: () => boolean): Promise<void> {
    while (!condition()) await new Promise<void>((wake) => this.#sleepers.push(wake));
  }

  #wake(): void {
    for (const wake of this.#sleepers.splice(0)) wake();
  }
}
