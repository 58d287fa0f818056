export function publishMembers(...given: unknown[]): Promise<never> {
  throw new Error("publishMembers is not built", { cause: given });
}
