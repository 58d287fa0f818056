/** What a host's function gives, without waiting for it once the signal aborts. */
export async function unlessAborted(work: () => unknown, signal: AbortSignal): Promise<unknown> {
  signal.throwIfAborted();
  let giveUp = (): void => undefined;
  const aborted = new Promise<void>((resolve) => (giveUp = resolve));
  signal.addEventListener("abort", giveUp);
  try {
    const result: unknown = await Promise.race([work(), aborted]);
    signal.throwIfAborted();
    return result;
  } finally {
    signal.removeEventListener("abort", giveUp);
  }
}

/**
 * Gives `work` a signal that follows these until it ends. With `AbortSignal.any`, a signal that lives as long as the host
 * would keep a trace of each signal that was ever derived from it.
 */
export async function withOwnSignal<Result>(
  sources: readonly AbortSignal[],
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  for (const source of sources) source.throwIfAborted();
  const own = new AbortController();
  const follow = (): void => own.abort(sources.find(({ aborted }) => aborted)?.reason);
  for (const source of sources) source.addEventListener("abort", follow);
  try {
    return await work(own.signal);
  } finally {
    for (const source of sources) source.removeEventListener("abort", follow);
  }
}
