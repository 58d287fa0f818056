export function exec(...given: unknown[]): Promise<never> {
  throw new Error("exec is not built", { cause: given });
}
