// Reads a unified diff, as git and the package managers write it. Its text has one character for each byte.
import { isUtf8 } from "node:buffer";
import { parsePatch, type StructuredPatch, type StructuredPatchHunk } from "diff";
import { messageOf, quote, RookeryError } from "../../bundle/errors.js";

/** What a patch does to one file. The paths are within the bundle. */
export interface FilePatch {
  /** Undefined for a new file. */
  readonly from: string | undefined;
  /** Undefined for a file that is deleted. */
  readonly to: string | undefined;
  readonly isCopy: boolean;
  /** Undefined where the mode stays. */
  readonly executable: boolean | undefined;
  readonly hunks: readonly StructuredPatchHunk[];
}

const NO_FILE = "/dev/null";
/** `git format-patch` ends with this, which looks like one more line of the last hunk. */
const MAIL_SIGNATURE = /(?<=\n)-- \n\d.*\n*$/;
/** Bun marks a patched folder with such a file, which may end up in the next patch. */
const BUN_TAG = /(?:^|\/)\.bun-tag-[0-9a-f]+$/;

export function readChanges(text: string): FilePatch[] {
  // The parser knows only git's other way to say that a file is binary.
  const marked = text.replace(MAIL_SIGNATURE, "").replace(/^GIT binary patch$/gm, "Binary files differ");
  const sections = parse(marked).filter(({ newFileName, hunks }) => newFileName !== undefined || hunks.length > 0);
  const changes = sections
    .filter(({ newFileName = "", oldFileName = "" }) => ![oldFileName, newFileName].some((name) => BUN_TAG.test(name)))
    .map(changeOf);
  const binary = /^Binary files .*/m.exec(marked)?.[0];
  if (binary) throw patchFault(`it has a binary change: ${quote(binary)}`);
  if (changes.length === 0) throw patchFault(text.trim() ? "it is no unified diff" : "it is empty");
  return changes;
}

/** The caller names the patch and the bundle. */
export function patchFault(reason: string): RookeryError {
  return new RookeryError("PATCH_FAILED", reason);
}

function parse(text: string): StructuredPatch[] {
  try {
    return parsePatch(text);
  } catch (error) {
    throw patchFault(`it cannot be read: ${quote(messageOf(error))}`);
  }
}

function changeOf(section: StructuredPatch): FilePatch {
  const { oldFileName, newFileName, newMode, hunks, isRename, isCopy = false } = section;
  if (oldFileName === undefined || newFileName === undefined) throw patchFault("it has a hunk that names no file");
  const isNew = section.isCreate || oldFileName === NO_FILE;
  const isDeleted = section.isDelete || newFileName === NO_FILE;
  const path = pathOf(isDeleted ? oldFileName : newFileName);
  if (section.isBinary) throw patchFault(`its change to ${path} is binary`);
  if (newMode !== undefined && !newMode.startsWith("100")) throw patchFault(`it makes ${path} a link or a submodule`);
  if (hunks.some(({ oldStart }) => Number.isNaN(oldStart))) throw patchFault(`a hunk of ${path} has no line numbers`);
  const changesNothing = !isNew && !isDeleted && !isRename && !isCopy && newMode === undefined && hunks.length === 0;
  if (changesNothing) throw patchFault(`it names ${path}, but has no hunk for it`);
  return {
    from: isNew ? undefined : isRename || isCopy ? pathOf(oldFileName) : path,
    to: isDeleted ? undefined : path,
    isCopy,
    executable: newMode === undefined ? undefined : (parseInt(newMode, 8) & 0o100) !== 0,
    hunks,
  };
}

function pathOf(written: string): string {
  // The parser has decoded a name that git escaped. Any other is still bytes.
  const bytes = Buffer.from(written, "latin1");
  const name = bytes.toString("latin1") === written && isUtf8(bytes) ? bytes.toString() : written;
  const segments = name.replace(/^[ab]\//, "").split(/[/\\]/);
  const path = segments.filter((segment) => segment !== "" && segment !== ".").join("/");
  if (!path || /^(?:[/\\]|[a-z]:)/i.test(name) || segments.includes("..")) {
    throw patchFault(`its path ${quote(name)} leaves the package`);
  }
  return path;
}
