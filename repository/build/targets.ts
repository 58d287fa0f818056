// A build is given one target or a list of them, and its report has the same form.
import { RookeryError } from "../../bundle/errors.js";
import type { TargetEnd } from "./engine/round-context.js";
import type { BuildReport, TargetNames, TargetReport } from "./report.js";

export function listOfTargets(names: TargetNames): string[] {
  const list = [...new Set([names].flat())];
  if (list.length > 0) return list;
  throw new RookeryError("TARGET_NOT_FOUND", "The list of targets to build is empty");
}

export function reportOfTargets(
  names: TargetNames,
  ends: readonly TargetEnd[],
): Pick<BuildReport, "target" | "result" | "targets"> {
  if (typeof names === "string") return { target: names, result: ends[0]?.result };
  return {
    target: ends.map(({ name }) => name).join(", "),
    result: Object.fromEntries(ends.map(({ name, result }) => [name, result])),
    targets: ends.map(reportOf),
  };
}

function reportOf({ name, errors }: TargetEnd): TargetReport {
  return errors.length === 0 ? { name, outcome: "built" } : { name, outcome: "failed", error: errors[0] };
}
