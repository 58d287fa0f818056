import { createRequire } from "node:module";
import { dirname, join } from "node:path";

/** Where a file of `dist/` is, to start a thread or process with. `scripts/build-options.js` must list its source. */
export function entryPointPath(pathInDist: string): string {
  // Found from the package's root, as this module may be a source file or part of any chunk.
  return join(dirname(createRequire(import.meta.url).resolve("rookery/package.json")), "dist", pathInDist);
}
