export function why(...given: unknown[]): Promise<never> {
  throw new Error("why is not built", { cause: given });
}
