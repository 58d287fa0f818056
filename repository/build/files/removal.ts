import { unlinkSync } from "node:fs";
import { DiskFile } from "./disk-file.js";
import { pathBelow, realPathOf, statsOf } from "./local-paths.js";
import type { Roots } from "./roots.js";

/**
 * Removes the plain file at an output's location, and the build's folders that this leaves empty. Nothing is reached
 * through a link, and where no root is mounted any more, the file must still be just what was written.
 */
export function removeOutput(roots: Roots, location: string, hash: string | undefined): boolean {
  const { disk } = roots;
  const local = disk.localPathOf(location);
  const stats = statsOf(local);
  if (!stats?.isFile() || realPathOf(local) !== local) return false;
  const mounted = roots.localFolders();
  const isInRoot = mounted.some((folder) => pathBelow(folder, local) !== undefined);
  if (!isInRoot && new DiskFile(location, local, stats, disk.hashes).hash() !== hash) return false;
  unlinkSync(local);
  if (isInRoot) disk.folders.removeEmptyAbove(local, mounted);
  return true;
}
