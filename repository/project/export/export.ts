export function exportLock(...given: unknown[]): Promise<never> {
  throw new Error("exportLock is not built", { cause: given });
}
