import { withTimeout } from "../timeout.js";

/** Longer than a revalidation is waited for, so that a stale listing arrives in time. */
const FIRST_WAIT_MS = 3000;
const LATER_WAIT_MS = 1000;

/** How long one page waits for an upstream. A person is watching it, where an install had better wait than fail. */
export class Patience {
  #isWorn = false;

  /** Whether the upstream has failed to answer in time. */
  get isWorn(): boolean {
    return this.#isWorn;
  }

  /** Shortens the waits that follow, so that they do not add up. */
  wear(): void {
    this.#isWorn = true;
  }

  /** Throws `SERVER_UNAVAILABLE` if the answer is late. The request goes on, and so may fill the cache. */
  async wait<Answer>(answer: Promise<Answer>): Promise<Answer> {
    try {
      await withTimeout("The upstream", this.#isWorn ? LATER_WAIT_MS : FIRST_WAIT_MS, Promise.allSettled([answer]));
    } catch (silence) {
      this.wear();
      throw silence;
    }
    return answer;
  }
}
