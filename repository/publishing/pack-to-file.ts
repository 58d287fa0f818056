import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import { copyArchive } from "../../bundle/archive/copy.js";
import type { PackedFolder } from "../../bundle/archive/pack.js";
import type { ArchiveOptions, ArchiveSummary } from "../../bundle/archive/read.js";
import { asFileFailure } from "../../bundle/errors.js";
import { cleanUpAtExit } from "../../concurrency/clean-up.js";
import { ownedName } from "../../concurrency/owned-files.js";
import { removeFile, renamePath } from "../../concurrency/portable-files.js";

/** Writes a packed folder to a file, atomically. */
export async function writePacked(
  packed: PackedFolder,
  destination: string,
  options: ArchiveOptions,
): Promise<ArchiveSummary> {
  const draft = join(dirname(destination), ownedName());
  const cancelCleanUp = cleanUpAtExit(() => removeFile(draft));
  try {
    await mkdir(dirname(destination), { recursive: true });
    const summary = await copyArchive(() => packed.stream(), draft, options);
    renamePath(draft, destination);
    return summary;
  } catch (error) {
    if (existsSync(draft)) removeFile(draft);
    throw asFileFailure(error, `write ${destination}`);
  } finally {
    cancelCleanUp();
  }
}
