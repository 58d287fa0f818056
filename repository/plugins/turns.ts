import { AsyncLocalStorage } from "node:async_hooks";
import { RookeryError } from "../../bundle/errors.js";
import { unlessAborted, withOwnSignal } from "./aborting.js";
import type { SetContext } from "./context.js";

type SetWork<Result> = (context: SetContext) => Promise<Result>;

/** Runs the changes and refreshes of one set one at a time, each until the set closes or its own signal aborts. */
export class SetTurns {
  /** The end of the last that was asked for. It never rejects. */
  ended: Promise<unknown> = Promise.resolve();
  /** Set within a check, where a change would wait for the very change that waits for the check. */
  #checking: AsyncLocalStorage<true> | undefined;

  constructor(
    private readonly context: SetContext,
    private readonly set: { readonly isCandidate: boolean },
  ) {}

  take<Result>(given: AbortSignal | undefined, work: SetWork<Result>): Promise<Result> {
    if (this.set.isCandidate || this.#checking?.getStore()) {
      return Promise.reject(new RookeryError("CONFLICT", "A check cannot change the set that it tries"));
    }
    const sources = this.#signalsWith(given);
    const turn = this.ended.then(() => withOwnSignal(sources, (signal) => work(this.#contextWith(signal))));
    this.ended = turn.catch(() => undefined);
    return turn;
  }

  /** For work that changes nothing, and so needs no turn. */
  async query<Result>(given: AbortSignal | undefined, work: SetWork<Result>): Promise<Result> {
    const signal = AbortSignal.any(this.#signalsWith(given));
    return (await unlessAborted(() => work(this.#contextWith(signal)), signal)) as Result;
  }

  /** Calls the host's check, and refuses any turn that it asks for. */
  async whileChecking(check: () => unknown, signal: AbortSignal): Promise<unknown> {
    const checking = (this.#checking = new AsyncLocalStorage());
    try {
      return await unlessAborted(() => checking.run(true, check), signal);
    } finally {
      // While it is enabled, every promise of the host costs more.
      checking.disable();
    }
  }

  #signalsWith(given: AbortSignal | undefined): AbortSignal[] {
    return [this.context.options.signal, given ?? []].flat();
  }

  #contextWith(signal: AbortSignal): SetContext {
    return { ...this.context, options: { ...this.context.options, signal } };
  }
}
