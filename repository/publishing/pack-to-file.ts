import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import { copyArchive } from "../../bundle/archive/copy.js";
import { packFolder, type PackFolderOptions } from "../../bundle/archive/pack.js";
import type { ArchiveSummary } from "../../bundle/archive/read.js";
import { asFileFailure } from "../../bundle/errors.js";
import { cleanUpAtExit } from "../../concurrency/clean-up.js";
import { ownedName } from "../../concurrency/owned-files.js";
import { removeFile, renamePath } from "../../concurrency/portable-files.js";

/** Packs a folder into a file, atomically. */
export async function packToFile(
  folder: string,
  destination: string,
  options: PackFolderOptions = {},
): Promise<ArchiveSummary> {
  const packed = await packFolder(folder, options);
  const draft = join(dirname(destination), ownedName());
  const cancelCleanUp = cleanUpAtExit(() => removeFile(draft));
  try {
    await mkdir(dirname(destination), { recursive: true });
    const summary = await copyArchive(() => packed.stream(), draft, { ...options, origin: folder });
    renamePath(draft, destination);
    return summary;
  } catch (error) {
    if (existsSync(draft)) removeFile(draft);
    throw asFileFailure(error, `write ${destination}`);
  } finally {
    cancelCleanUp();
  }
}
