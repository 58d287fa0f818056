import { LRUCache } from "lru-cache";

/** A value that is at hand, which may itself be undefined. */
export interface Known<Value> {
  readonly value: Value;
}

interface Entry<Value> {
  readonly promise: Promise<Value>;
  readonly known?: Known<Value>;
}

interface Bounds<Value> {
  readonly mostBytes: number;
  /** About what a value takes beyond a few small fields. */
  readonly bytesOf: (value: Value) => number;
  /** Counts from when the load began. */
  readonly lifetimeMs?: number;
}

/** About what an entry takes with its key, its promise and a small value. */
const OVERHEAD_BYTES = 1024;

/** Holds promises: requests that arrive together share one load, and `clear` also drops a load under way. */
export class PromiseCache<Value> {
  readonly #entries: LRUCache<string, Entry<Value>>;

  constructor({ mostBytes, bytesOf, lifetimeMs }: Bounds<Value>) {
    this.#entries = new LRUCache({
      maxSize: mostBytes,
      sizeCalculation: ({ known }) => OVERHEAD_BYTES + (known ? bytesOf(known.value) : 0),
      ttl: lifetimeMs,
    });
  }

  /** A failure is not remembered. */
  get(key: string, load: () => Promise<Value>): Promise<Value> {
    const held = this.#entries.get(key);
    if (held) return held.promise;
    const promise = load();
    this.#entries.set(key, { promise });
    const isHeld = (): boolean => this.#entries.peek(key)?.promise === promise;
    promise.then(
      (value) => isHeld() && this.#entries.set(key, { promise, known: { value } }, { noUpdateTTL: true }),
      () => isHeld() && this.#entries.delete(key),
    );
    return promise;
  }

  /** Undefined unless a load has ended. */
  peek(key: string): Known<Value> | undefined {
    return this.#entries.get(key)?.known;
  }

  delete(key: string): void {
    this.#entries.delete(key);
  }

  clear(): void {
    this.#entries.clear();
  }
}
