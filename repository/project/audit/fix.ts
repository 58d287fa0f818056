export function fixAudit(...given: unknown[]): Promise<never> {
  throw new Error("fixAudit is not built", { cause: given });
}
