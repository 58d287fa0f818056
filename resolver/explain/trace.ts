import type { BundleIdentifier } from "../../bundle/identifier.js";
import type { DependencyResolutionLogger } from "../model/logger.js";

/** A scope keeps every name open until it is solved, and that can be thousands. */
const MAX_INDENT = 16;
/** A real name has hundreds of versions that are left for one reason. */
const MAX_ALIKE = 5;

/** Versions that are left one after the other, with the same thing to say of each. */
interface LeftAlike {
  readonly key: string;
  count: number;
  last: BundleIdentifier;
}

/**
 * A logger that writes a line for each event, indented by the open names. Past a limit, their number is written. A long
 * run of versions that are left for one reason ends in a line that counts the rest.
 */
export function traceLogger(writeLine: (line: string) => void): Required<DependencyResolutionLogger> {
  let depth = 0;
  let alike: LeftAlike | undefined;

  const writeIndented = (text: string): void => {
    const indent = "  ".repeat(Math.min(depth, MAX_INDENT));
    writeLine(`${indent}${depth > MAX_INDENT ? `[${depth}] ` : ""}${text.replace(/\s+/g, " ")}`);
  };
  const endRun = (): void => {
    if (alike && alike.count > MAX_ALIKE) {
      writeIndented(`and ${alike.count - MAX_ALIKE} more, down to ${alike.last.toString()}`);
    }
    alike = undefined;
  };
  const write = (text: string): void => {
    endRun();
    writeIndented(text);
  };
  const writeLeft = (candidate: BundleIdentifier, why: string, first: string, again = first): void => {
    // A preference names the version that it passes over, and is otherwise the same for all.
    const key = `${candidate.packageName} ${why.replace(`${candidate.version ?? ""} would fit`, "")}`;
    if (alike?.key !== key) endRun();
    alike ??= { key, count: 0, last: candidate };
    alike.last = candidate;
    if (++alike.count <= MAX_ALIKE) writeIndented(`${candidate.toString()} ${alike.count === 1 ? first : again}`);
  };

  return {
    enter(name, _context, dependent) {
      write(`enter ${name.toString()}${forDependent(dependent)}`);
      depth++;
    },
    exit(name, _context, match) {
      endRun();
      depth--;
      write(`exit ${name.toString()} with ${match?.toString() ?? "no match"}`);
    },
    enterVersion: (bundle) => write(`try ${bundle.toString()}`),
    exitVersion: (bundle) => write(`leave ${bundle.toString()}`),
    dependencyFoundPinned: (_name, _context, pinned, _pinnedContext, dependent) =>
      write(`pinned ${pinned.toString()} fits${forDependent(dependent)}`),
    dependencyVersionRangeMismatch: (_name, _context, range, candidate) =>
      writeLeft(candidate, range, `is outside ${range}`),
    dependencyVersionRangeMismatchForPinnedBundle: (_name, _context, range, pinned, _pinnedContext, dependent) =>
      write(`pinned ${pinned.toString()} is outside ${range}${forDependent(dependent)}`),
    dependencyVersionRejected: (_name, _context, { reason }, candidate) =>
      writeLeft(candidate, reason, `is rejected: ${reason}`, "is rejected likewise"),
  };
}

function forDependent(dependent: BundleIdentifier | undefined): string {
  return dependent ? `, for ${dependent.toString()}` : "";
}
