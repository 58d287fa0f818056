import { lendRookeryTo } from "./lending.js";

/** What Node lacks to load a module and its imports. It is plain data, as a worker thread needs it too. */
export interface LoadNeeds {
  /** The modules, and the folders of installed packages, that need the running Rookery. */
  readonly borrowers: readonly string[];
  /** All the modules if any of them is TypeScript, and otherwise none. */
  readonly withTypeScript: readonly string[];
}

export async function meetLoadNeeds({ borrowers, withTypeScript }: LoadNeeds): Promise<void> {
  lendRookeryTo(borrowers);
  if (withTypeScript.length > 0) (await import("./typescript/register.js")).loadTypeScriptIn(withTypeScript);
}
