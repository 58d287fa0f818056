// npm's walk of a package's folder, with our limits on its patterns and its depth.
import packlist, { type PackageTree, type WalkerOptions } from "npm-packlist";
import { messageOf, quote, RookeryError } from "../errors.js";
import { wildcardListFault } from "../wildcards/limits.js";
import { checkFolderDepth } from "./folder-depth.js";

/** The walk takes cubic time in the depth, so from here a plain look ahead finds a tree that is too deep. */
const LOOK_AHEAD_DEPTH = 32;

export interface FolderWalkOptions extends Pick<WalkerOptions, "prefix" | "workspaces"> {
  /** Whether it is an installed package that is bundled. npm then obeys its manifest, but no ignore file beside that. */
  readonly isInstalled?: boolean;
}

/** The paths of the files that npm would pack, apart from bundled dependencies. */
export function walkFolder(tree: PackageTree, { isInstalled, ...options }: FolderWalkOptions): Promise<string[]> {
  return new Promise((resolve, reject) => {
    const walker = new LimitedWalker(tree, { ...options, isPackage: true });
    if (isInstalled) walker.ignoreFiles = ["package.json", ...walker.ignoreFiles.slice(-1)];
    walker.on("done", resolve).on("error", reject).start();
  });
}

/** Its methods run in the file system's callbacks, so they emit their errors. */
class LimitedWalker extends packlist.Walker {
  /** Every rule comes through here, also those that npm makes of `files`, `main`, `browser` and `bin`. */
  override onReadIgnoreFile(file: string | symbol, rules: string, done: () => void): void {
    const patterns = rules.split("\n").map((line) => line.trim());
    let fault = wildcardListFault(patterns.filter((pattern) => !pattern.startsWith("#")));
    try {
      if (!fault) super.onReadIgnoreFile(file, rules, () => undefined);
    } catch (error) {
      fault = `a pattern cannot be read: ${quote(messageOf(error))}`;
    }
    if (fault) this.emit("error", patternError(this, file, fault));
    else done();
  }

  override walker(entry: string, options: object, done: () => void): void {
    const path = `${this.path}/${entry}`.slice(this.root.length + 1);
    try {
      if (path.split("/").length === LOOK_AHEAD_DEPTH) checkFolderDepth(this.root, path);
      new LimitedWalker(this.tree, this.walkerOpt(entry, options)).on("done", done).start();
    } catch (error) {
      this.emit("error", error);
    }
  }
}

function patternError({ path, ignoreFiles }: LimitedWalker, file: string | symbol, fault: string): RookeryError {
  if (file === ".npmignore" || file === ".gitignore") {
    return new RookeryError("INVALID_BUNDLE", `${path}/${file}: ${fault}`);
  }
  // npm adds the ignore files of a workspace to its defaults.
  if (typeof file === "symbol" && file === ignoreFiles[0]) {
    return new RookeryError("INVALID_BUNDLE", `An ignore file above ${path}: ${fault}`);
  }
  return new RookeryError("INVALID_MANIFEST", `${path}/package.json, in "files", "main", "browser" or "bin": ${fault}`);
}
