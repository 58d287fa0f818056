export function listScripts(...given: unknown[]): Promise<never> {
  throw new Error("listScripts is not built", { cause: given });
}
export function runScript(...given: unknown[]): Promise<never> {
  throw new Error("runScript is not built", { cause: given });
}
