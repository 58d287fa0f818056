import type { InstallOptions, InstallReport, RepositoryOptions } from "../repository/index.js";
import { formatChanges } from "../repository/project/lock/format-changes.js";
import { formatOverlaid, type FrozenOption, type OverlayOption } from "../repository/project/options.js";
import { checkInstalled } from "../repository/project/up-to-date.js";
import { print, printJson, printWarning } from "./output.js";

/** If the project is already installed and up to date, prints the report and returns true. */
export function reportIfInstalled(
  settings?: RepositoryOptions,
  options?: InstallOptions & FrozenOption & OverlayOption,
  json = false,
): boolean {
  const report = checkInstalled(settings, options);
  if (report) printReport(report, json);
  return report !== undefined;
}

export function printReport(report: InstallReport, json = false): void {
  const { changes, bundles, upToDate, overlaid = [], warnings } = report;
  const count = `${bundles} ${bundles === 1 ? "bundle" : "bundles"}`;
  if (json) printJson(report);
  else
    print([
      ...formatChanges(changes),
      ...overlaid.map(formatOverlaid),
      upToDate ? `Up to date: ${count}` : `Installed ${count}`,
    ]);
  for (const line of warnings) printWarning(line);
}
