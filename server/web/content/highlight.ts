import { posix } from "node:path";
import hljs from "highlight.js/lib/core";
import bash from "highlight.js/lib/languages/bash";
import c from "highlight.js/lib/languages/c";
import cpp from "highlight.js/lib/languages/cpp";
import css from "highlight.js/lib/languages/css";
import diff from "highlight.js/lib/languages/diff";
import ini from "highlight.js/lib/languages/ini";
import javascript from "highlight.js/lib/languages/javascript";
import json from "highlight.js/lib/languages/json";
import markdown from "highlight.js/lib/languages/markdown";
import python from "highlight.js/lib/languages/python";
import shell from "highlight.js/lib/languages/shell";
import sql from "highlight.js/lib/languages/sql";
import typescript from "highlight.js/lib/languages/typescript";
import xml from "highlight.js/lib/languages/xml";
import yaml from "highlight.js/lib/languages/yaml";
import { MAX_MARKUP_LENGTH, type Rendered, renderStart, revealInvisible, textHtml } from "./markup.js";

const LANGUAGES = {
  bash,
  c,
  cpp,
  css,
  diff,
  ini,
  javascript,
  json,
  markdown,
  python,
  shell,
  sql,
  typescript,
  xml,
  yaml,
};
for (const [name, language] of Object.entries(LANGUAGES)) hljs.registerLanguage(name, language);
hljs.registerAliases(["gyp", "gypi"], { languageName: "python" });
hljs.registerAliases(["node", "es6"], { languageName: "javascript" });

/** A longer line is minified code or data, on which a grammar can take quadratic time. */
const MAX_HIGHLIGHTED_LINE_LENGTH = 2000;
const MAX_SOURCE_LENGTH = 256 * 1024;
const MAX_LINES = 5000;

/** Code in a language outside `LANGUAGES` stays plain, since detecting a language is slow and often wrong. */
export function highlight(code: string, language: string): string {
  const isKnown = /^[\w+]+$/.test(language) && hljs.getLanguage(language) !== undefined;
  if (!isKnown || code.split("\n").some((line) => line.length > MAX_HIGHLIGHTED_LINE_LENGTH)) return textHtml(code);
  return revealInvisible(hljs.highlight(code, { language, ignoreIllegals: true }).value);
}

export interface SourceFile {
  readonly path: string;
  readonly text: string;
  /** False for a second attempt, after highlighting took too long. */
  readonly highlighted: boolean;
}

/** A file's lines, each with a number that links to it. */
export function renderSource({ path, text, highlighted }: SourceFile): Rendered {
  const language = /^#!.*\bnode\b/.test(text.slice(0, 100)) ? "js" : posix.extname(path).slice(1);
  const whole = text.replace(/\r\n/g, "\n").replace(/\n$/, "");
  const longest = Math.min(MAX_SOURCE_LENGTH, whole.split("\n", MAX_LINES).join("\n").length);
  return renderStart(whole, longest, (start) => {
    const coloured = highlighted ? numberLines(highlight(start, language)) : undefined;
    // If the markup is too long, drop the colours before dropping the end of the file.
    return coloured !== undefined && coloured.length <= MAX_MARKUP_LENGTH ? coloured : numberLines(textHtml(start));
  });
}

/** The line numbers are out of the tab order, or leaving the file would take thousands of key presses. */
function numberLines(html: string): string {
  const numbered = (line: string, number: number): string =>
    `<span id="L${number}"><a href="#L${number}" tabindex="-1">${number}</a><span>${line}\n</span></span>`;
  return linesOf(html)
    .map((line, index) => numbered(line, index + 1))
    .join("");
}

/** A span that runs over several lines is closed at the end of each, and opened again in the next. */
function linesOf(html: string): string[] {
  const open: string[] = [];
  return html.split("\n").map((line) => {
    const reopened = open.join("");
    for (const [tag] of line.matchAll(/<[^>]*>/g)) {
      if (tag === "</span>") open.pop();
      else open.push(tag);
    }
    return reopened + line + "</span>".repeat(open.length);
  });
}
