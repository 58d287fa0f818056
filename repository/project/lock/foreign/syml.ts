// Yarn's own parser, for its locks and settings. Unlike YAML's, it reads `1.10` as text.
import { parseSyml } from "@yarnpkg/parsers";
import { messageOf, RookeryError } from "../../../../bundle/errors.js";
import { isJsonObject, type JsonObject } from "../../../../bundle/json.js";
import type { YamlFile } from "../../../../bundle/yaml.js";

/** The parser takes Yarn 1's syntax only under this line, which Yarn 1 itself does without. */
const CLASSIC_HEADER = "# yarn lockfile v1\n";

/** A syntax error names the file and line. */
export function parseYarnFile(text: string, { path, code, hint }: YamlFile, isClassic = false): JsonObject {
  const invalid = (line: number | undefined, reason: string, cause?: unknown): Error => {
    const place = line === undefined ? path : `${path}:${line}`;
    return new RookeryError(code, `${place}: not in Yarn's syntax (${reason})`, { hint, cause });
  };
  // Yarn 1 nests two deep, and on an error the parser's time doubles with each level.
  const tooDeep = isClassic ? text.split("\n").findIndex((line) => /^ {7,}[^\s#]/.test(line)) : -1;
  if (tooDeep >= 0) throw invalid(tooDeep + 1, "indented too far");
  try {
    return parseSyml(isClassic ? CLASSIC_HEADER + text : text);
  } catch (cause) {
    throw invalid(lineOf(cause), messageOf(cause).split("\n", 1).join(), cause);
  }
}

function lineOf(error: unknown): number | undefined {
  const { mark, location } = isJsonObject(error) ? error : {};
  // YAML's errors count from 0. The others count from 1, and count the header.
  if (isJsonObject(mark)) return Number(mark.line) + 1;
  return isJsonObject(location) && isJsonObject(location.start) ? Number(location.start.line) - 1 : undefined;
}
