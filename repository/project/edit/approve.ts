export type ApprovalReport = object;
export type SkippedScripts = object;
export function listSkippedScripts(...given: unknown[]): Promise<never> {
  throw new Error("listSkippedScripts is not built", { cause: given });
}
export function approve(...given: unknown[]): Promise<never> {
  throw new Error("approve is not built", { cause: given });
}
