import { createRequire } from "node:module";
import type * as Yaml from "js-yaml";
import { type ErrorCode, messageOf, RookeryError } from "./errors.js";

export interface YamlFile {
  /** What to call the file in an error. */
  readonly path: string;
  readonly code: ErrorCode;
  readonly hint?: string | undefined;
}

/** The documents of a YAML file, none if it is empty. A syntax error names the file, line and column. */
export function parseYaml(text: string, { path, code, hint }: YamlFile): unknown[] {
  // Most projects have no YAML, and should not wait for its parser.
  const yaml = createRequire(import.meta.url)("js-yaml") as typeof Yaml;
  try {
    return yaml.loadAll(text);
  } catch (cause) {
    const { mark, reason = messageOf(cause) } = cause instanceof yaml.YAMLException ? cause : {};
    const place = mark ? `${path}:${mark.line + 1}:${mark.column + 1}` : path;
    throw new RookeryError(code, `${place}: not valid YAML (${reason})`, { hint, cause });
  }
}
