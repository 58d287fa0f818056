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
const PACKAGE_FOLDER = /^(?:node_modules\/(?:@[^/]+\/)?[^/]+\/)+/;
const NEVER_RUN = /\.(?:md|markdown|map|d\.[cm]?ts)$|(?:^|\/)(?:package\.json|licen[cs]e(?:\.txt)?)$/i;

interface NewerVersion {
  readonly files: readonly IndexedFile[];
  readonly mayUseAnyFile: boolean;
  /** What the summary lists already: the folders of bundled packages with a new version, and files of install scripts. */
  readonly listed: Record<"packages" | "installFiles", ReadonlySet<string>>;
}

/** Those of `changes` that matter, each with its kind in the summary. */
export function notableAmong(
  changes: readonly FileChange[],
  { files, mayUseAnyFile, listed }: NewerVersion,
): [kind: string, change: FileChange][] {
  const spellings = groupedBy(files, ({ path }) => fold(path));
  function kindOf(change: FileChange): string | undefined {
    const { path, after } = change;
    const mayRun = after !== undefined && !NEVER_RUN.test(path);
    if (isNative(change)) return NATIVE_CODE;
    if (mayRun && spellings.get(fold(path))?.length !== 1) return NAMESAKE;
    if (listed.installFiles.has(path) || listed.packages.has(PACKAGE_FOLDER.exec(path)?.[0] ?? "")) return undefined;
    // Node prefers such a file to an installed dependency, with or without a `package.json` beside it.
    if (fold(`/${path}`).includes("/node_modules/")) return BUNDLED_FILE;
    return mayRun && mayUseAnyFile ? POSSIBLE_INSTALL_FILE : undefined;
  }
  return changes.flatMap((change) => {
    const kind = kindOf(change);
    return kind ? [[kind, change]] : [];
  });
}

/** A compiled command has no extension. */
function isNative({ path, before, after }: FileChange): boolean {
  return NATIVE_NAME.test(path) || (!posix.basename(path).includes(".") && (after ?? before)?.charset === undefined);
}
