// Paths and wildcards as people write them in settings and manifests.
import { homedir } from "node:os";
import { LONGEST_PATH } from "../bundle/limits.js";

/** Each `!(…)` multiplies the ways to match a name, and all are tried. */
const MAX_NEGATIONS = 4;

/** No shell expands the tilde in a file, or in `-U key=~/folder`. */
export function expandTilde(path: string, home?: string): string {
  return /^~[/\\]/.test(path) ? `${home ?? homedir()}/${path.slice(2)}` : path;
}

/** What a wildcard has too much of to be matched. Undefined if it is within bounds. */
export function excessOf(wildcard: string): string | undefined {
  if (wildcard.length > LONGEST_PATH) return `more than ${LONGEST_PATH} characters`;
  return wildcard.split("!(").length - 1 > MAX_NEGATIONS ? `more than ${MAX_NEGATIONS} of !(…)` : undefined;
}
