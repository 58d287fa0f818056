import type { Progress } from "../repository/progress.js";
import { clearStatus, printNote, showStatus } from "./output.js";

interface Display {
  show(progress: Progress): void;
  clear(): void;
}

const FRAME_MS = 50;
const PLAIN_LINE_MS = 1000;

/** Shows the progress of some work on standard error, and leaves a terminal as it found it. */
export async function withProgress<Result>(
  work: (onProgress: (progress: Progress) => void) => Promise<Result>,
): Promise<Result> {
  const display = process.stderr.isTTY && process.env.TERM !== "dumb" ? liveLine() : plainLines();
  try {
    // A program that is about to start gets the terminal to itself.
    return await work((progress) => (progress.step === "starting" ? display.clear() : display.show(progress)));
  } finally {
    display.clear();
  }
}

function liveLine(): Display {
  let drawn: { readonly step: string; readonly at: number } | undefined;
  return {
    show(progress) {
      const now = performance.now();
      if (drawn?.step === progress.step && progress.total === undefined && now - drawn.at < FRAME_MS) return;
      drawn = { step: progress.step, at: now };
      showStatus(describe(progress));
    },
    clear() {
      clearStatus();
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
