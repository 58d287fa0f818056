import { chmodSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ownedName } from "./owned-files.js";
import { removeFile, renamePath } from "./portable-files.js";

export interface ReplaceOptions {
  /** The temporary file, which must be on the same file system. By default an owned name beside the target. */
  readonly draft?: string;
  /** The exact permissions, whatever the umask. */
  readonly mode?: number | undefined;
  /** Flushes to disk, for a file that could not be made again after a power cut. */
  readonly flush?: boolean;
}

/** Writes a file atomically, by a rename, so that neither a crash nor a second process ever sees half of it. */
export function replaceFile(
  path: string,
  content: string | Uint8Array,
  { draft = join(dirname(path), ownedName()), mode, flush }: ReplaceOptions = {},
): void {
  try {
    writeFileSync(draft, content, { flag: "wx", mode, flush });
    if (mode !== undefined) chmodSync(draft, mode);
    renamePath(draft, path);
  } catch (error) {
    removeFile(draft);
    throw error;
  }
}
