import { LRUCache } from "lru-cache";

/** A value that is at hand, which may itself be undefined. */
export interface Known<Value> {
  readonly value: Value;
}

interface Entry<Value> {
  readonly promise: Promise<Value>;
  known?: Known<Value>;
}

/** Holds promises: requests that arrive together share one load, and `clear` also drops a load under way. */
export class PromiseCache<Value> {
  readonly #entries: LRUCache<string, Entry<Value>>;

  constructor(bounds: { readonly max: number; readonly ttl?: number }) {
    this.#entries = new LRUCache(bounds);
  }

  /** A failure is not remembered. */
  get(key: string, load: () => Promise<Value>): Promise<Value> {
    const held = this.#entries.get(key);
    if (held) return held.promise;
    const entry: Entry<Value> = { promise: load() };
    this.#entries.set(key, entry);
    entry.promise.then(
      (value) => (entry.known = { value }),
      () => this.delete(key),
    );
    return entry.promise;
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
