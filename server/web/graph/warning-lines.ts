import { firstFitting, shortText } from "../size-limits.js";

const MAX_LINES = 60;
const MAX_LINE_LENGTH = 400;
const MAX_BYTES = 12_000;

/** As many warnings as a page has room for, and how many others there are. */
export interface WarningLines {
  readonly shown: readonly string[];
  readonly more: number;
}

export function boundedLines(lines: readonly string[]): WarningLines {
  const shown = firstFitting(
    lines.slice(0, MAX_LINES).map((line) => shortText(line, MAX_LINE_LENGTH)),
    MAX_BYTES,
    (line) => [line],
  );
  return { shown, more: lines.length - shown.length };
}
