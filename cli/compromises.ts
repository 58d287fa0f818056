import { formatIgnored } from "../bundle/npm-dependencies.js";
import type { Resolution } from "../repository/index.js";
import { formatCompromises, formatOtherPlatforms } from "../resolver/explain/compromises.js";
import { printNote, printWarning } from "./output.js";

/** Warns of dependencies that were ignored, held back or left out, and of unmet peers. */
export function printCompromises(resolution: Resolution, { otherPlatforms = true } = {}): void {
  const projects = [...resolution.nodes.values()].map(({ manifest }) => manifest).filter(({ isProject }) => isProject);
  for (const line of [...projects.flatMap(formatIgnored), ...formatCompromises(resolution)]) printWarning(line);
  const leftOut = otherPlatforms ? formatOtherPlatforms(resolution) : undefined;
  if (leftOut !== undefined) printNote(`note: ${leftOut}`);
}
