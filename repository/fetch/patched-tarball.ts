// Applies a patch to the files of a stored bundle, in memory.
import { isUtf8 } from "node:buffer";
import { createHash } from "node:crypto";
import { Readable } from "node:stream";
import { applyPatch, parsePatch, type StructuredPatch, type StructuredPatchHunk } from "diff";
import { gzip } from "../../bundle/archive/gzip.js";
import { writeTar } from "../../bundle/archive/tar-writer.js";
import type { ArchiveFile } from "../../bundle/archive/walk.js";
import { codeOf, messageOf, quote, RookeryError } from "../../bundle/errors.js";
import type { Limits } from "../../bundle/limits.js";
import { readWholeFile } from "../../bundle/whole-file.js";
import { lostContent } from "../../storage/content/lost-content.js";
import type { StoredBundle, StoredFile } from "../../storage/content-store.js";

export interface PatchableFile extends ArchiveFile {
  read(): Buffer;
}

/** By path. */
export type PatchableFiles = ReadonlyMap<string, PatchableFile>;

/** What a patch does to one file. The paths are within the bundle. */
interface FilePatch {
  /** Undefined for a new file. */
  readonly from: string | undefined;
  /** Undefined for a file that is deleted. */
  readonly to: string | undefined;
  readonly isCopy: boolean;
  /** Undefined where the mode stays. */
  readonly executable: boolean | undefined;
  readonly hunks: readonly StructuredPatchHunk[];
  /** The start of git's name for the resulting content, if the patch gives it. */
  readonly blobId: string | undefined;
}

const NO_FILE = "/dev/null";
/** `git format-patch` ends with this, which looks like one more line of the last hunk. */
const MAIL_SIGNATURE = /(?<=\n)-- \n\d.*\n*$/;
/** Bun marks a patched folder with such a file, which may end up in the next patch. */
const BUN_TAG = /(?:^|\/)\.bun-tag-[0-9a-f]+$/;
const GIT_HEADER =
  /^diff --git [^\n]*\n(?:(?:old|new|deleted|similarity|rename|copy) [^\n]*\n)*(?:index \w+\.\.(\w+))?/gm;
/** More than the tar headers and padding of nearly any file. */
const FRAMING_BYTES = 4096;

/** `text` has one character for each byte, and LF for each line ending. */
export function patchedTarball(bundle: StoredBundle, text: string, limits: Limits): AsyncIterable<Uint8Array> {
  const files = patchFiles(filesOf(bundle), text);
  const sorted = [...files.values()].sort((a, b) => (a.path < b.path ? -1 : 1));
  const tar = writeTar(sorted, (file) => [file.read()]);
  // The store unpacks the tarball at once, so it is compressed only if it might exceed the limit on packed size.
  const bytes = sorted.reduce((sum, { size }) => sum + size + FRAMING_BYTES, FRAMING_BYTES);
  return bytes < limits.packedBytes ? Readable.from(tar) : gzip(tar);
}

export function filesOf({ manifest, files }: StoredBundle): PatchableFiles {
  const id = manifest.id.toString();
  return new Map(files.map((file) => [file.path, { ...file, read: () => readStored(file, id) }]));
}

export function patchFiles(original: PatchableFiles, text: string): PatchableFiles {
  const files = new Map(original);
  for (const change of readChanges(text)) applyChange(change, files, original);
  return files;
}

/** git's name for a file's content. */
export function blobIdOf(bytes: Buffer): string {
  return createHash("sha1").update(`blob ${bytes.length}\0`).update(bytes).digest("hex");
}

function applyChange(change: FilePatch, files: Map<string, PatchableFile>, original: PatchableFiles): void {
  const { from, to, isCopy, executable, hunks, blobId } = change;
  // git describes a copy by the file as it was before the whole patch.
  const source = from === undefined ? undefined : (isCopy ? original : files).get(from);
  if (from !== undefined && !source) throw patchError(`it changes ${from}, which is not in the bundle`);
  if (to !== undefined && to !== from && files.has(to)) throw patchError(`it adds ${to}, which is there already`);

  const patched = applyHunks(source?.read().toString("latin1") ?? "", hunks, from ?? to ?? "");
  if (from !== undefined && !isCopy) files.delete(from);
  if (to === undefined) {
    // A patch may delete a file without listing its lines. If it lists any, it must list them all.
    if (hunks.length > 0 && patched !== "")
      throw patchError(`it deletes ${from ?? ""}, which has more lines than its hunk`);
    return;
  }
  const bytes = withLineEndingsOf(blobId, patched);
  files.set(to, {
    path: to,
    size: bytes.length,
    executable: executable ?? source?.executable ?? false,
    read: () => bytes,
  });
}

/** A checkout may change the line endings of a patch, so they say nothing. git's name for the result does. */
function withLineEndingsOf(blobId: string | undefined, text: string): Buffer {
  const asPatched = Buffer.from(text, "latin1");
  if (blobId === undefined || blobIdOf(asPatched).startsWith(blobId)) return asPatched;
  const converted = ["\n", "\r\n"].map((ending) => Buffer.from(text.replace(/\r?\n/g, ending), "latin1"));
  return converted.find((bytes) => blobIdOf(bytes).startsWith(blobId)) ?? asPatched;
}

/** A hunk may have moved, but all its lines must match, save for the white space at their ends. */
function applyHunks(text: string, written: readonly StructuredPatchHunk[], path: string): string {
  const isCrlf = text.split("\r\n").length > text.split(/(?<!\r)\n/).length;
  const hunks = isCrlf ? written.map(withCrlf) : written;
  const applyFirst = (count: number): string | false =>
    applyPatch(
      text,
      { oldFileName: path, newFileName: path, oldHeader: "", newHeader: "", hunks: hunks.slice(0, count) },
      {
        autoConvertLineEndings: false,
        compareLine: (_number, line: string | undefined, _operation, wanted) => line?.trimEnd() === wanted.trimEnd(),
      },
    );
  const patched = applyFirst(hunks.length);
  if (patched !== false) return patched;
  const index = hunks.findIndex((_, each) => applyFirst(each + 1) === false);
  throw patchError(`hunk ${index + 1} of ${path}, at line ${hunks[index]?.oldStart ?? 1}, does not match`);
}

function withCrlf(hunk: StructuredPatchHunk): StructuredPatchHunk {
  const endsInNewline = (index: number): boolean => !hunk.lines[index + 1]?.startsWith("\\");
  const lines = hunk.lines.map((line, index) => (line.startsWith("+") && endsInNewline(index) ? `${line}\r` : line));
  return { ...hunk, lines };
}

function readStored({ path, size, location }: StoredFile, id: string): Buffer {
  try {
    const bytes = readWholeFile(location);
    if (bytes.length === size) return bytes;
  } catch (error) {
    if (codeOf(error) !== "ENOENT") throw error;
  }
  throw lostContent(path, id);
}

/** Reads a unified diff, as git and the package managers write it. `text` has one character for each byte. */
export function readChanges(text: string): FilePatch[] {
  // The parser knows only git's other way to say that a file is binary.
  const marked = text.replace(MAIL_SIGNATURE, "").replace(/^GIT binary patch$/gm, "Binary files differ");
  const sections = parse(marked).filter(({ newFileName, hunks }) => newFileName !== undefined || hunks.length > 0);
  const blobIds = Array.from(marked.matchAll(GIT_HEADER), ([, blobId]) => blobId);
  const blobIdBySection = new Map(sections.filter(({ isGit }) => isGit).map((each, index) => [each, blobIds[index]]));
  const changes = sections
    .filter(({ newFileName = "", oldFileName = "" }) => ![oldFileName, newFileName].some((name) => BUN_TAG.test(name)))
    .map((section) => changeOf(section, blobIdBySection.get(section)));
  // The parser passes over such a line where no header of git's comes before it.
  const binary = marked.match(/^Binary files .*/gm)?.[sections.filter(({ isBinary }) => isBinary).length];
  if (binary) throw patchError(`it has a binary change: ${quote(binary)}`);
  if (changes.length === 0) throw patchError(text.trim() ? "it is no unified diff" : "it is empty");
  return changes;
}

/** `patchContent` adds the names of the patch and the bundle to the message. */
function patchError(reason: string): RookeryError {
  return new RookeryError("PATCH_FAILED", reason);
}

function parse(text: string): StructuredPatch[] {
  try {
    return parsePatch(text);
  } catch (error) {
    throw patchError(`it cannot be read: ${quote(messageOf(error))}`);
  }
}

function changeOf(section: StructuredPatch, blobId: string | undefined): FilePatch {
  const { oldFileName, newFileName, newMode, hunks, isRename, isCopy = false } = section;
  if (oldFileName === undefined || newFileName === undefined) throw patchError("it has a hunk that names no file");
  const isNew = section.isCreate || oldFileName === NO_FILE;
  const isDeleted = section.isDelete || newFileName === NO_FILE;
  const path = pathOf(isDeleted ? oldFileName : newFileName);
  if (section.isBinary && !isDeleted) throw patchError(`its change to ${path} is binary`);
  if (newMode !== undefined && !newMode.startsWith("100")) throw patchError(`it makes ${path} a link or a submodule`);
  if (hunks.some(({ oldStart }) => Number.isNaN(oldStart))) throw patchError(`a hunk of ${path} has no line numbers`);
  const changesNothing = !isNew && !isDeleted && !isRename && !isCopy && newMode === undefined && hunks.length === 0;
  if (changesNothing) throw patchError(`it names ${path}, but has no hunk for it`);
  return {
    from: isNew ? undefined : isRename || isCopy ? pathOf(oldFileName) : path,
    to: isDeleted ? undefined : path,
    isCopy,
    executable: newMode === undefined ? undefined : (parseInt(newMode, 8) & 0o100) !== 0,
    hunks,
    blobId,
  };
}

function pathOf(written: string): string {
  // The parser has decoded a name that git escaped. Any other is still bytes.
  const bytes = Buffer.from(written, "latin1");
  const name = bytes.toString("latin1") === written && isUtf8(bytes) ? bytes.toString() : written;
  const segments = name.replace(/^[ab]\//, "").split(/[/\\]/);
  const path = segments.filter((segment) => segment !== "" && segment !== ".").join("/");
  if (!path || /^(?:[/\\]|[a-z]:)/i.test(name) || segments.includes("..")) {
    throw patchError(`its path ${quote(name)} leaves the package`);
  }
  return path;
}
