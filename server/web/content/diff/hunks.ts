// The worker job that compares the text of files.
import { structuredPatch, type StructuredPatchHunk } from "diff";
import { markupBytes } from "../../size-limits.js";
import { textOf } from "../file-type.js";

export interface Comparison {
  /** A side on which the file is absent has no bytes. */
  readonly files: readonly { readonly path: string; readonly before: Uint8Array; readonly after: Uint8Array }[];
  /** How much markup the rows may take: `bytes` for all files, and `bytesEach` for one. */
  readonly bytes: number;
  readonly bytesEach: number;
}

export interface DiffRow {
  /** As in a unified diff: `+`, `-`, a space, `@` for a hunk's header, or `\` for "No newline at end of file". */
  readonly sign: string;
  readonly text: string;
  readonly before?: number | undefined;
  readonly after?: number | undefined;
}

export interface Hunks {
  readonly added: number;
  readonly removed: number;
  readonly rows: readonly DiffRow[];
  readonly cut: boolean;
}

export type FileDiff = Hunks | "binary" | "too different";

const CONTEXT_LINES = 3;
const MAX_EDITS = 20_000;
const FILE_TIMEOUT_MS = 2000;
const TOTAL_TIMEOUT_MS = 5000;
const ROW_BYTES = 80;
/** The share of a file's budget that one line may take, so that both sides of a minified file are shown. */
const LINE_SHARE = 1 / 3;

export function compareFiles({ files, bytes, bytesEach }: Comparison): Map<string, FileDiff> {
  const deadline = Date.now() + TOTAL_TIMEOUT_MS;
  const diffs = new Map<string, FileDiff>();
  let budget = bytes;
  for (const { path, before, after } of files) {
    const hunks = hunksOf(textOf(before), textOf(after), Math.min(FILE_TIMEOUT_MS, deadline - Date.now()));
    if (typeof hunks === "string") {
      diffs.set(path, hunks);
      continue;
    }
    const all = hunks.flatMap(rowsOf);
    const { rows, cut, used } = fit(all, Math.min(budget, bytesEach));
    const count = (wanted: string): number => all.filter(({ sign }) => sign === wanted).length;
    diffs.set(path, { added: count("+"), removed: count("-"), rows, cut });
    budget -= used;
  }
  return diffs;
}

function hunksOf(
  before: string | undefined,
  after: string | undefined,
  timeout: number,
): StructuredPatchHunk[] | Exclude<FileDiff, Hunks> {
  if (before === undefined || after === undefined) return "binary";
  // A carriage return is worth seeing only where line endings differ.
  const isAllCrlf = ![before, after].some((text) => /(?<!\r)\n/.test(text));
  const plain = (text: string): string => (isAllCrlf ? text.replaceAll("\r\n", "\n") : text);
  // With one side empty there is nothing to search for, however many lines the other has.
  const maxEditLength = before === "" || after === "" ? Infinity : MAX_EDITS;
  const options = { context: CONTEXT_LINES, maxEditLength, timeout };
  return structuredPatch("", "", plain(before), plain(after), "", "", options)?.hunks ?? "too different";
}

function rowsOf({ oldStart, oldLines, newStart, newLines, lines }: StructuredPatchHunk): DiffRow[] {
  const range = (start: number, count: number): string => `${count === 0 ? start - 1 : start},${count}`;
  const header = { sign: "@", text: `@ -${range(oldStart, oldLines)} +${range(newStart, newLines)} @@` };
  let [before, after] = [oldStart, newStart];
  const rows = lines.map((line) => {
    const sign = line.charAt(0);
    return {
      sign,
      text: line.slice(1),
      before: sign === " " || sign === "-" ? before++ : undefined,
      after: sign === " " || sign === "+" ? after++ : undefined,
    };
  });
  return [header, ...rows];
}

function fit(all: readonly DiffRow[], budget: number): { rows: DiffRow[]; cut: boolean; used: number } {
  const maxLength = Math.max(Math.floor(budget * LINE_SHARE), 200);
  const rows: DiffRow[] = [];
  let [used, cut] = [0, false];
  for (const row of all) {
    const text = row.text.length > maxLength ? `${row.text.slice(0, maxLength)}…` : row.text;
    const bytes = ROW_BYTES + markupBytes(text);
    if (used + bytes > budget) {
      // A few rows of context, and then no change, would tell nothing.
      const showsChange = rows.some(({ sign }) => sign === "+" || sign === "-");
      return showsChange ? { rows, cut: true, used } : { rows: [], cut: true, used: 0 };
    }
    rows.push({ ...row, text });
    used += bytes;
    cut ||= text !== row.text;
  }
  return { rows, cut, used };
}
