export function sbom(...given: unknown[]): Promise<never> {
  throw new Error("sbom is not built", { cause: given });
}
