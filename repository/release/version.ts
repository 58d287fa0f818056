export function changeVersion(...given: unknown[]): Promise<never> {
  throw new Error("changeVersion is not built", { cause: given });
}
