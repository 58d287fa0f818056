import type { DependencyResolutionLogger } from "../model/logger.js";

/** A scope keeps every name open until it is solved, and that can be thousands. */
const MAX_INDENT = 16;

/** A logger that writes a line for each event, indented by the open names. Past a limit, their number is written. */
export function traceLogger(writeLine: (line: string) => void): Required<DependencyResolutionLogger> {
  let depth = 0;
  const write = (text: string): void => {
    const indent = "  ".repeat(Math.min(depth, MAX_INDENT));
    writeLine(`${indent}${depth > MAX_INDENT ? `[${depth}] ` : ""}${text.replace(/\s+/g, " ")}`);
  };
  return {
    enter(name) {
      write(`enter ${name.toString()}`);
      depth++;
    },
    exit(name, _context, match) {
      depth--;
      write(`exit ${name.toString()} with ${match?.toString() ?? "no match"}`);
    },
    enterVersion: (bundle) => write(`try ${bundle.toString()}`),
    exitVersion: (bundle) => write(`leave ${bundle.toString()}`),
    dependencyFoundPinned: (_name, _context, pinned) => write(`pinned ${pinned.toString()} fits`),
    dependencyVersionRangeMismatch: (_name, _context, range, candidate) =>
      write(`${candidate.toString()} is outside ${range}`),
    dependencyVersionRangeMismatchForPinnedBundle: (_name, _context, range, pinned) =>
      write(`pinned ${pinned.toString()} is outside ${range}`),
  };
}
