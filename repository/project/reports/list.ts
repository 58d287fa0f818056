export function list(...given: unknown[]): Promise<never> {
  throw new Error("list is not built", { cause: given });
}
