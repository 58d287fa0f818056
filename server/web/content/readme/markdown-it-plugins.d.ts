declare module "markdown-it-footnote" {
  import type { MarkdownIt } from "markdown-it";

  export default function footnotes(markdown: MarkdownIt): void;
}

declare module "markdown-it-emoji/lib/data/full.mjs" {
  /** GitHub's codes, without their colons. */
  const emoji: Readonly<Record<string, string>>;
  export default emoji;
}
