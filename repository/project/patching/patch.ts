export function patch(...given: unknown[]): Promise<never> {
  throw new Error("patch is not built", { cause: given });
}
