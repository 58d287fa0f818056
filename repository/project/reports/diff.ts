export function diffLock(...given: unknown[]): Promise<never> {
  throw new Error("diffLock is not built", { cause: given });
}
