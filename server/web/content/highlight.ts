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
import { codeHtml, INVISIBLE_IN_CODE, revealInvisible } from "./markup.js";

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
export const MAX_HIGHLIGHTED_LINE_LENGTH = 2000;
/** A line that opens a comment or a declaration, and so is unlikely to lie inside a comment or a string. */
const FRESH_START =
  /^\s*(?:\/\*|(?:export |declare |async )*(?:function|class|interface|const|let|var|def) [\w$]+ ?[(<{=:])/;
const MAX_LINES_BACK = 1000;

/** Code in a language outside `LANGUAGES` stays plain, since detecting a language is slow and often wrong. */
export function highlight(code: string, language: string): string {
  if (!isKnown(language) || code.split("\n").some((line) => line.length > MAX_HIGHLIGHTED_LINE_LENGTH))
    return codeHtml(code);
  return revealInvisible(hljs.highlight(code, { language, ignoreIllegals: true }).value, INVISIBLE_IN_CODE);
}

function isKnown(language: string): boolean {
  return /^[\w+]+$/.test(language) && hljs.getLanguage(language) !== undefined;
}

/** By a file's name and the start of its text. Empty if it is none of `LANGUAGES`. */
export function languageOf(path: string, start: string): string {
  const language = /^#!.*\bnode\b/.test(start.slice(0, 100)) ? "js" : posix.extname(path).slice(1);
  return isKnown(language) ? language : "";
}

/** The markup of each line, whole by itself. A long line stays plain, and does not cost the others their colours. */
export function highlightLines(lines: readonly string[], language: string): string[] {
  const isLong = (line: string): boolean => line.length > MAX_HIGHLIGHTED_LINE_LENGTH;
  const coloured = linesOf(highlight(lines.map((line) => (isLong(line) ? "" : line)).join("\n"), language));
  return lines.map((line, index) => (isLong(line) ? codeHtml(line) : (coloured[index] ?? "")));
}

/** Where to begin highlighting for the line at `index`, when it would take too long to begin at the file's start. */
export function freshStartBefore(lines: readonly string[], index: number): number {
  const earliest = Math.max(0, index - MAX_LINES_BACK);
  const found = lines.slice(earliest, index + 1).findLastIndex((line) => FRESH_START.test(line));
  return earliest + Math.max(found, 0);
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
