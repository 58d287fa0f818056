import { existsSync, realpathSync, statSync } from "node:fs";
import { asFileFailure } from "../../bundle/errors.js";
import { removeFile } from "../../concurrency/portable-files.js";
import { replaceFile } from "../../concurrency/replace-file.js";

/** Replaces a file of the user's atomically. The file keeps its mode, and a symbolic link to it stays a link. */
export function saveProjectFile(path: string, content: string | Uint8Array): void {
  try {
    const [real, mode] = existsSync(path) ? [realpathSync(path), statSync(path).mode] : [path];
    // Writers hold the project's file lock, so an existing draft was left by a killed process.
    const draft = `${real}.rookery-draft`;
    removeFile(draft);
    replaceFile(real, content, { draft, mode, flush: true });
  } catch (error) {
    throw asFileFailure(error, `write ${path}`);
  }
}
