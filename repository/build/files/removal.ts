import { unlinkSync } from "node:fs";
import { pathBelow, realPathOf, statsOf } from "./local-paths.js";
import type { Roots } from "./roots.js";

/**
 * Removes the plain file at an output's location, and the build's folders that this leaves empty. Nothing is reached
 * through a link, or removed where no root is mounted any more.
 */
export function removeOutput(roots: Roots, location: string): boolean {
  const { disk } = roots;
  const local = disk.localPathOf(location);
  if (!statsOf(local)?.isFile() || realPathOf(local) !== local) return false;
  const mounted = roots.localFolders();
  if (mounted.every((folder) => pathBelow(folder, local) === undefined)) return false;
  unlinkSync(local);
  disk.folders.removeEmptyAbove(local, mounted);
  return true;
}
