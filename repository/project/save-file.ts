import { existsSync, realpathSync, rmSync, statSync } from "node:fs";
import { asFileFailure } from "../../bundle/errors.js";
import { replaceFile } from "../../concurrency/replace-file.js";

/** Replaces a file of the user's at once. It keeps its mode, and a link to it stays a link. */
export function saveProjectFile(path: string, content: string | Uint8Array): void {
  try {
    const [real, mode] = existsSync(path) ? [realpathSync(path), statSync(path).mode] : [path];
    // Only the holder of the project's turn writes, so a draft that is there was left by a kill.
    const draft = `${real}.rookery-draft`;
    rmSync(draft, { force: true });
    replaceFile(real, content, { draft, mode, flush: true });
  } catch (error) {
    throw asFileFailure(error, `write ${path}`);
  }
}
