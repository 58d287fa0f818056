// Applies a patch to the files of a stored bundle, in memory.
import { readFileSync } from "node:fs";
import { Readable } from "node:stream";
import { applyPatch, type StructuredPatchHunk } from "diff";
import { gzip } from "../../bundle/archive/gzip.js";
import { writeTar } from "../../bundle/archive/tar-writer.js";
import type { ArchiveFile } from "../../bundle/archive/walk.js";
import { codeOf } from "../../bundle/errors.js";
import type { Limits } from "../../bundle/limits.js";
import { lostContent } from "../../storage/content/store-folder.js";
import type { StoredBundle, StoredFile } from "../../storage/content-store.js";
import { type FilePatch, patchFault, readChanges } from "./patch-changes.js";

interface PatchedFile extends ArchiveFile {
  read(): Buffer;
}

type Files = Map<string, PatchedFile>;

/** `text` has one character for each byte, and LF for each line ending. */
export function patchedTarball(bundle: StoredBundle, text: string, limits: Limits): AsyncIterable<Uint8Array> {
  const id = bundle.manifest.id.toString();
  const original: Files = new Map(
    bundle.files.map((file) => [file.path, { ...file, read: () => readStored(file, id) }]),
  );
  const files = new Map(original);
  for (const change of readChanges(text)) applyChange(change, files, original);

  const sorted = [...files.values()].sort((a, b) => (a.path < b.path ? -1 : 1));
  const tar = writeTar(sorted, (file) => [file.read()]);
  // It is unpacked again at once, so compressing it pays only where it might be past the limit.
  const bytes = sorted.reduce((sum, { size }) => sum + size + FRAMING_BYTES, FRAMING_BYTES);
  return bytes < limits.packedBytes ? Readable.from(tar) : gzip(tar);
}

/** More than the headers and padding of nearly any entry. */
const FRAMING_BYTES = 4096;

function applyChange({ from, to, isCopy, executable, hunks }: FilePatch, files: Files, original: Files): void {
  // git describes a copy by the file as it was before the whole patch.
  const source = from === undefined ? undefined : (isCopy ? original : files).get(from);
  if (from !== undefined && !source) throw patchFault(`it changes ${from}, which is not in the bundle`);
  if (to !== undefined && to !== from && files.has(to)) throw patchFault(`it adds ${to}, which is there already`);

  const patched = applyHunks(source?.read().toString("latin1") ?? "", hunks, from ?? to ?? "");
  if (from !== undefined && !isCopy) files.delete(from);
  if (to === undefined) {
    // A deletion may leave out the lines. One that gives them must give them all.
    if (hunks.length > 0 && patched !== "")
      throw patchFault(`it deletes ${from ?? ""}, which has more lines than its hunk`);
    return;
  }
  const bytes = Buffer.from(patched, "latin1");
  files.set(to, {
    path: to,
    size: bytes.length,
    executable: executable ?? source?.executable ?? false,
    read: () => bytes,
  });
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
  throw patchFault(`hunk ${index + 1} of ${path}, at line ${hunks[index]?.oldStart ?? 1}, does not match`);
}

function withCrlf(hunk: StructuredPatchHunk): StructuredPatchHunk {
  const endsInNewline = (index: number): boolean => !hunk.lines[index + 1]?.startsWith("\\");
  const lines = hunk.lines.map((line, index) => (line.startsWith("+") && endsInNewline(index) ? `${line}\r` : line));
  return { ...hunk, lines };
}

function readStored({ path, size, location }: StoredFile, id: string): Buffer {
  try {
    const bytes = readFileSync(location);
    if (bytes.length === size) return bytes;
  } catch (error) {
    if (codeOf(error) !== "ENOENT") throw error;
  }
  throw lostContent(path, id);
}
