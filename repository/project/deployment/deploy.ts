export function deploy(...given: unknown[]): Promise<never> {
  throw new Error("deploy is not built", { cause: given });
}
