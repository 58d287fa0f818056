export function audit(...given: unknown[]): Promise<never> {
  throw new Error("audit is not built", { cause: given });
}
