import { readdirSync } from "node:fs";
import { join } from "node:path";
import { quote, RookeryError } from "../errors.js";
import { MAX_FOLDER_DEPTH } from "../limits.js";

/** Throws if the folders at or below `path`, which starts from a package's `root`, go deeper than a bundle's may. */
export function checkFolderDepth(root: string, path: string): void {
  if (path.split("/").length > MAX_FOLDER_DEPTH) {
    const message = `${root} has ${quote(path)}, which lies more than ${MAX_FOLDER_DEPTH} folders deep`;
    throw new RookeryError("INVALID_BUNDLE", message);
  }
  for (const entry of readdirSync(join(root, path), { withFileTypes: true })) {
    if (entry.isDirectory()) checkFolderDepth(root, `${path}/${entry.name}`);
  }
}
