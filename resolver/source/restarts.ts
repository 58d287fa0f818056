// The search reads candidates without waiting. When it meets one that is only promised, it is given up, and starts again
// once that has arrived. It takes the same steps each time, so the outcome is that of a source which never made it wait.
import { codeOf } from "../../bundle/errors.js";
import type { Budget } from "../model/budget.js";
import type { DependencyResolutionLogger } from "../model/logger.js";
import { CandidatePending, type SearchSource } from "../model/source.js";

/** First choices are fetched ahead, so only stepping back costs a restart. After so many, whole ranges are fetched. */
const MAX_SPARING_RESTARTS = 32;

export interface SearchRun {
  readonly logger: DependencyResolutionLogger | undefined;
  /** Whether to fetch every version that a dependency allows, and not only its first choice. */
  readonly fetchesRanges: boolean;
}

export async function withRestarts<Result>(
  search: (run: SearchRun) => Promise<Result>,
  source: SearchSource,
  budget: Budget,
  logger: DependencyResolutionLogger | undefined,
): Promise<Result> {
  const events = logger && new HeldEvents(logger, source);
  try {
    for (let restarts = 0; ; restarts++) {
      try {
        return await search({ logger: events?.startRun(), fetchesRanges: restarts > MAX_SPARING_RESTARTS });
      } catch (error) {
        if (restarts > 0 && codeOf(error) === "RESOLUTION_LIMIT") events?.dropRun();
        if (!(error instanceof CandidatePending)) throw error;
        await budget.wait(error.arrival);
        budget.limitSteps(Infinity);
      }
    }
  } finally {
    events?.release();
  }
}

/** Lets a logger hear one search, however often it starts. From the first promise on, events are held until the end. */
class HeldEvents {
  /** How many events were passed on at once. Each later run begins with the same ones. */
  #heard = 0;
  #held: (() => void)[] = [];
  #heldBefore: (() => void)[] = [];

  constructor(
    private readonly logger: DependencyResolutionLogger,
    private readonly source: SearchSource,
  ) {}

  startRun(): DependencyResolutionLogger {
    [this.#heldBefore, this.#held] = [this.#held, []];
    let toSkip = this.#heard;
    const pass = (tell: () => void): void => {
      if (!this.source.isAsync) {
        this.#heard++;
        tell();
      } else if (toSkip-- <= 0) this.#held.push(tell);
    };
    const get = (_: object, event: PropertyKey): unknown => {
      const listener: unknown = Reflect.get(this.logger, event);
      if (typeof listener !== "function") return listener;
      return (...values: unknown[]) => pass(() => void Reflect.apply(listener, this.logger, values));
    };
    return new Proxy({}, { get });
  }

  /** A run that was cut short may not have come as far as what was heard, so its exits would not match. */
  dropRun(): void {
    this.#held = this.#heldBefore;
  }

  release(): void {
    for (const tell of this.#held) tell();
  }
}
