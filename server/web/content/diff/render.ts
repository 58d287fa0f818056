// The worker job that renders the rows of one page of a diff.
import type { Chunks } from "../../../../bundle/archive/walk.js";
import { freshStartBefore, highlightLines } from "../highlight.js";
import { codeHtml, MAX_MARKUP_LENGTH, type TrustedHtml } from "../markup.js";
import type { FileChange } from "./changes.js";
import type { LineEdit } from "./edits.js";
import { type ChangesRequest, readSides } from "./read-sides.js";
import { type DiffSide, isLinePart, languageOfDiff, placeOf, rowsOf } from "./rows.js";

/** How much text a page may highlight only to reach its rows from the starts of their files. */
const MAX_LEAD_LENGTH = 1024 * 1024;

/** The rows of a file's diff from `start` up to `end`. */
export interface WantedRows extends FileChange {
  readonly edits: readonly LineEdit[];
  readonly start: number;
  readonly end: number;
}

export interface RenderedRow {
  readonly sign: string;
  /** With the sign. */
  readonly html: TrustedHtml;
  /** Line numbers. */
  readonly before: number | undefined;
  readonly after: number | undefined;
}

interface RowsRequest extends ChangesRequest<WantedRows> {
  /** False for a second attempt, after highlighting took too long. */
  readonly highlighted: boolean;
}

/** By path. */
export async function renderRows(
  request: RowsRequest,
  ...tarballs: [Chunks, Chunks]
): Promise<Map<string, RenderedRow[]>> {
  const read = await readSides(request, ...tarballs);
  const painter = new Painter();
  let room = MAX_MARKUP_LENGTH;

  function render(wanted: WantedRows): RenderedRow[] {
    const sides = read(wanted);
    const [older, newer] = sides;
    const rows = [...rowsOf(sides, wanted.edits)].slice(wanted.start, wanted.end);
    const language = request.highlighted ? languageOfDiff(wanted.path, sides) : "";
    const places = rows.map((row) => placeOf(row, sides));
    const indexesIn = (side: DiffSide): number[] => places.flatMap((place) => (place?.[0] === side ? place[1] : []));
    const colours = new Map(sides.map((side) => [side, painter.paint(side, indexesIn(side), language)]));
    return rows.map(({ sign, text, before, after }, at) => {
      const place = places[at];
      const coloured = place && colours.get(place[0])?.get(place[1]);
      // If the markup gets too long, the colours go.
      room -= coloured?.length ?? 0;
      const html = sign + (coloured !== undefined && room >= 0 ? coloured : codeHtml(text));
      return {
        sign,
        html: html as TrustedHtml,
        before: older.numbers[before ?? -1],
        after: newer.numbers[after ?? -1],
      };
    });
  }
  return new Map(request.changes.map((wanted) => [wanted.path, render(wanted)]));
}

/** Highlights lines from the start of their file while it can afford to, and then from a fresh start near each. */
class Painter {
  #leadLeft = MAX_LEAD_LENGTH;

  /** The markup by index, but for the parts of long lines. `indexes` must rise. */
  paint(side: DiffSide, indexes: readonly number[], language: string): Map<number, string> {
    const markup = new Map<number, string>();
    if (language === "" || indexes.length === 0) return markup;
    const lines = side.lines
      .slice(0, (indexes.at(-1) ?? 0) + 1)
      .map((line, index) => (isLinePart(side, index) ? "" : line.replace(/\n$/, "")));
    for (const { start, end } of this.#stretchesOf(lines, indexes)) {
      for (const [offset, html] of highlightLines(lines.slice(start, end), language).entries()) {
        if (!isLinePart(side, start + offset)) markup.set(start + offset, html);
      }
    }
    return markup;
  }

  #stretchesOf(lines: readonly string[], indexes: readonly number[]): { start: number; end: number }[] {
    const length = lines.reduce((sum, line) => sum + line.length, 0);
    if (length <= this.#leadLeft / 2) {
      this.#leadLeft -= length;
      return [{ start: 0, end: lines.length }];
    }
    const stretches: { start: number; end: number }[] = [];
    for (const index of indexes) {
      const last = stretches.at(-1);
      const start = last?.end === index ? index : freshStartBefore(lines, index);
      if (last && start <= last.end) last.end = index + 1;
      else stretches.push({ start, end: index + 1 });
    }
    return stretches;
  }
}
