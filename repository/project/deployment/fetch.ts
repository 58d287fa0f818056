export function fetchLocked(...given: unknown[]): Promise<never> {
  throw new Error("fetchLocked is not built", { cause: given });
}
