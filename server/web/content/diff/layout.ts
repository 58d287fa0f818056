// Lays the diffs of files out on pages. The same versions always give the same pages.
import type { FileChange } from "./changes.js";
import type { FileDiff } from "./compare.js";

/** The rows of a file's diff from `start` up to `end`, which are on one page. */
export interface DiffPart {
  readonly change: FileChange;
  /** Undefined if it was not compared. */
  readonly diff: FileDiff | undefined;
  readonly start: number;
  readonly end: number;
  /** Whether more rows follow on the next page. */
  readonly continues: boolean;
}

export interface DiffPageLimits {
  /** About how much markup a page may take, and how much of that the top of the first page takes. */
  readonly bytes: number;
  readonly topBytes: number;
  /** About how much markup surrounds a file's rows. */
  readonly panelBytes: (change: FileChange) => number;
}

/** A diff of up to this size is not split, but starts a new page. */
const UNSPLIT_BYTES = 12_000;

export function layOutDiffs(
  changes: readonly FileChange[],
  diffs: ReadonlyMap<string, FileDiff>,
  { bytes, topBytes, panelBytes }: DiffPageLimits,
): DiffPart[][] {
  const pages: DiffPart[][] = [];
  let parts: DiffPart[] = [];
  let room = bytes - topBytes;
  function turnPage(): void {
    pages.push(parts);
    [parts, room] = [[], bytes];
  }

  for (const change of changes) {
    const diff = diffs.get(change.path);
    const blocks = diff?.blocks ?? [];
    const panel = panelBytes(change);
    const whole = blocks.reduce((sum, block) => sum + block.bytes, 0);
    if (parts.length > 0 && panel + Math.min(whole, UNSPLIT_BYTES) > room) turnPage();
    room -= panel;
    let [start, end] = [0, 0];
    for (const block of blocks) {
      if (block.bytes > room && end > start) {
        parts.push({ change, diff, start, end, continues: true });
        turnPage();
        room -= panel;
        start = end;
      }
      end += block.rows;
      room -= block.bytes;
    }
    parts.push({ change, diff, start, end, continues: false });
  }
  return [...pages, parts];
}
