// Lays the diffs of files out on pages. The same versions always give the same pages.
import { markupBytes, paginate } from "../../size-limits.js";
import { plainName } from "../revealed.js";
import { comparedBytesOf, type FileChange } from "./changes.js";
import type { FileDiff } from "./compare.js";

/** The rows of a file's diff from `start` up to `end`, which are on one page. */
export interface PanelRows {
  readonly change: FileChange;
  /** Undefined if it was not compared. */
  readonly diff: FileDiff | undefined;
  readonly start: number;
  readonly end: number;
  /** Whether more rows follow on the next page. */
  readonly continues: boolean;
}

/** A request compares only the part that it shows, so its time does not grow with the release. */
const PART_LIMITS = { items: 20_000, bytes: 48 * 1024 * 1024, bytesOf: comparedBytesOf };
/** Large pages are for one file, and for a diff with so much text that small ones would be too many. */
const PAGE_BYTES = { small: 76_000, large: 600_000 };
const LARGE_DIFF_LENGTH = 512 * 1024;
/** What the first page keeps free for the summary and the list of files. */
const TOP_BYTES = 26_000;
/** About how much markup surrounds the names, links and rows of a panel. */
const PANEL_BYTES = 450;
/** A diff of up to this size is not split, but starts a new page. */
const UNSPLIT_BYTES = 12_000;

type Diffs = ReadonlyMap<string, FileDiff>;

/** All but the largest releases have one part. */
export function partsOf(changes: readonly FileChange[]): FileChange[][] {
  return paginate(changes, PART_LIMITS);
}

export function layOutPart(changes: readonly FileChange[], diffs: Diffs): PanelRows[][] {
  const length = [...diffs.values()].reduce((sum, diff) => sum + diff.length, 0);
  return layOut(changes, diffs, length > LARGE_DIFF_LENGTH ? PAGE_BYTES.large : PAGE_BYTES.small);
}

export function layOutFile(change: FileChange, diffs: Diffs): PanelRows[][] {
  return layOut([change], diffs, PAGE_BYTES.large);
}

function layOut(changes: readonly FileChange[], diffs: Diffs, bytes: number): PanelRows[][] {
  const pages: PanelRows[][] = [];
  let panels: PanelRows[] = [];
  let room = bytes - TOP_BYTES;
  function turnPage(): void {
    pages.push(panels);
    [panels, room] = [[], bytes];
  }

  for (const change of changes) {
    const diff = diffs.get(change.path);
    const blocks = diff?.blocks ?? [];
    const frame = frameBytes(change);
    const whole = blocks.reduce((sum, block) => sum + block.bytes, 0);
    if (panels.length > 0 && frame + Math.min(whole, UNSPLIT_BYTES) > room) turnPage();
    room -= frame;
    let [start, end] = [0, 0];
    for (const block of blocks) {
      if (block.bytes > room && end > start) {
        panels.push({ change, diff, start, end, continues: true });
        turnPage();
        room -= frame;
        start = end;
      }
      end += block.rows;
      room -= block.bytes;
    }
    panels.push({ change, diff, start, end, continues: false });
  }
  return [...pages, panels];
}

/** Not measured on the real links, whose length depends on the address at which the server is reached. */
function frameBytes(change: FileChange): number {
  return PANEL_BYTES + namesBytes(change) + 2 * new URLSearchParams({ file: change.path }).toString().length;
}

export function namesBytes({ kind, path, before }: FileChange): number {
  return markupBytes(plainName(path) + (kind === "moved" ? plainName(before?.path ?? "") : ""));
}
