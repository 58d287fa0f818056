import type { RunOptions } from "./options.js";
export type DlxOptions = RunOptions;
export function dlx(...given: unknown[]): Promise<never> {
  throw new Error("dlx is not built", { cause: given });
}
