export type InitOptions = object;
export type InitReport = object;
export function init(...given: unknown[]): Promise<never> {
  throw new Error("init is not built", { cause: given });
}
