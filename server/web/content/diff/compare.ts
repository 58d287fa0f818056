// The worker job that compares files. It keeps their edits and the sizes of their rows, but none of their text.
import { text } from "node:stream/consumers";
import type { ArchiveOptions, Chunks } from "../../../../bundle/archive/walk.js";
import { markupBytes } from "../../size-limits.js";
import { type IndexedFile, readTexts } from "../archive.js";
import { languageOf } from "../highlight.js";
import type { FileChange } from "./changes.js";
import { editsBetween, type LineEdit } from "./edits.js";
import { type DiffRow, type DiffSide, type DiffSides, isLinePart, type LineEndings, rowsOf, sidesOf } from "./rows.js";

/** About how much markup surrounds a row, and how much the colours add for each word. */
const ROW_BYTES = 60;
const WORD_BYTES = 20;
const BLOCK_BYTES = 3000;

export interface ChangesRequest<Change = FileChange> {
  readonly archives: readonly [older: ArchiveOptions, newer: ArchiveOptions];
  readonly changes: readonly Change[];
}

/** Rows that stay together on a page. */
export interface RowBlock {
  readonly rows: number;
  /** About how much markup they take. */
  readonly bytes: number;
}

export interface FileDiff {
  readonly edits: readonly LineEdit[];
  readonly blocks: readonly RowBlock[];
  /** The length of the lines in all rows. */
  readonly length: number;
  readonly added: number;
  readonly removed: number;
  readonly endings: readonly [before: LineEndings | undefined, after: LineEndings | undefined];
  readonly hasLineParts: boolean;
  /** Whether the new file has bytes that are no text. They all read alike. */
  readonly hasInvalidBytes: boolean;
}

/** By path. */
export async function compareFiles(
  request: ChangesRequest,
  ...tarballs: [Chunks, Chunks]
): Promise<Map<string, FileDiff>> {
  const read = await readSides(request, ...tarballs);
  return new Map(request.changes.map((change) => [change.path, diffOf(change.path, read(change))]));
}

/** A side on which a file is absent or binary has no lines. */
export async function readSides(
  request: ChangesRequest,
  newerTarball: Chunks,
  olderTarball: Chunks,
): Promise<(change: FileChange) => DiffSides> {
  const [older, newer] = await readBoth(request, [olderTarball, newerTarball], text);
  return ({ before, after }) => sidesOf(older.get(before?.path ?? "") ?? "", newer.get(after?.path ?? "") ?? "");
}

/** Reads the text files on both sides of the changes, and gives the results by path. */
export function readBoth<Result>(
  { archives, changes }: ChangesRequest,
  tarballs: readonly [older: Chunks, newer: Chunks],
  read: (text: AsyncIterable<string>) => Promise<Result>,
): Promise<[older: Map<string, Result>, newer: Map<string, Result>]> {
  const filesOf = (side: "before" | "after"): IndexedFile[] =>
    changes.flatMap(({ [side]: file }) => (file?.charset === undefined ? [] : file));
  return Promise.all([
    readTexts({ ...archives[0], files: filesOf("before") }, tarballs[0], read),
    readTexts({ ...archives[1], files: filesOf("after") }, tarballs[1], read),
  ]);
}

function diffOf(path: string, sides: DiffSides): FileDiff {
  const [older, newer] = sides;
  const edits = editsBetween(older.lines, newer.lines);
  const hasColours = languageOf(path, newer.lines[0] ?? older.lines[0] ?? "") !== "";
  const changed = { "+": new Set<number | undefined>(), "-": new Set<number | undefined>() };
  const blocks: { rows: number; bytes: number }[] = [];
  let [length, hasLineParts, previous] = [0, false, ""];
  for (const row of rowsOf(sides, edits)) {
    const [side, index] = placeOf(row, sides) ?? [];
    const isPart = side !== undefined && isLinePart(side, index ?? 0);
    const words = hasColours && side && !isPart ? (row.text.match(/\w+/g)?.length ?? 0) : 0;
    let block = blocks.at(-1);
    // A header stays with the row after it, and the note of a missing newline with the row before it.
    if (!block || (block.bytes >= BLOCK_BYTES && previous !== "@" && row.sign !== "\\"))
      blocks.push((block = { rows: 0, bytes: 0 }));
    block.rows++;
    block.bytes += ROW_BYTES + WORD_BYTES * words + markupBytes(row.text);
    if (row.sign === "+" || row.sign === "-") changed[row.sign].add(side?.numbers[index ?? 0]);
    if (side) length += row.text.length;
    hasLineParts ||= isPart;
    previous = row.sign;
  }
  const counts = { added: changed["+"].size, removed: changed["-"].size };
  const hasInvalidBytes = newer.lines.some((line) => line.includes("\ufffd"));
  return { edits, blocks, length, ...counts, endings: [older.endings, newer.endings], hasLineParts, hasInvalidBytes };
}

/** Where a row's text comes from. Undefined for a row that is no line. */
export function placeOf({ before, after }: DiffRow, [older, newer]: DiffSides): [DiffSide, index: number] | undefined {
  if (after !== undefined) return [newer, after];
  return before === undefined ? undefined : [older, before];
}
