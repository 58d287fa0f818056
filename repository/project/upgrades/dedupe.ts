export type DedupeOptions = object;
export function dedupe(...given: unknown[]): Promise<never> {
  throw new Error("dedupe is not built", { cause: given });
}
