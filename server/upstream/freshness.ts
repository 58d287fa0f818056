/** How long a client waits for the upstream before it is given what is cached. */
export const MAX_REVALIDATION_WAIT_MS = 2000;

/** Whether what was checked at that time is still fresh. It is not if the clock has been set back. */
export function isWithin(checkedAt: number, ttlMs: number): boolean {
  const age = Date.now() - checkedAt;
  return age >= 0 && age < ttlMs;
}
