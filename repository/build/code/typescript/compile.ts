// Turns TypeScript into JavaScript whose statements are on the same lines. So errors name the right line with no source
// map, which Node would only use if it were turned on for the whole process.
import { createRequire, SourceMap, type SourceMapPayload } from "node:module";
import type * as Swc from "@swc/wasm-typescript";
import tokenize from "js-tokens";
import { BLANKS } from "../../../../bundle/inspect/blank-tokens.js";

export interface CompiledSource {
  readonly source: string;
  readonly code: string;
  readonly format: "module" | "commonjs";
}

/** What swc throws. */
interface SwcFault {
  readonly message: string;
  readonly startLine?: number;
}

const MODULE_SYNTAX = /^(?:export\b|import\b(?!\s*\())|\bimport\.meta\b/m;
const COMMONJS_SYNTAX = /\bmodule\.exports\b|\bexports\.|\brequire\(/;
/** A line break after or before these would change the meaning. */
const NO_BREAK_AFTER = new Set(["return", "throw", "yield", "break", "continue", "async", "using"]);
const NO_BREAK_BEFORE = new Set(["=>", "++", "--", "using"]);
const LINE_BREAK = /\r\n|[\n\r\u2028\u2029]/;

/** The latest of each file, by real path. */
export const compiledSources = new Map<string, CompiledSource>();

/** Types are not checked. A syntax error is thrown with its place on the first line of its stack, as Node does. */
export function compile(path: string, source: string): CompiledSource {
  const known = compiledSources.get(path);
  if (known?.source === source) return known;
  const { code, map = "" } = transform(path, source.replace(/^\ufeff/, ""));
  const isCommonJs =
    path.endsWith(".cts") || (path.endsWith(".ts") && !MODULE_SYNTAX.test(code) && COMMONJS_SYNTAX.test(code));
  const compiled: CompiledSource = {
    source,
    code: onSourceLines(code, new SourceMap(JSON.parse(map) as SourceMapPayload)),
    format: isCommonJs ? "commonjs" : "module",
  };
  compiledSources.set(path, compiled);
  return compiled;
}

function transform(path: string, source: string): Swc.TransformOutput {
  const { transformSync } = createRequire(import.meta.url)("@swc/wasm-typescript") as typeof Swc;
  try {
    const transform = { nativeClassProperties: true, noEmptyExport: true };
    return transformSync(source, { mode: "transform", sourceMap: true, filename: path, transform });
  } catch (fault) {
    if (fault instanceof Error) throw fault;
    const { message = String(fault), startLine = 1 } = fault as Partial<SwcFault>;
    throw Object.assign(new SyntaxError(message), { stack: `${path}:${startLine}\nSyntaxError: ${message}` });
  }
}

/** swc ends every statement with a semicolon, so its own line breaks can all go. */
function onSourceLines(code: string, map: SourceMap): string {
  const [read, written] = [new TextPlace(), new TextPlace()];
  let text = "";
  let gap = "";
  let previous = "";
  for (const { type, value } of tokenize(code)) {
    if (BLANKS.has(type)) {
      gap = " ";
    } else {
      const entry = map.findEntry(read.line, read.column);
      if ("originalLine" in entry && entry.generatedLine === read.line && entry.generatedColumn === read.column) {
        const lines = entry.originalLine - written.line;
        const mayBreak = !NO_BREAK_AFTER.has(previous) && !NO_BREAK_BEFORE.has(value);
        if (lines > 0 && mayBreak) gap = "\n".repeat(lines) + " ".repeat(entry.originalColumn);
      }
      const part = type === "HashbangComment" ? "" : gap + value;
      text += part;
      written.pass(part);
      [gap, previous] = ["", value];
    }
    read.pass(value);
  }
  return `${text}\n`;
}

/** Counts from 0, as source maps do. */
class TextPlace {
  line = 0;
  column = 0;

  pass(text: string): void {
    const lines = text.split(LINE_BREAK);
    this.line += lines.length - 1;
    this.column = (lines.length > 1 ? 0 : this.column) + (lines.at(-1)?.length ?? 0);
  }
}
