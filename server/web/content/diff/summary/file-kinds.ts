// Tells which changed files matter by their name, place or form, though no script or field names them.
import { posix } from "node:path";
import { fold } from "../../../../../bundle/archive/collisions.js";
import { groupedBy } from "../../../../../resolver/model/graph.js";
import type { IndexedFile } from "../../archive.js";
import type { FileChange } from "../changes.js";

export const NATIVE_CODE = "Native code";
export const NAMESAKE = "File with the name of another, on macOS and Windows";
export const BUNDLED_FILE = "File of a bundled package";
export const POSSIBLE_INSTALL_FILE = "File that an install script may use";

const NATIVE_NAME = /\.(?:node|so(?:\.\d+)*|dylib|dll|exe|wasm)$/i;
const NEVER_RUN = /\.(?:md|markdown|map|d\.[cm]?ts)$|(?:^|\/)(?:package\.json|licen[cs]e(?:\.txt)?)$/i;

/** `files` are those of the newer version. */
export function namesakesIn(files: readonly IndexedFile[]): Set<string> {
  const paths = files.map(({ path }) => path).filter(mayRun);
  return new Set([...groupedBy(paths, fold).values()].filter((group) => group.length > 1).flat());
}

/** A compiled command has no extension. */
export function isNative({ path, before, after }: FileChange): boolean {
  return (
    NATIVE_NAME.test(path) ||
    (posix.extname(path) === "" && !path.endsWith(".DS_Store") && (after ?? before)?.charset === undefined)
  );
}

/** Node prefers such a file to an installed dependency, with or without a `package.json` beside it. */
export function isBundled(path: string): boolean {
  return fold(`/${path}`).includes("/node_modules/");
}

export function mayRun(path: string): boolean {
  return !NEVER_RUN.test(path);
}
