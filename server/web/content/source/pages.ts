// Splits a text of any length into pages, as it arrives.
import { markupBytes } from "../../size-limits.js";

const PAGE_LINES = 5000;
const PAGE_LENGTH = 128 * 1024;
/** Escaping and spelling out can make a text many times as long. */
const PAGE_MARKUP_BYTES = 300_000;

/** Each ends with a line, unless that line is too long for a page. Together they are the whole text. */
export async function* textPages(chunks: AsyncIterable<string>): AsyncGenerator<string, void> {
  let rest = "";
  function* drain(kept: number): Generator<string, void> {
    while (rest.length > kept) {
      const page = firstPageOf(rest);
      rest = rest.slice(page.length);
      yield page;
    }
  }
  for await (const chunk of chunks) {
    rest += chunk;
    yield* drain(PAGE_LENGTH);
  }
  yield* drain(0);
}

function firstPageOf(text: string): string {
  for (let length = PAGE_LENGTH; ; length /= 2) {
    const page = startOf(text, length);
    if (markupBytes(page) <= PAGE_MARKUP_BYTES) return page;
  }
}

function startOf(text: string, length: number): string {
  const start = text.slice(0, length);
  const lines = start.split("\n", PAGE_LINES + 1);
  if (lines.length <= PAGE_LINES && text.length <= length) return text;
  // Neither a character nor a line ending is cut in two.
  return lines.length === 1 ? start.replace(/[\r\p{Surrogate}]$/u, "") : `${lines.slice(0, -1).join("\n")}\n`;
}
