export function licenses(...given: unknown[]): Promise<never> {
  throw new Error("licenses is not built", { cause: given });
}
