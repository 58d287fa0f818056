import { PromiseCache } from "../../concurrency/promise-cache.js";

/**
 * A `PromiseCache` that keeps failures too, for use within one build. A broken bundle or module is then tried only
 * once, and all tasks that need it fail with the same error, which is reported once.
 */
export class OutcomeCache<Value> {
  readonly #outcomes = new PromiseCache<[PromiseSettledResult<Value>]>("all");

  async get(key: string, load: () => Promise<Value>): Promise<Value> {
    const [outcome] = await this.#outcomes.get(key, () => Promise.allSettled([load()]));
    if (outcome.status === "rejected") throw outcome.reason;
    return outcome.value;
  }
}
