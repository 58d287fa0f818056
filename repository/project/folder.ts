import { existsSync } from "node:fs";
import { join } from "node:path";
import { foldersUpFrom } from "../../storage/configuration/file.js";

/** The nearest folder with a `package.json`, from `cwd` upwards. Where there is none, `cwd` itself. */
export function projectFolderOf(cwd: string): string {
  return foldersUpFrom(cwd).find((folder) => existsSync(join(folder, "package.json"))) ?? cwd;
}
