export function outdated(...given: unknown[]): Promise<never> {
  throw new Error("outdated is not built", { cause: given });
}
