import type { Progress } from "../repository/progress.js";
import { printable, printNote } from "./output.js";

interface Display {
  show(progress: Progress): void;
  clear(): void;
}

const FRAME_MS = 50;
const PLAIN_LINE_MS = 1000;

/**
 * Shows the progress of some work on standard error, and leaves a terminal as it found it.
 * Work that prints on its way calls `clearLine` first.
 */
export async function withProgress<Result>(
  work: (onProgress: (progress: Progress) => void, clearLine: () => void) => Promise<Result>,
): Promise<Result> {
  const display = process.stderr.isTTY && process.env.TERM !== "dumb" ? liveLine() : plainLines();
  try {
    // A program that is about to start gets the terminal to itself.
    return await work(
      (progress) => (progress.step === "starting" ? display.clear() : display.show(progress)),
      () => display.clear(),
    );
  } finally {
    display.clear();
  }
}

function liveLine(): Display {
  const ERASE_LINE = "\r\u001b[K";
  let drawn: { readonly step: string; readonly at: number } | undefined;
  return {
    show(progress) {
      const now = performance.now();
      if (drawn?.step === progress.step && progress.total === undefined && now - drawn.at < FRAME_MS) return;
      drawn = { step: progress.step, at: now };
      // A line that wrapped could not be erased.
      const width = (process.stderr.columns || 80) - 1;
      process.stderr.write(ERASE_LINE + printable(describe(progress)).slice(0, width));
    },
    clear() {
      if (drawn) process.stderr.write(ERASE_LINE);
      drawn = undefined;
    },
  };
}

/** For a log: prints every event of a step whose total is known, and otherwise at most one line a second. */
function plainLines(): Display {
  let printedAt = performance.now();
  return {
    show(progress) {
      if (progress.total === undefined && performance.now() - printedAt < PLAIN_LINE_MS) return;
      printedAt = performance.now();
      printNote(describe(progress));
    },
    clear: () => undefined,
  };
}

function describe({ step, subject, count, total }: Progress): string {
  return `${step} [${count}${total === undefined ? "" : `/${total}`}] ${subject.replace(/[\t\n]/g, " ")}`;
}
