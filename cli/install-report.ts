import type { InstallOptions, InstallReport, RepositoryOptions } from "../repository/index.js";
import { formatChanges } from "../repository/project/lock/format-changes.js";
import { formatOverlaid, type FrozenOption, type OverlayOption, stopsAtLock } from "../repository/project/options.js";
import { checkInstalled } from "../repository/project/up-to-date.js";
import { print, printJson, printWarning } from "./output.js";

/** If the project is up to date, or a recipe makes it so, prints the report and returns true. */
export async function reportIfInstalled(
  settings?: RepositoryOptions,
  options?: InstallOptions & FrozenOption & OverlayOption,
  json = false,
): Promise<boolean> {
  if (options && stopsAtLock(options)) return false;
  let report = checkInstalled(settings, options);
  if (!report) {
    const { followRecipe } = await import("../repository/project/checkouts/follow-recipe.js");
    report = await followRecipe({ ...settings, onWarning: printWarning }, options);
  }
  if (report) printReport(report, json);
  return report !== undefined;
}

export function printReport(report: InstallReport, json = false): void {
  const { changes, overlaid = [], warnings } = report;
  const leftOut = new Set(report.leftOut);
  if (json) printJson(report);
  else
    print([
      ...formatChanges(changes.filter((change) => !leftOut.has(change))),
      ...overlaid.map(formatOverlaid),
      summaryOf(report),
    ]);
  for (const line of warnings) printWarning(line);
}

function summaryOf({ bundles, upToDate, leftOut, files, dryRun }: InstallReport): string {
  const count = `${bundles} ${bundles === 1 ? "bundle" : "bundles"}`;
  const more = leftOut ? `, and locked ${leftOut.length} more` : "";
  if (!files) return upToDate ? `Up to date: ${count}` : `Installed ${count}${more}`;
  if (files.length === 0) return `${dryRun ? "Dry run: the" : "The"} lock is up to date: ${count}`;
  return dryRun ? `Dry run: would write ${files.join(", ")}` : `Wrote ${files.join(", ")}, and installed nothing`;
}
