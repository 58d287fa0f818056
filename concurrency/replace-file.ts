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
export function replaceFile(path: string, content: string | Uint8Array, options: ReplaceOptions = {}): void {
  const { draft = join(dirname(path), ownedName()) } = options;
  try {
    writeDraft(draft, content, options);
    renamePath(draft, path);
  } catch (error) {
    removeFile(draft);
    throw error;
  }
}

/** The first half of `replaceFile`, for a caller that has checks to make just before the rename. */
export function writeDraft(draft: string, content: string | Uint8Array, { mode, flush }: ReplaceOptions): void {
  writeFileSync(draft, content, { flag: "wx", mode, flush });
  if (mode !== undefined) chmodSync(draft, mode);
}
