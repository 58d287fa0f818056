// Finds the files that a command line or an error message names.
import { existsSync } from "node:fs";
import { resolve, sep } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { pathBelow, realPathOf } from "../../local-paths.js";
import { NEVER_INPUTS } from "../command/project-files.js";

const WORD = /["'`]([^"'`\n]+)(?=["'`])|[^\s"'`()[\]{}<>,;:=|&*]+/g;
/** An import may leave them out. */
const ENDINGS = ["", ".js", ".ts", ".tsx", ".json"];

/** What is in quotes, and what has a dot or a slash. */
export function pathWordsIn(text: string): string[] {
  return Array.from(stripVTControlCharacters(text).matchAll(WORD)).flatMap(([word, quoted]) => {
    if (quoted !== undefined) return [quoted, ...pathWordsIn(quoted)];
    return /[./]/.test(word) ? word : [];
  });
}

/** The real path of the file or folder that a word names from `folder`, if that is in `root` and not installed there. */
export function namedBy(word: string, folder: string, root: string): string | undefined {
  const local = resolve(folder, word);
  if (pathBelow(root, local) === undefined) return undefined;
  const found = ENDINGS.map((ending) => local + ending).find((path) => existsSync(path));
  const real = found === undefined ? undefined : realPathOf(found);
  const names = real === undefined ? undefined : pathBelow(root, real)?.split(sep);
  return names?.every((name) => !NEVER_INPUTS.has(name)) ? real : undefined;
}
