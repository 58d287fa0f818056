import { RookeryError } from "../../bundle/errors.js";
import { withTimeout } from "../timeout.js";
import type { Upstream } from "../upstream/upstream.js";

/** Longer than the wait for a revalidation, so that the stale listing which follows that is still in time. */
const FIRST_WAIT_MS = 3000;
const LATER_WAIT_MS = 1000;

/** Why an answer is late: what the reader is told, and what they can do. */
export interface Lateness {
  readonly cause: string;
  readonly advice: string;
}

const SLOW: Lateness = { cause: "The upstream is still sending", advice: "Reload this page in a moment" };
const SILENT: Lateness = { cause: "The upstream does not answer", advice: "Try again later" };

export function latenessOf({ isSending }: Upstream): Lateness {
  return isSending ? SLOW : SILENT;
}

/** How long one page waits for an upstream. An install had better wait than fail, but a person will not. */
export class Patience {
  #lateness: Lateness | undefined;

  /** Undefined while every answer has come in time. */
  get lateness(): Lateness | undefined {
    return this.#lateness;
  }

  /** Shortens the waits that follow, so that they do not add up. */
  noteLate(upstream: Upstream): Lateness {
    return (this.#lateness = latenessOf(upstream));
  }

  /** Throws `SERVER_UNAVAILABLE` if the answer is late. The request goes on, and so may fill the cache. */
  async wait<Answer>(upstream: Upstream, answer: Promise<Answer>): Promise<Answer> {
    try {
      await withTimeout("The upstream", this.#lateness ? LATER_WAIT_MS : FIRST_WAIT_MS, Promise.allSettled([answer]));
    } catch (timeout) {
      const { cause, advice } = this.noteLate(upstream);
      throw new RookeryError("SERVER_UNAVAILABLE", `${cause}. ${advice}`, { cause: timeout });
    }
    return answer;
  }
}
