// The worker job that compares files. It keeps their edits and the sizes of their rows, but none of their text.
import type { Chunks } from "../../../../bundle/archive/walk.js";
import { markupBytes } from "../../size-limits.js";
import { editsBetween, type LineEdit } from "./edits.js";
import { type ChangesRequest, readSides } from "./read-sides.js";
import { type DiffSides, isLinePart, languageOfDiff, type LineEndings, placeOf, rowsOf } from "./rows.js";

/** About how much markup surrounds a row, and how much the colours add for each word. */
const ROW_BYTES = 60;
const WORD_BYTES = 20;
const BLOCK_BYTES = 3000;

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

function diffOf(path: string, sides: DiffSides): FileDiff {
  const [older, newer] = sides;
  const edits = editsBetween(older.lines, newer.lines);
  const hasColours = languageOfDiff(path, sides) !== "";
  const changed = { "+": new Set<number | undefined>(), "-": new Set<number | undefined>() };
  const blocks = new RowBlocks();
  let length = 0;
  let hasLineParts = false;
  for (const row of rowsOf(sides, edits)) {
    const [side, index = 0] = placeOf(row, sides) ?? [];
    const isPart = side !== undefined && isLinePart(side, index);
    const words = hasColours && side && !isPart ? (row.text.match(/\w+/g)?.length ?? 0) : 0;
    blocks.add(row.sign, ROW_BYTES + WORD_BYTES * words + markupBytes(row.text));
    if (row.sign === "+" || row.sign === "-") changed[row.sign].add(side?.numbers[index]);
    if (side) length += row.text.length;
    hasLineParts ||= isPart;
  }
  return {
    edits,
    blocks: blocks.all,
    length,
    added: changed["+"].size,
    removed: changed["-"].size,
    endings: [older.endings, newer.endings],
    hasLineParts,
    hasInvalidBytes: newer.lines.some((line) => line.includes("\ufffd")),
  };
}

/** Gathers rows into blocks of about `BLOCK_BYTES`. */
class RowBlocks {
  readonly all: { rows: number; bytes: number }[] = [];
  #previousSign = "";

  add(sign: string, bytes: number): void {
    const last = this.all.at(-1);
    // A header stays with the row after it, and the note of a missing newline with the row before it.
    const belongsToLast = this.#previousSign === "@" || sign === "\\";
    if (last && (last.bytes < BLOCK_BYTES || belongsToLast)) {
      last.rows++;
      last.bytes += bytes;
    } else {
      this.all.push({ rows: 1, bytes });
    }
    this.#previousSign = sign;
  }
}
