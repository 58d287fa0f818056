// Paths and wildcards as people write them in settings and manifests.
import { homedir } from "node:os";
import { MAX_PATH_LENGTH } from "../bundle/limits.js";

/** Each `!(…)` multiplies the ways to match a name, and the matcher tries them all. */
const MAX_NEGATIONS = 4;

/** No shell expands the tilde in a file, or in `-U key=~/folder`. */
export function expandTilde(path: string, home?: string): string {
  return /^~[/\\]/.test(path) ? `${home ?? homedir()}/${path.slice(2)}` : path;
}

/** The limit that a wildcard exceeds, as words for a message. Undefined if it exceeds none. */
export function exceededWildcardLimit(wildcard: string): string | undefined {
  if (wildcard.length > MAX_PATH_LENGTH) return `more than ${MAX_PATH_LENGTH} characters`;
  return wildcard.split("!(").length - 1 > MAX_NEGATIONS ? `more than ${MAX_NEGATIONS} of !(…)` : undefined;
}
