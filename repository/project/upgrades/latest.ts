export function updateToLatest(...given: unknown[]): Promise<never> {
  throw new Error("updateToLatest is not built", { cause: given });
}
