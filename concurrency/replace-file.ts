import { chmodSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ownedName } from "./owned-files.js";

export interface ReplaceOptions {
  /** Where it is written first, on the same file system. By default beside it, under a name of this process. */
  readonly draft?: string;
  /** Taken as it is, whatever the umask. */
  readonly mode?: number | undefined;
  /** Whether it must outlast a power cut, since nothing could make it again. */
  readonly flush?: boolean;
}

/** Writes a file in one step, so that neither a crash nor a second process exposes half of it. */
export function replaceFile(
  path: string,
  content: string | Uint8Array,
  { draft = join(dirname(path), ownedName()), mode, flush }: ReplaceOptions = {},
): void {
  try {
    writeFileSync(draft, content, { flag: "wx", mode, flush });
    if (mode !== undefined) chmodSync(draft, mode);
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}
