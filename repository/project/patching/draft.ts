// A draft is a folder with writable copies of a bundle's files, and a note of what they were copied from.
import { existsSync, lstatSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { asFileFailure, RookeryError } from "../../../bundle/errors.js";
import { isJsonObject, parseJson } from "../../../bundle/json.js";
import { readWholeFile } from "../../../bundle/whole-file.js";
import { entriesOf } from "../../../concurrency/owned-files.js";
import { removeTree } from "../../../concurrency/portable-files.js";
import { replaceFile } from "../../../concurrency/replace-file.js";
import type { PatchableFile, PatchableFiles } from "../../fetch/patched-tarball.js";

const DRAFTS = join("node_modules", ".rookery-patches");
const NOTE_FILE = ".rookery-patch.json";
/** What git, an install or a file manager leaves in a folder. It counts only where the bundle itself has such a path. */
const LEFTOVER = /^node_modules$|(?:^|\/)(?:\.git|\.DS_Store)$/;

export interface DraftNote {
  /** `name@version`. */
  readonly id: string;
  /** The hashes of the patches that a commit may replace: the one that the draft began with, and those made from it. */
  readonly replaces: readonly string[];
}

/** Installs leave this folder alone, and git ignores it along with `node_modules`. */
export function draftsFolderOf(root: string): string {
  return join(root, DRAFTS);
}

export function isDraft(folder: string): boolean {
  return existsSync(join(folder, NOTE_FILE));
}

/** A draft has a `package.json`, so from inside it looks like the project. */
export function refuseInsideDraft(project: string): void {
  const at = project.indexOf(sep + DRAFTS + sep);
  if (at < 0 && !isDraft(project)) return;
  throw new RookeryError("INVALID_REQUEST", `${project} is the draft of a patch, and no project`, {
    hint: `Run the command in ${at < 0 ? "the project's folder" : project.slice(0, at)}.`,
  });
}

export function draftsIn(root: string): string[] {
  const drafts = draftsFolderOf(root);
  return entriesOf(drafts)
    .map((name) => join(drafts, name))
    .filter(isDraft)
    .sort();
}

export function writeDraftFolder(folder: string, files: PatchableFiles, note: DraftNote): void {
  try {
    mkdirSync(folder, { recursive: true });
    if (readdirSync(folder).length > 0) {
      const [fault, hint] = isDraft(folder)
        ? ["holds a draft already", "Go on with it and run `rookery patch commit`, or delete it to start again."]
        : ["is not empty", "Name an empty or a new folder."];
      throw new RookeryError("CONFLICT", `${folder} ${fault}`, { hint });
    }
    for (const [name, file] of files) {
      const path = join(folder, name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, file.read(), { mode: file.executable ? 0o777 : 0o666 });
    }
  } catch (error) {
    throw asFileFailure(error, `write the draft ${folder}`);
  }
  // Last, so that half a copy is never taken for a draft whose other files were deleted.
  writeNote(folder, note);
}

export function writeNote(folder: string, note: DraftNote): void {
  const path = join(folder, NOTE_FILE);
  try {
    replaceFile(path, `${JSON.stringify(note)}\n`);
  } catch (error) {
    throw asFileFailure(error, `write ${path}`);
  }
}

export function readNote(folder: string): DraftNote {
  const hint = "`rookery patch NAME` makes a draft.";
  if (!isDraft(folder)) throw new RookeryError("NOT_FOUND", `${folder} is not the draft of a patch`, { hint });
  const path = join(folder, NOTE_FILE);
  const note = parseJson(read(path).toString(), { path, code: "PATCH_FAILED" });
  const { id, replaces } = isJsonObject(note) ? note : {};
  if (typeof id === "string" && Array.isArray(replaces)) return { id, replaces: replaces.map(String) };
  throw new RookeryError("PATCH_FAILED", `${path} does not say which bundle the draft is of`, { hint });
}

/** The draft's files, and the paths that are passed over. `known` are the files that it began with. */
export function readDraftFolder(folder: string, known: PatchableFiles): { files: PatchableFiles; ignored: string[] } {
  const files = new Map<string, PatchableFile>();
  const ignored: string[] = [];
  const isKnown = (path: string): boolean => [...known.keys()].some((each) => `${each}/`.startsWith(`${path}/`));
  const visit = (path: string): void => {
    const location = join(folder, path);
    const stats = lstatSync(location);
    if (LEFTOVER.test(path) && !isKnown(path)) {
      ignored.push(path);
    } else if (stats.isDirectory()) {
      for (const name of readdirSync(location)) visit(`${path}/${name}`);
    } else if (stats.isFile()) {
      // Windows has no such bit.
      const executable =
        process.platform === "win32" ? known.get(path)?.executable === true : (stats.mode & 0o100) !== 0;
      files.set(path, { path, size: stats.size, executable, read: () => read(location) });
    } else {
      throw new RookeryError("PATCH_FAILED", `${location} is a link or a device, which a patch cannot hold`);
    }
  };
  try {
    for (const name of readdirSync(folder)) if (name !== NOTE_FILE) visit(name);
  } catch (error) {
    throw asFileFailure(error, `read the draft ${folder}`);
  }
  return { files, ignored };
}

/** Whether it is in `node_modules`, and not in a folder that the user named. */
export function isOwnDraft(folder: string, root: string): boolean {
  return dirname(folder) === draftsFolderOf(root);
}

export function removeDraft(folder: string): void {
  try {
    removeTree(folder);
  } catch (error) {
    throw asFileFailure(error, `remove the draft ${folder}`);
  }
}

function read(path: string): Buffer {
  try {
    return readWholeFile(path);
  } catch (error) {
    throw asFileFailure(error, `read ${path}`);
  }
}
