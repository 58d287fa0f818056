// Turns the two texts of a file into the lines that are compared, and its edits into the rows of a unified diff.
import { languageOf, MAX_HIGHLIGHTED_LINE_LENGTH } from "../highlight.js";
import type { LineEdit } from "./edits.js";

const CONTEXT_LINES = 3;
/** A part of a long line ends where a statement or a value does, so that an edit leaves the later parts as they were. */
const LINE_PART = /[^]{200,1000}?[;}]\n?|[^]{1,1000}$|[^]{200,1000}[, ]\n?|[^]{1,1000}\n?/gu;

export type LineEndings = "LF" | "CRLF" | "mixed";

export interface DiffSide {
  /** Each with its line break. A long line is split into parts, which are compared as lines are. */
  readonly lines: readonly string[];
  /** The number in the file of each of `lines`. */
  readonly numbers: readonly number[];
  /** Undefined if it has no line break. */
  readonly endings: LineEndings | undefined;
}

export type DiffSides = readonly [older: DiffSide, newer: DiffSide];

export interface DiffRow {
  /** As in a unified diff: `+`, `-`, a space, `@` for a hunk's header, or `\` for "No newline at end of file". */
  readonly sign: string;
  readonly text: string;
  /** Indexes into the `lines` of the sides. */
  readonly before?: number | undefined;
  readonly after?: number | undefined;
}

/** Carriage returns at the ends of lines are left out, unless they tell some of the new lines from the others. */
export function sidesOf(before: string, after: string): DiffSides {
  const plain = (text: string): string => text.replaceAll("\r\n", "\n");
  const keepsReturns =
    endingsOf(after) === "mixed" && (endingsOf(before) === "mixed" || plain(before) !== plain(after));
  const sideOf = (text: string): DiffSide => ({
    ...split(keepsReturns ? text : plain(text)),
    endings: endingsOf(text),
  });
  return [sideOf(before), sideOf(after)];
}

function endingsOf(text: string): LineEndings | undefined {
  const hasBare = /(?<!\r)\n/.test(text);
  if (text.includes("\r\n")) return hasBare ? "mixed" : "CRLF";
  return hasBare ? "LF" : undefined;
}

function split(text: string): Omit<DiffSide, "endings"> {
  const lines: string[] = [];
  const numbers: number[] = [];
  for (const [index, line] of (text.match(/[^\n]*\n|[^\n]+/g) ?? []).entries()) {
    for (const part of line.length > MAX_HIGHLIGHTED_LINE_LENGTH ? (line.match(LINE_PART) ?? []) : [line]) {
      lines.push(part);
      numbers.push(index + 1);
    }
  }
  return { lines, numbers };
}

export function isLinePart({ numbers }: DiffSide, index: number): boolean {
  return numbers[index] === numbers[index - 1] || numbers[index] === numbers[index + 1];
}

/** Where a row's text comes from. Undefined for a row that is no line. */
export function placeOf({ before, after }: DiffRow, [older, newer]: DiffSides): [DiffSide, index: number] | undefined {
  if (after !== undefined) return [newer, after];
  return before === undefined ? undefined : [older, before];
}

/** Empty if its code gets no colours. */
export function languageOfDiff(path: string, [older, newer]: DiffSides): string {
  return languageOf(path, newer.lines[0] ?? older.lines[0] ?? "");
}

export function* rowsOf(sides: DiffSides, edits: readonly LineEdit[]): Generator<DiffRow, void> {
  const [older, newer] = sides;
  function* row(sign: string, before: number | undefined, after: number | undefined): Generator<DiffRow, void> {
    const [{ lines }, index] = after === undefined ? [older, before ?? 0] : [newer, after];
    const line = lines[index] ?? "";
    yield { sign, text: line.endsWith("\n") ? line.slice(0, -1) : line, before, after };
    if (index === lines.length - 1 && !line.endsWith("\n")) yield { sign: "\\", text: " No newline at end of file" };
  }

  for (const hunk of hunksOf(edits, older.lines.length)) {
    let { oldStart: before, newStart: after } = hunk;
    yield { sign: "@", text: `@ -${rangeOf(older, before, hunk.oldEnd)} +${rangeOf(newer, after, hunk.newEnd)} @@` };
    for (const { oldStart, oldEnd, newEnd } of hunk.edits) {
      while (before < oldStart) yield* row(" ", before++, after++);
      while (before < oldEnd) yield* row("-", before++, undefined);
      while (after < newEnd) yield* row("+", undefined, after++);
    }
    while (before < hunk.oldEnd) yield* row(" ", before++, after++);
  }
}

/** Edits that lie close together, and the stretch that holds them and their context. */
interface Hunk extends LineEdit {
  readonly edits: LineEdit[];
}

function hunksOf(edits: readonly LineEdit[], oldLength: number): Hunk[] {
  const hunks: Hunk[] = [];
  for (const edit of edits) {
    const lead = Math.min(CONTEXT_LINES, edit.oldStart);
    const trail = Math.min(CONTEXT_LINES, oldLength - edit.oldEnd);
    const start = { oldStart: edit.oldStart - lead, newStart: edit.newStart - lead, edits: [] as LineEdit[] };
    const joined = (hunks.at(-1)?.oldEnd ?? -1) >= start.oldStart ? hunks.pop() : undefined;
    const hunk = { ...(joined ?? start), oldEnd: edit.oldEnd + trail, newEnd: edit.newEnd + trail };
    hunk.edits.push(edit);
    hunks.push(hunk);
  }
  return hunks;
}

function rangeOf({ numbers }: DiffSide, start: number, end: number): string {
  const [first = 0, last = 0] = [numbers[start], numbers[end - 1]];
  return start === end ? `${last},0` : `${first},${last - first + 1}`;
}
