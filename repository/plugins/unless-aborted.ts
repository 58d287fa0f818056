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
