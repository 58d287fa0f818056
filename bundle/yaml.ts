import { createRequire } from "node:module";
import type * as Yaml from "js-yaml";
import { type ErrorCode, messageOf, RookeryError } from "./errors.js";

export interface YamlFile {
  /** What to call the file in an error. */
  readonly path: string;
  readonly code: ErrorCode;
  readonly hint?: string | undefined;
}

const PADDING = " ".repeat(32);
/** Each costs a new parse. */
const MAX_PADDINGS = 500;

/** The documents of a YAML file, none if it is empty. A syntax error names the file, line and column. */
export function parseYaml(text: string, file: YamlFile): unknown[] {
  return readYaml(text, file, (yaml, padded) => yaml.loadAll(padded));
}

/**
 * The YAML of pnpm and Yarn lets a line inside brackets or quotes start anywhere, as a `]` in column 0 does. js-yaml 5
 * does not, so `read` gets the text with such lines indented, and a function that gives an offset's place in `text`.
 */
export function readYaml<Result>(
  text: string,
  { path, code, hint }: YamlFile,
  read: (yaml: typeof Yaml, padded: string, unpadded: (offset: number) => number) => Result,
): Result {
  // Most projects have no YAML, and should not wait for its parser.
  const yaml = createRequire(import.meta.url)("js-yaml") as typeof Yaml;
  const paddings: number[] = [];
  const unpadded = (offset: number): number => offset - PADDING.length * paddings.filter((at) => at < offset).length;
  for (let padded = text; ;) {
    try {
      return read(yaml, padded, unpadded);
    } catch (cause) {
      const { mark, reason = messageOf(cause) } = cause instanceof yaml.YAMLException ? cause : {};
      if (!mark) throw new RookeryError(code, `${path}: not valid YAML (${reason})`, { hint, cause });
      const lineStart = mark.position - mark.column;
      const startsLine = /^[ \t]*\S$/.test(padded.slice(lineStart, mark.position + 1));
      if (reason !== "deficient indentation" || !startsLine || paddings.length === MAX_PADDINGS) {
        const place = `${path}:${mark.line + 1}:${unpadded(mark.position) - unpadded(lineStart) + 1}`;
        throw new RookeryError(code, `${place}: not valid YAML (${reason})`, { hint, cause });
      }
      paddings.push(lineStart);
      padded = padded.slice(0, lineStart) + PADDING + padded.slice(lineStart);
    }
  }
}
