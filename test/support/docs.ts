import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import MarkdownIt from "markdown-it";

export const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));

const markdown = new MarkdownIt();

/** The block tokens of a Markdown file, by its path from the checkout. */
export function parsePage(path: string) {
  return markdown.parse(readFileSync(join(CHECKOUT, path), "utf8"), {});
}

/** The blocks of code between a heading and the next. */
export function codeUnder(path: string, heading: string): string[] {
  const tokens = parsePage(path);
  const start = tokens.findIndex(
    ({ content }, index) => content === heading && tokens[index - 1]?.type === "heading_open",
  );
  if (start === -1) throw new Error(`${path} has no heading "${heading}"`);
  const end = tokens.findIndex(({ type }, index) => index > start && type === "heading_open");
  const section = tokens.slice(start, end === -1 ? undefined : end);
  return section.filter(({ type }) => type === "fence").map(({ content }) => content);
}
