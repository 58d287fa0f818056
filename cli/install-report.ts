import type { InstallOptions, InstallReport, RepositoryOptions } from "../repository/index.js";
import type { FrozenOption } from "../repository/project/options.js";
import { checkInstalled } from "../repository/project/up-to-date.js";
import { print, printJson, printWarning } from "./output.js";

const MAX_LISTED = 20;
const MAX_ADDED_DIRECTLY = 100;

/** If the project is already installed and up to date, prints the report and returns true. */
export function reportIfInstalled(
  settings?: RepositoryOptions,
  options?: InstallOptions & FrozenOption,
  json = false,
): boolean {
  const report = checkInstalled(settings, options);
  if (report) printReport(report, json);
  return report !== undefined;
}

export function printReport(report: InstallReport, json = false): void {
  const { changes, bundles, upToDate, warnings } = report;
  const count = `${bundles} ${bundles === 1 ? "bundle" : "bundles"}`;
  if (json) printJson(report);
  else print([...formatChanges(changes), upToDate ? `Up to date: ${count}` : `Installed ${count}`]);
  for (const line of warnings) printWarning(line);
}

/** A first install adds hundreds of indirect dependencies, so past a screenful the additions are only counted. */
function formatChanges(changes: InstallReport["changes"]): string[] {
  const listsDirect = changes.filter(({ direct, from }) => direct && from === undefined).length <= MAX_ADDED_DIRECTLY;
  const notable = changes.filter(
    ({ direct, from, source }) => (direct && listsDirect) || (from ?? source) !== undefined,
  );
  const further = changes.length - notable.length;
  if (further <= MAX_LISTED) return changes.map(formatChange);
  return [
    ...notable.map(formatChange),
    listsDirect ? `+ ${further} more that these need` : `+ ${further} dependencies`,
  ];
}

function formatChange({ name, from, to, source }: InstallReport["changes"][number]): string {
  const note = source === undefined ? "" : ` (${source})`;
  if (to === undefined) return `- ${name} ${from ?? ""}${note}`;
  if (from === undefined) return `+ ${name} ${to}${note}`;
  return from === to ? `~ ${name} ${to}, with other content` : `~ ${name} ${from} → ${to}`;
}
