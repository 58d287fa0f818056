// The worker job that renders one page of a text file.
import type { ArchiveOptions, Chunks } from "../../../../bundle/archive/walk.js";
import { decoded, type IndexedFile, readTexts } from "../archive.js";
import { freshStartBefore, highlightLines, languageOf } from "../highlight.js";
import { codeHtml, MAX_MARKUP_LENGTH, type TrustedHtml } from "../markup.js";
import { textPages } from "./pages.js";

/** How much of the text before a page is kept, to tell whether the page begins inside a comment or a string. */
const MAX_LEAD_LENGTH = 512 * 1024;

export interface SourceRequest extends ArchiveOptions {
  readonly file: IndexedFile;
  /** All of a small file, which then needs no tarball. */
  readonly content: Uint8Array | undefined;
  /** From 1. A number past the end gives the last page. */
  readonly page: number;
  /** False for a second attempt, after highlighting took too long. */
  readonly highlighted: boolean;
}

export interface LineSpan {
  readonly first: number;
  readonly last: number;
}

export interface SourcePage {
  readonly html: TrustedHtml;
  /** The lines of each page of the file. A line that is longer than a page is on several. */
  readonly pages: readonly LineSpan[];
}

export async function renderSource(request: SourceRequest, tarball: Chunks): Promise<SourcePage | undefined> {
  const { file, content } = request;
  const render = (text: AsyncIterable<string>): Promise<SourcePage> => renderPage(text, request);
  if (content) return render(decoded(file, [content]));
  return (await readTexts({ ...request, files: [file] }, tarball, render)).get(file.path);
}

async function renderPage(
  chunks: AsyncIterable<string>,
  { file, page, highlighted }: SourceRequest,
): Promise<SourcePage> {
  const pages: LineSpan[] = [];
  let language = "";
  let lead = "";
  let shown = "";
  let first = 1;
  for await (const text of textPages(chunks)) {
    if (pages.length === 0 && highlighted) language = languageOf(file.path, text);
    if (pages.length < page) {
      lead = (lead + shown).slice(-MAX_LEAD_LENGTH);
      shown = text;
    }
    const next = first + text.split("\n").length - 1;
    pages.push({ first, last: text.endsWith("\n") ? next - 1 : next });
    first = next;
  }

  const lines = shown.replace(/\r?\n$/, "").split(/\r?\n/);
  const firstShown = (pages[page - 1] ?? pages.at(-1))?.first ?? 1;
  const coloured = numberLines(highlightAfter(lead, lines, language), firstShown);
  // If the markup is too long, the colours go.
  const html = coloured.length <= MAX_MARKUP_LENGTH ? coloured : numberLines(lines.map(codeHtml), firstShown);
  return { html: html as TrustedHtml, pages };
}

function highlightAfter(lead: string, lines: readonly string[], language: string): string[] {
  const all = [...lead.split(/\r?\n/).slice(0, -1), ...lines];
  const start = lead.length < MAX_LEAD_LENGTH ? 0 : freshStartBefore(all, all.length - lines.length);
  return highlightLines(all.slice(start), language).slice(-lines.length);
}

/** The line numbers are out of the tab order, or leaving the file would take thousands of key presses. */
function numberLines(lines: readonly string[], first: number): string {
  const numbered = (line: string, number: number): string =>
    `<span id="L${number}"><a href="#L${number}" tabindex="-1">${number}</a><span>${line}\n</span></span>`;
  return lines.map((line, index) => numbered(line, first + index)).join("");
}
