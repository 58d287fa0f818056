import { endBy, ENDING_SIGNALS } from "../../concurrency/clean-up.js";
import type { MemberRun, ScriptsReport } from "../../repository/index.js";

const OUTCOMES = ["succeeded", "failed", "stopped", "skipped"] as const;

/** A line for each failure, and one that counts the outcomes. */
export function formatRuns(runs: readonly MemberRun[]): string[] {
  const counts = OUTCOMES.flatMap((outcome) => {
    const count = runs.filter((run) => run.outcome === outcome).length;
    return count > 0 ? `${count} ${outcome}` : [];
  });
  const failures = runs.filter(({ outcome }) => outcome === "failed");
  return [...failures.map(formatFailure), `${runs.length} members: ${counts.join(", ")}`];
}

function formatFailure({ member, script = "the command", status = 1, signal, error }: MemberRun): string {
  const ending = signal === undefined ? `failed with status ${status}` : `was ended by ${signal}`;
  return `${member}: ${error ?? `${script} ${ending}`}`;
}

/** A shell leaves a loop on Ctrl-C only if its command dies of the signal too. */
export function endLike({ status, signal }: Pick<ScriptsReport, "status" | "signal">): void {
  process.exitCode = status;
  const ending = ENDING_SIGNALS.find((each) => each === signal);
  if (ending) endBy(ending);
}
