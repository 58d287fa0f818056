import { LRUCache } from "lru-cache";

/** A loaded value, which may itself be undefined. */
export interface Loaded<Value> {
  readonly value: Value;
}

interface Bounds<Value> {
  readonly maxBytes: number;
  /** About what a value takes beyond a few small fields. */
  readonly bytesOf: (value: Value) => number;
  /** Counts from when the load began. */
  readonly lifetimeMs?: number;
}

interface Store<Value> extends Pick<Map<string, Loaded<Value>>, "get" | "delete" | "clear"> {
  set(key: string, loaded: Loaded<Value>, options: { start: number }): unknown;
}

/** About what an entry takes with its key and a small value. */
const OVERHEAD_BYTES = 1024;

/**
 * Callers who ask for a key while it loads share that load. A failure is never kept.
 *
 * lru-cache's `fetch` is not used because it rejects a load that is deleted or evicted, and its callers still need it.
 */
export class PromiseCache<Value> {
  readonly #loading = new Map<string, Promise<Value>>();
  readonly #loaded: Store<Value> | undefined;

  /** `keep` says which values stay once they are loaded. */
  constructor(keep: "none" | "all" | Bounds<Value>) {
    if (keep === "all") this.#loaded = new Map();
    else if (keep !== "none") {
      const sizeCalculation = ({ value }: Loaded<Value>): number => OVERHEAD_BYTES + keep.bytesOf(value);
      this.#loaded = new LRUCache({ maxSize: keep.maxBytes, sizeCalculation, ttl: keep.lifetimeMs });
    }
  }

  get(key: string, load: () => Promise<Value>): Promise<Value> {
    const loaded = this.peek(key);
    if (loaded) return Promise.resolve(loaded.value);
    const underWay = this.#loading.get(key);
    if (underWay) return underWay;

    const start = performance.now();
    const promise = load();
    this.#loading.set(key, promise);
    const finish = (): boolean => this.#loading.get(key) === promise && this.#loading.delete(key);
    promise.then((value) => finish() && this.#loaded?.set(key, { value }, { start }), finish);
    return promise;
  }

  /** Undefined unless a load has ended and its value was kept. */
  peek(key: string): Loaded<Value> | undefined {
    return this.#loaded?.get(key);
  }

  /** A load under way goes on for those who wait for it, but nobody else joins it and its value is not kept. */
  delete(key: string): void {
    this.#loading.delete(key);
    this.#loaded?.delete(key);
  }

  clear(): void {
    this.#loading.clear();
    this.#loaded?.clear();
  }
}
