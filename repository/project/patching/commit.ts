export function commitPatch(...given: unknown[]): Promise<never> {
  throw new Error("commitPatch is not built", { cause: given });
}
